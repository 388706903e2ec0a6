"""First-improvement local search with exchanges that raise the profit and stay within the capacity."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import Graph, Packing, flip, keep_if_better, new_record
from heuristics.local_search.search import CHUNK
from heuristics.local_search.words import contains, list_common

_CURSOR = np.dtype([("item", np.int64), ("failures", np.int64)])


class _Sweep(NamedTuple):
    members: NDArray[np.int64]
    evicted: NDArray[np.int64]
    cursor: Any
    """A record of the next item to try, and of how many were tried since the last exchange."""


def fill(graph: Graph, packing: Packing, best: Packing) -> Iterator[float]:
    """Improve a feasible packing in place until adding no item gains profit, and yield the work done.

    ``best`` is updated if the packing beats it.
    """
    size = len(graph.items)
    sweep = _Sweep(np.empty(size, np.int64), np.empty(size, np.int64), new_record(_CURSOR))
    while sweep.cursor.failures < size:
        yield _sweep(graph, packing, best, sweep)


@kernel
def _sweep(graph: Graph, packing: Packing, best: Packing, sweep: _Sweep) -> float:
    """Try to add one item after another for a chunk of work, and return the work done."""
    cursor, words = sweep.cursor, len(packing.bits)
    size = list_common(packing.bits, packing.bits, words, sweep.members)
    work = 0.0
    while cursor.failures < len(graph.items) and work < CHUNK:
        item = cursor.item
        cursor.item = item + 1 if item + 1 < len(graph.items) else 0
        cursor.failures += 1
        if not contains(packing.bits, item):
            entered, steps = _try_to_add(graph, packing, sweep, size, item)
            work += 0.02 + 0.001 * (words + steps)
            if entered:
                size = list_common(packing.bits, packing.bits, words, sweep.members)
                cursor.failures = 0
    keep_if_better(graph, packing, best)
    return work


@inlined
def _try_to_add(graph: Graph, packing: Packing, sweep: _Sweep, size: int, item: int) -> tuple[bool, int]:
    """Add the item if that gains profit, evicting its neighbours and at most one more item to make room.

    Returns:
        Whether the item was added, and the number of steps taken.
    """
    leaving = list_common(graph.rows[item], packing.bits, len(packing.bits), sweep.evicted)
    gain, excess = graph.profits[item], packing.total.weight + graph.weights[item] - graph.capacity
    for position in range(leaving):
        gain -= graph.profits[sweep.evicted[position]]
        excess -= graph.weights[sweep.evicted[position]]
    if gain <= 0:
        return False, leaving
    if excess > 0:
        cheapest = _cheapest_to_drop(graph, sweep.members[:size], item, excess, gain)
        if cheapest < 0:
            return False, size
        sweep.evicted[leaving] = cheapest
        leaving += 1
    for position in range(leaving):
        flip(graph, packing, sweep.evicted[position])
    flip(graph, packing, item)
    return True, 3 * size


@inlined
def _cheapest_to_drop(
    graph: Graph, members: NDArray[np.int64], entering: int, weight: int, profit: int
) -> int:
    """Return the least profitable member with a profit below ``profit`` and at least ``weight``, or -1.

    Neighbours of the ``entering`` item are skipped, as they are evicted anyway.
    """
    cheapest = -1
    for member in members:
        suits = (graph.profits[member] < profit) & (graph.weights[member] >= weight)
        if suits and not contains(graph.rows[entering], member):
            cheapest, profit = member, graph.profits[member]
    return cheapest
