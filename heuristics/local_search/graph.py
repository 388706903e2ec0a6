"""The data of the kernels: an instance and its solutions as bit sets."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.words import (
    LINE,
    WORD,
    Bits,
    aligned_zeros,
    contains,
    lowest,
    toggle,
    without_lowest,
)
from heuristics.stage import Items
from instances.instance import Instance


def new_record(fields: np.dtype) -> Any:
    """Return a record of named numbers, all zero, that both Python and the kernels can change."""
    return np.zeros(1, fields).view(np.recarray)[0]


class Graph(NamedTuple):
    """The conflict graph of the items that fit and have a profit, by descending profit per weight."""

    items: Items
    """Each item's position in the instance."""
    profits: NDArray[np.int64]
    weights: NDArray[np.int64]
    capacity: int
    rows: Bits
    """The adjacency matrix: row i is the bit set of the items in conflict with i."""


class Packing(NamedTuple):
    """An independent set of a graph. It may exceed the capacity."""

    bits: Bits
    total: Any
    """A record of ``profit`` and ``weight``."""


_TOTAL = np.dtype([("profit", np.int64), ("weight", np.int64)])


def build_graph(instance: Instance) -> Graph:
    useful = np.flatnonzero((instance.weights <= instance.capacity) & (instance.profits > 0))
    items = useful[np.argsort(instance.weights[useful] / instance.profits[useful], kind="stable")]
    ranks = np.full(instance.n, -1)
    ranks[items] = np.arange(len(items))
    rows = _empty_rows(len(items))
    _mark_conflicts(instance.conflicts, ranks, rows)
    weights = instance.weights[items]
    return Graph(items, instance.profits[items], weights, min(instance.capacity, int(weights.sum())), rows)


def subgraph(graph: Graph, kept: Items, capacity: int) -> Graph:
    """Return the subgraph induced by the ``kept`` items, numbered in the order given."""
    rows = _empty_rows(len(kept))
    _copy_conflicts(graph.rows, kept, ranks_of(graph, kept), rows)
    return Graph(graph.items[kept], graph.profits[kept], graph.weights[kept], capacity, rows)


def ranks_of(graph: Graph, kept: Items) -> Items:
    """Return the index in ``kept`` of each item of the graph, or -1 for an item that is not kept."""
    ranks = np.full(len(graph.items), -1)
    ranks[kept] = np.arange(len(kept))
    return ranks


def _empty_rows(size: int) -> Bits:
    words = -(-size // (WORD * LINE)) * LINE
    return aligned_zeros(size * words, np.uint64).reshape(size, words)


@kernel
def _copy_conflicts(source: Bits, kept: Items, ranks: Items, rows: Bits) -> None:
    for rank, item in enumerate(kept):
        for index, word in enumerate(source[item]):
            while word:
                neighbour = ranks[index * WORD + lowest(word)]
                word = without_lowest(word)
                if neighbour >= 0:
                    toggle(rows[neighbour], rank)


@kernel
def _mark_conflicts(conflicts: NDArray[np.int32], ranks: Items, rows: Bits) -> None:
    for pair in range(len(conflicts)):
        first, second = ranks[conflicts[pair, 0]], ranks[conflicts[pair, 1]]
        if first >= 0 and second >= 0:
            toggle(rows[first], second)
            toggle(rows[second], first)


def new_packing(graph: Graph, items: Items | None = None) -> Packing:
    """Return a packing of the given items of the instance, without those that are not in the graph."""
    packing = Packing(np.zeros(graph.rows.shape[1], np.uint64), new_record(_TOTAL))
    if items is not None and len(items):
        chosen = np.isin(graph.items, items, kind="table")
        packed = np.packbits(chosen, bitorder="little")
        packing.bits.view(np.uint8)[: len(packed)] = packed
        packing.total.profit = graph.profits[chosen].sum()
        packing.total.weight = graph.weights[chosen].sum()
    return packing


def items_of(graph: Graph, packing: Packing) -> Items:
    """Return the packed items' positions in the instance."""
    chosen = np.unpackbits(packing.bits.view(np.uint8), count=len(graph.items), bitorder="little")
    return graph.items[chosen.view(np.bool_)]


def count_of(packing: Packing) -> int:
    return int(np.bitwise_count(packing.bits).sum())


def assign(target: Packing, source: Packing) -> None:
    """Copy ``source`` to ``target``. This is ``copy_packing`` for callers in Python."""
    target.bits[:] = source.bits
    target.total.profit, target.total.weight = source.total.profit, source.total.weight


@inlined
def flip(graph: Graph, packing: Packing, item: int) -> None:
    """Add the item, or drop it if it is packed."""
    sign = -1 if contains(packing.bits, item) else 1
    toggle(packing.bits, item)
    packing.total.profit += sign * graph.profits[item]
    packing.total.weight += sign * graph.weights[item]


@inlined
def copy_packing(source: Packing, target: Packing) -> None:
    for index in range(len(source.bits)):
        target.bits[index] = source.bits[index]
    target.total.profit = source.total.profit
    target.total.weight = source.total.weight


@inlined
def clear_packing(packing: Packing) -> None:
    for index in range(len(packing.bits)):
        packing.bits[index] = 0
    packing.total.profit = 0
    packing.total.weight = 0


@inlined
def keep_if_better(graph: Graph, packing: Packing, best: Packing) -> None:
    """Copy ``packing`` to ``best`` if it fits and has a greater profit."""
    if packing.total.profit > best.total.profit and packing.total.weight <= graph.capacity:
        copy_packing(packing, best)
