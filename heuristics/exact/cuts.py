"""The rows of the linear relaxation: cliques that cover the conflicts, then violated cliques and odd cycles.

A cycle of 2 k + 1 conflicts holds k items at most. With ``1 - x[i] - x[j]`` as the length of a conflict,
it is violated if it is shorter than 1, so a shortest path finds one (Grötschel, Lovász and Schrijver 1988).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.exact.rows import Reals, Sums
from heuristics.local_search.graph import Graph, new_record
from heuristics.local_search.words import WORD, Bits, contains, list_common, lowest, toggle, without_lowest
from heuristics.stage import Items

_LEAST_VIOLATION = 0.05
_STEP_LENGTH = 0.005
"""Added to each conflict, so that of two equally violated cycles the one of fewer items is found."""
_MEMBERS_PER_ITEM = 20
_LARGEST_COVER = 200_000
_STATE = np.dtype([("cuts", np.int64), ("members", np.int64), ("work", np.float64)])


class _Found(NamedTuple):
    sums: Sums
    used: Items
    """The number of cuts that each item is in."""
    state: Any


class _Paths(NamedTuple):
    """Node ``2 * item + parity`` is the item, reached by a path of even or odd length."""

    distances: Reals
    previous: Items
    queue: Items
    queued: NDArray[np.bool_]
    rivals: Items


def cover_by_cliques(graph: Graph) -> tuple[Sums, float]:
    """Maximal cliques that hold every conflict, or if they are too many the first items', and the work."""
    size = min(2 * int(np.bitwise_count(graph.rows).sum()), _LARGEST_COVER)
    found = _new_found(graph, size)
    joinable, clique = np.zeros((2, graph.rows.shape[1]), np.uint64)
    _cover(graph, graph.rows.copy(), joinable, clique, found, size)
    return _result(found)


def separate(graph: Graph, levels: Reals, work: float) -> tuple[Sums, float]:
    """Violated inequalities, as many as about ``work`` finds, and the work done."""
    size = len(graph.items)
    found = _new_found(graph, _MEMBERS_PER_ITEM * size)
    paths = _Paths(
        np.empty(2 * size),
        np.empty(2 * size, np.int64),
        np.empty(2 * size + 1, np.int64),
        np.zeros(2 * size, np.bool_),
        np.empty(size, np.int64),
    )
    fractional, joinable = np.zeros((2, graph.rows.shape[1]), np.uint64)
    _separate(graph, levels, fractional, joinable, paths, found, float(work))
    return _result(found)


def _new_found(graph: Graph, members: int) -> _Found:
    """With room for one more cut once there are this many members."""
    room = Sums(*np.empty((3, members + 2 * len(graph.items)), np.int64))
    return _Found(room, np.zeros(len(graph.items), np.int64), new_record(_STATE))


def _result(found: _Found) -> tuple[Sums, float]:
    room, cuts, members = found.sums, found.state.cuts, found.state.members
    return Sums(room.members[:members], room.ends[:cuts], room.limits[:cuts]), found.state.work


@kernel
def _cover(graph: Graph, uncovered: Bits, joinable: Bits, clique: Bits, found: _Found, most: int) -> None:
    """A clique grows by the first item whose conflict with its founder is uncovered, or else by the first."""
    members, words = found.sums.members, len(joinable)
    for founder in range(len(graph.items)):
        while found.state.members <= most and _first_common(uncovered[founder], uncovered[founder]) >= 0:
            for index in range(words):
                joinable[index], clique[index] = ~np.uint64(0), 0
            item, end = founder, found.state.members
            while item >= 0:
                members[end], end = item, end + 1
                toggle(clique, item)
                for index in range(words):
                    joinable[index] &= graph.rows[item, index]
                item = _first_common(joinable, uncovered[founder])
                item = item if item >= 0 else _first_common(joinable, joinable)
            for item in members[found.state.members : end]:
                for index in range(words):
                    uncovered[item, index] &= ~clique[index]
                found.state.work += 0.02 + 0.001 * words
            _keep(found, end, 1)


@inlined
def _first_common(first: Bits, second: Bits) -> int:
    for index in range(len(first)):
        if first[index] & second[index]:
            return index * WORD + lowest(first[index] & second[index])
    return -1


@kernel
def _separate(
    graph: Graph, levels: Reals, fractional: Bits, joinable: Bits, paths: _Paths, found: _Found, work: float
) -> None:
    size = len(graph.items)
    for item in range(size):
        if 0.01 < levels[item] < 0.99:
            toggle(fractional, item)
    for by_cycle in (False, True):
        for item in range(size):
            if found.state.work > work or found.state.members > _MEMBERS_PER_ITEM * size:
                return
            if contains(fractional, item) and not found.used[item]:
                if by_cycle:
                    _find_cycle(graph, levels, fractional, paths, found, item)
                else:
                    _find_clique(graph, levels, joinable, found, item)


@inlined
def _keep(found: _Found, end: int, limit: int) -> None:
    """Make a cut of the members that were written last."""
    sums, state = found.sums, found.state
    for item in sums.members[state.members : end]:
        found.used[item] += 1
    sums.ends[state.cuts], sums.limits[state.cuts] = end, limit
    state.cuts, state.members = state.cuts + 1, end


@inlined
def _find_clique(graph: Graph, levels: Reals, joinable: Bits, found: _Found, item: int) -> None:
    """Grow a maximal clique from the item, always by the one of the highest level."""
    for index in range(len(joinable)):
        joinable[index] = ~np.uint64(0)
    end, total = found.state.members, 0.0
    while item >= 0:
        found.sums.members[end], end, total = item, end + 1, total + levels[item]
        row, item = graph.rows[item], -1
        for index in range(len(joinable)):
            joinable[index] &= row[index]
            word = joinable[index]
            while word:
                rival = index * WORD + lowest(word)
                word = without_lowest(word)
                if item < 0 or levels[rival] > levels[item]:
                    item = rival
                found.state.work += 0.003
        found.state.work += 0.03
    if total > 1 + _LEAST_VIOLATION:
        _keep(found, end, 1)


@inlined
def _find_cycle(
    graph: Graph, levels: Reals, fractional: Bits, paths: _Paths, found: _Found, item: int
) -> None:
    """The shortest closed walk of odd length through the item, by Bellman and Ford's method with a queue."""
    distances, queue, source, goal = paths.distances, paths.queue, 2 * item, 2 * item + 1
    for node in range(len(distances)):
        distances[node] = 1 - 2 * _LEAST_VIOLATION
    distances[source], paths.previous[goal], queue[0], head, tail = 0.0, -1, source, 0, 1
    while head != tail:
        node, head = queue[head], (head + 1) % len(queue)
        paths.queued[node] = False
        if distances[node] >= distances[goal]:
            continue
        count = list_common(graph.rows[node >> 1], fractional, len(fractional), paths.rivals)
        found.state.work += 0.03 + 0.005 * count
        for rival in paths.rivals[:count]:
            onward = 2 * rival + 1 - (node & 1)
            distance = distances[node] + max(1 - levels[node >> 1] - levels[rival], 0.0) + _STEP_LENGTH
            if distance < min(distances[onward], distances[goal]):
                distances[onward], paths.previous[onward] = distance, node
                if not paths.queued[onward]:
                    paths.queued[onward], queue[tail], tail = True, onward, (tail + 1) % len(queue)
    if paths.previous[goal] >= 0:
        node, end = goal, found.state.members
        while node != source:
            found.sums.members[end], end, node = node >> 1, end + 1, paths.previous[node]
        _keep(found, end, (end - found.state.members) // 2)
