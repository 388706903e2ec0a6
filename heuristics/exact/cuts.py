"""The rows of the linear relaxation: a clique cover of the conflicts, then clique cuts and odd-cycle cuts.

A solution has at most k items of a cycle of 2 k + 1 conflicts. With ``1 - x[i] - x[j]`` as the length of a
conflict, that inequality is violated if the cycle is shorter than 1, so a shortest-path search separates
it (Grötschel, Lovász and Schrijver 1988).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.exact.rows import CountRows, Reals
from heuristics.local_search.graph import Graph, new_record
from heuristics.local_search.words import WORD, Bits, contains, list_common, lowest, toggle, without_lowest
from heuristics.stage import Items

_LEAST_VIOLATION = 0.05
_STEP_LENGTH = 0.005
"""Added to the length of each conflict, so that the shorter of two equally violated cycles is found."""
_MEMBERS_PER_ITEM = 20
_LARGEST_COVER = 200_000
_STATE = np.dtype([("cuts", np.int64), ("members", np.int64), ("work", np.float64)])


class _CutPool(NamedTuple):
    """Preallocated room for the rows that a kernel finds."""

    count_rows: CountRows
    used: Items
    """The number of cuts that each item is in."""
    state: Any


class _Paths(NamedTuple):
    """Scratch arrays of the shortest-path search on the bipartite double cover of the conflict graph.

    Node ``2 * item + parity`` stands for the item, reached by a path of even or odd length.
    """

    distances: Reals
    previous: Items
    queue: Items
    queued: NDArray[np.bool_]
    adjacent: Items


def cover_by_cliques(graph: Graph) -> tuple[CountRows, float]:
    """Return maximal cliques that cover all conflicts, and the work done.

    If the cover would be too large, it covers only the conflicts of the first items.
    """
    size = min(2 * int(np.bitwise_count(graph.rows).sum()), _LARGEST_COVER)
    pool = _new_pool(graph, size)
    candidates, clique = np.zeros((2, graph.rows.shape[1]), np.uint64)
    _cover(graph, graph.rows.copy(), candidates, clique, pool, size)
    return _pool_contents(pool)


def separate(graph: Graph, values: Reals, work: float) -> tuple[CountRows, float]:
    """Return inequalities that the LP solution ``values`` violates, and the work done, up to about ``work``.

    A clique is tried from each fractional item that is in no cut yet, and then an odd cycle.
    """
    size = len(graph.items)
    pool = _new_pool(graph, _MEMBERS_PER_ITEM * size)
    paths = _Paths(
        np.empty(2 * size),
        np.empty(2 * size, np.int64),
        np.empty(2 * size + 1, np.int64),
        np.zeros(2 * size, np.bool_),
        np.empty(size, np.int64),
    )
    fractional, candidates = np.zeros((2, graph.rows.shape[1]), np.uint64)
    _separate(graph, values, fractional, candidates, paths, pool, float(work))
    return _pool_contents(pool)


def _new_pool(graph: Graph, members: int) -> _CutPool:
    """Allocate a pool that still has room for one more cut when it holds this many members."""
    room = CountRows(*np.empty((3, members + 2 * len(graph.items)), np.int64))
    return _CutPool(room, np.zeros(len(graph.items), np.int64), new_record(_STATE))


def _pool_contents(pool: _CutPool) -> tuple[CountRows, float]:
    room, cuts, members = pool.count_rows, pool.state.cuts, pool.state.members
    return CountRows(room.members[:members], room.ends[:cuts], room.limits[:cuts]), pool.state.work


@kernel
def _cover(graph: Graph, uncovered: Bits, candidates: Bits, clique: Bits, pool: _CutPool, most: int) -> None:
    """Cover the conflicts greedily, by growing maximal cliques from each item in turn.

    A clique grows by the first candidate whose conflict with the seed is uncovered, or else by the first.
    """
    members, words = pool.count_rows.members, len(candidates)
    for seed in range(len(graph.items)):
        while pool.state.members <= most and _first_common(uncovered[seed], uncovered[seed]) >= 0:
            for index in range(words):
                candidates[index], clique[index] = ~np.uint64(0), 0
            item, end = seed, pool.state.members
            while item >= 0:
                members[end], end = item, end + 1
                toggle(clique, item)
                for index in range(words):
                    candidates[index] &= graph.rows[item, index]
                item = _first_common(candidates, uncovered[seed])
                item = item if item >= 0 else _first_common(candidates, candidates)
            for item in members[pool.state.members : end]:
                for index in range(words):
                    uncovered[item, index] &= ~clique[index]
                pool.state.work += 0.02 + 0.001 * words
            _add_cut(pool, end, 1)


@inlined
def _first_common(first: Bits, second: Bits) -> int:
    """Return the first item that is in both sets, or -1."""
    for index in range(len(first)):
        if first[index] & second[index]:
            return index * WORD + lowest(first[index] & second[index])
    return -1


@kernel
def _separate(
    graph: Graph,
    values: Reals,
    fractional: Bits,
    candidates: Bits,
    paths: _Paths,
    pool: _CutPool,
    work: float,
) -> None:
    size = len(graph.items)
    for item in range(size):
        if 0.01 < values[item] < 0.99:
            toggle(fractional, item)
    for by_cycle in (False, True):
        for item in range(size):
            if pool.state.work > work or pool.state.members > _MEMBERS_PER_ITEM * size:
                return
            if contains(fractional, item) and not pool.used[item]:
                if by_cycle:
                    _find_cycle(graph, values, fractional, paths, pool, item)
                else:
                    _find_clique(graph, values, candidates, pool, item)


@inlined
def _add_cut(pool: _CutPool, end: int, limit: int) -> None:
    """Turn the members that were written last, up to ``end``, into a row with this right-hand side."""
    count_rows, state = pool.count_rows, pool.state
    for item in count_rows.members[state.members : end]:
        pool.used[item] += 1
    count_rows.ends[state.cuts], count_rows.limits[state.cuts] = end, limit
    state.cuts, state.members = state.cuts + 1, end


@inlined
def _find_clique(graph: Graph, values: Reals, candidates: Bits, pool: _CutPool, item: int) -> None:
    """Grow a maximal clique from the item, greedily by LP value, and add it to the pool if it is violated."""
    for index in range(len(candidates)):
        candidates[index] = ~np.uint64(0)
    end, total = pool.state.members, 0.0
    while item >= 0:
        pool.count_rows.members[end], end, total = item, end + 1, total + values[item]
        row, item = graph.rows[item], -1
        for index in range(len(candidates)):
            candidates[index] &= row[index]
            word = candidates[index]
            while word:
                neighbour = index * WORD + lowest(word)
                word = without_lowest(word)
                if item < 0 or values[neighbour] > values[item]:
                    item = neighbour
                pool.state.work += 0.003
        pool.state.work += 0.03
    if total > 1 + _LEAST_VIOLATION:
        _add_cut(pool, end, 1)


@inlined
def _find_cycle(
    graph: Graph, values: Reals, fractional: Bits, paths: _Paths, pool: _CutPool, item: int
) -> None:
    """Find the shortest odd closed walk through the item by Bellman-Ford, and add it if it is violated."""
    distances, queue, source, goal = paths.distances, paths.queue, 2 * item, 2 * item + 1
    for node in range(len(distances)):
        distances[node] = 1 - 2 * _LEAST_VIOLATION
    distances[source], paths.previous[goal], queue[0], head, tail = 0.0, -1, source, 0, 1
    while head != tail:
        node, head = queue[head], (head + 1) % len(queue)
        paths.queued[node] = False
        if distances[node] >= distances[goal]:
            continue
        count = list_common(graph.rows[node >> 1], fractional, len(fractional), paths.adjacent)
        pool.state.work += 0.03 + 0.005 * count
        for neighbour in paths.adjacent[:count]:
            onward = 2 * neighbour + 1 - (node & 1)
            distance = distances[node] + max(1 - values[node >> 1] - values[neighbour], 0.0) + _STEP_LENGTH
            if distance < min(distances[onward], distances[goal]):
                distances[onward], paths.previous[onward] = distance, node
                if not paths.queued[onward]:
                    paths.queued[onward], queue[tail], tail = True, onward, (tail + 1) % len(queue)
    if paths.previous[goal] >= 0:
        node, end = goal, pool.state.members
        while node != source:
            pool.count_rows.members[end], end, node = node >> 1, end + 1, paths.previous[node]
        _add_cut(pool, end, (end - pool.state.members) // 2)
