"""Cover the conflicts with maximal cliques, for the clique model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import compiled, inlined
from heuristics.stage import Items
from instances.instance import Instance

LARGEST_MATRIX = 4096
"""The most items for which an adjacency matrix is used. Above it, pairs are found by binary search."""

_COMPATIBLE, _COVERED, _UNCOVERED = 0, 1, 2
_LOOKUPS_PER_WORK = 300


class Cover(NamedTuple):
    """Clique k is ``members[ends[k - 1]:ends[k]]``. Each conflict lies in one or more."""

    members: Items
    ends: Items


class _Pairs(NamedTuple):
    offsets: Items
    neighbours: NDArray[np.int32]
    states: NDArray[np.uint8]
    """The state of each pair of items; or of each arc, with one last entry for all compatible pairs."""
    is_matrix: bool


def clique_cover(instance: Instance) -> Cover:
    """Return a greedy edge clique cover: grow a maximal clique from each conflict that is still uncovered."""
    n, is_matrix = instance.n, instance.n <= LARGEST_MATRIX
    states = np.zeros(n * n if is_matrix else len(instance.neighbours) + 1, np.uint8)
    return Cover(*_cover(_Pairs(instance.offsets, instance.neighbours, states, is_matrix)))


def cover_work(instance: Instance, cover: Cover) -> int:
    """Return the work to charge for having computed ``cover``."""
    return 30 + int(instance.degrees[cover.members[cover.ends - 1]].sum()) // _LOOKUPS_PER_WORK


@compiled
def _cover(pairs: _Pairs) -> tuple[Items, Items]:
    offsets, neighbours = pairs.offsets, pairs.neighbours
    n = len(offsets) - 1
    for item in range(n):
        for arc in range(offsets[item], offsets[item + 1]):
            pairs.states[_place(pairs, item, neighbours[arc])] = _UNCOVERED
    clique, candidates, gains = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    members = [0 for _ in range(0)]
    ends = [0 for _ in range(0)]
    for item in range(n):
        for arc in range(offsets[item], offsets[item + 1]):
            if pairs.states[_place(pairs, item, neighbours[arc])] == _UNCOVERED:
                clique[0], clique[1] = item, neighbours[arc]
                size = _grow(pairs, clique, candidates, gains)
                _mark(pairs, clique, size)
                for index in range(size):
                    members.append(clique[index])
                ends.append(len(members))
    return np.array(members, np.int64), np.array(ends, np.int64)


@inlined
def _grow(pairs: _Pairs, clique: Items, candidates: Items, gains: Items) -> int:
    """Extend a clique of two items to a maximal one, and return its size.

    Each step adds the candidate that covers the most uncovered conflicts.
    """
    offsets = pairs.offsets
    listed, other = clique[0], clique[1]
    if offsets[listed + 1] - offsets[listed] > offsets[other + 1] - offsets[other]:
        listed, other = other, listed
    count = 0
    for arc in range(offsets[listed], offsets[listed + 1]):
        item = pairs.neighbours[np.uint64(arc)]
        state = pairs.states[_place(pairs, other, item)]
        candidates[np.uint64(count)], gains[np.uint64(count)] = item, state == _UNCOVERED
        count += state != _COMPATIBLE
    count, size = _narrow(pairs, listed, candidates, gains, count), 2
    while count:
        best = 0
        for index in range(1, count):
            if gains[index] > gains[best]:
                best = index
        clique[size] = candidates[best]
        count = _narrow(pairs, clique[size], candidates, gains, count)
        size += 1
    return size


@inlined
def _narrow(pairs: _Pairs, member: int, candidates: Items, gains: Items, count: int) -> int:
    """Keep the candidates that are in conflict with a new member, update their gains, and count them."""
    kept = 0
    for index in range(count):
        state = pairs.states[_place(pairs, member, candidates[index])]
        candidates[kept], gains[kept] = candidates[index], gains[index] + (state == _UNCOVERED)
        kept += state != _COMPATIBLE
    return kept


@inlined
def _mark(pairs: _Pairs, clique: Items, size: int) -> None:
    """Mark all conflicts within the clique as covered."""
    for first in range(size):
        for second in range(size):
            if first != second:
                pairs.states[_place(pairs, clique[first], clique[second])] = _COVERED


@inlined
def _place(pairs: _Pairs, item: int, other: int) -> np.uint64:
    """Return the index of a pair of items in ``pairs.states``."""
    if pairs.is_matrix:
        return np.uint64(item * (len(pairs.offsets) - 1) + other)
    low, high = pairs.offsets[item], pairs.offsets[item + 1]
    while low < high:
        middle = (low + high) // 2
        if pairs.neighbours[middle] == other:
            return np.uint64(middle)
        low, high = (middle + 1, high) if pairs.neighbours[middle] < other else (low, middle)
    return np.uint64(len(pairs.neighbours))
