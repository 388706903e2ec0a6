"""Fill a knapsack by exchanges that raise the profit and stay within the capacity."""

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
    """The next item to try, and how many were tried since the last exchange."""


def fill(graph: Graph, packing: Packing, best: Packing) -> Iterator[float]:
    """Improve a feasible packing until no item can enter with a gain. Yields the work done."""
    size = len(graph.items)
    sweep = _Sweep(np.empty(size, np.int64), np.empty(size, np.int64), new_record(_CURSOR))
    while sweep.cursor.failures < size:
        yield _sweep(graph, packing, best, sweep)


@kernel
def _sweep(graph: Graph, packing: Packing, best: Packing, sweep: _Sweep) -> float:
    cursor, words = sweep.cursor, len(packing.bits)
    size = list_common(packing.bits, packing.bits, words, sweep.members)
    work = 0.0
    while cursor.failures < len(graph.items) and work < CHUNK:
        item = cursor.item
        cursor.item = item + 1 if item + 1 < len(graph.items) else 0
        cursor.failures += 1
        if not contains(packing.bits, item):
            entered, steps = _try_to_enter(graph, packing, sweep, size, item)
            work += 0.02 + 0.001 * (words + steps)
            if entered:
                size = list_common(packing.bits, packing.bits, words, sweep.members)
                cursor.failures = 0
    keep_if_better(graph, packing, best)
    return work


@inlined
def _try_to_enter(graph: Graph, packing: Packing, sweep: _Sweep, size: int, item: int) -> tuple[bool, int]:
    """The item evicts its conflicts and, if it must, the cheapest one more that makes room."""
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
    """The member of least profit below ``profit`` and of at least ``weight``, not evicted; or -1."""
    cheapest = -1
    for member in members:
        suits = (graph.profits[member] < profit) & (graph.weights[member] >= weight)
        if suits and not contains(graph.rows[entering], member):
            cheapest, profit = member, graph.profits[member]
    return cheapest
