"""Partition crossover: the best child of two packings that takes each part from one parent or the other.

The items in just one parent fall into parts that are connected by conflicts. Each part can be
exchanged on its own, so choosing among them is a small knapsack problem.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import Graph, Packing, flip
from heuristics.local_search.words import Bits, contains, list_common, toggle

_MAX_NODES = 1000


class Parts(NamedTuple):
    """Room for the work of one crossover."""

    differing: Bits
    items: NDArray[np.int64]
    """Part k is ``items[starts[k]:starts[k + 1]]``."""
    starts: NDArray[np.int64]
    profits: NDArray[np.int64]
    """What exchanging each part adds to the child."""
    weights: NDArray[np.int64]
    path: NDArray[np.int64]
    best_path: NDArray[np.int64]


def new_parts(graph: Graph) -> Parts:
    return Parts(np.zeros(graph.rows.shape[1], np.uint64), *np.zeros((6, len(graph.items) + 1), np.int64))


@kernel
def recombine(graph: Graph, child: Packing, other: Packing, price: float, parts: Parts) -> float:
    """Improve the feasible ``child`` with parts of ``other``, which may be overweight. Returns the work."""
    count = _split(graph, child, other, parts)
    to_beat, chosen = child.total.profit, 0
    # Start from the child of greatest worth, so that each further exchange can only lose worth.
    for part in range(count):
        if parts.profits[part] > price * parts.weights[part]:
            _exchange(graph, child, parts, part)
            parts.best_path[chosen] = part
            chosen += 1
    # ``best_path`` now leads back to the child as it came, which stands unless a better one is found.
    room = graph.capacity - child.total.weight
    chosen, nodes = _choose(parts, count, chosen, to_beat - child.total.profit, room, price)
    for position in range(chosen):
        _exchange(graph, child, parts, parts.best_path[position])
    return 0.001 * len(graph.items) + parts.starts[count] * (0.02 + 0.0003 * len(child.bits)) + 0.004 * nodes


@inlined
def _split(graph: Graph, child: Packing, other: Packing, parts: Parts) -> int:
    """Find the parts by breadth-first search, and return their number."""
    differing = parts.differing
    for index in range(len(differing)):
        differing[index] = child.bits[index] ^ other.bits[index]
    count = end = 0
    for seed in range(len(graph.items)):
        if not contains(differing, seed):
            continue
        toggle(differing, seed)
        parts.profits[count] = parts.weights[count] = 0
        parts.items[end], position, end = seed, end, end + 1
        while position < end:
            item = parts.items[position]
            sign = -1 if contains(child.bits, item) else 1
            parts.profits[count] += sign * graph.profits[item]
            parts.weights[count] += sign * graph.weights[item]
            for _ in range(list_common(graph.rows[item], differing, len(differing), parts.items[end:])):
                toggle(differing, parts.items[end])
                end += 1
            position += 1
        count += 1
        parts.starts[count] = end
    return count


@inlined
def _exchange(graph: Graph, child: Packing, parts: Parts, part: int) -> None:
    for position in range(parts.starts[part], parts.starts[part + 1]):
        flip(graph, child, parts.items[position])
    parts.profits[part], parts.weights[part] = -parts.profits[part], -parts.weights[part]


@inlined
def _choose(parts: Parts, count: int, chosen: int, to_beat: int, room: int, price: float) -> tuple[int, int]:
    """Search depth first for exchanges within ``room`` that gain more than ``to_beat``.

    They replace the ``chosen`` ones in ``best_path``. Returns their number, and that of the nodes.
    """
    depth = part = profit = nodes = 0
    while nodes < _MAX_NODES:
        nodes += 1
        if room >= 0 and profit > to_beat:
            to_beat, chosen = profit, depth
            for position in range(depth):
                parts.best_path[position] = parts.path[position]
        if part < count:
            if profit + parts.profits[part] + price * (room - parts.weights[part]) >= to_beat + 1:
                parts.path[depth] = part
                depth, profit, room = depth + 1, profit + parts.profits[part], room - parts.weights[part]
        elif depth:
            depth -= 1
            part = parts.path[depth]
            profit, room = profit - parts.profits[part], room + parts.weights[part]
        else:
            break
        part += 1
    return chosen, nodes
