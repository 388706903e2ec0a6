"""Cover the conflicts with maximal cliques, for the clique model."""

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import compiled
from heuristics.stage import Items
from instances.instance import Instance


def clique_cover(instance: Instance) -> tuple[Items, Items]:
    """Members and ends: clique k is ``members[ends[k - 1]:ends[k]]``. Each conflict lies in one or more."""
    return _cover(instance.offsets, instance.neighbours)


@compiled
def _cover(offsets: Items, neighbours: NDArray[np.int32]) -> tuple[Items, Items]:
    n = len(offsets) - 1
    covered = np.zeros(len(neighbours), np.bool_)
    adjacent, uncovered = np.zeros(n, np.int64), np.zeros(n, np.int64)
    inside = np.zeros(n, np.bool_)
    members = [0 for _ in range(0)]
    ends = [0 for _ in range(0)]
    for first in range(n):
        for arc in range(offsets[first], offsets[first + 1]):
            if not covered[arc]:
                clique = _grow(first, offsets, neighbours, covered, adjacent, uncovered, neighbours[arc])
                _mark(clique, offsets, neighbours, covered, adjacent, uncovered, inside)
                members.extend(clique)
                ends.append(len(members))
    return np.array(members, np.int64), np.array(ends, np.int64)


@compiled
def _grow(
    first: int,
    offsets: Items,
    neighbours: NDArray[np.int32],
    covered: NDArray[np.bool_],
    adjacent: Items,
    uncovered: Items,
    second: int,
) -> list[int]:
    """A maximal clique around a conflict, grown by the item that covers the most new conflicts.

    ``adjacent`` and ``uncovered`` count each item's conflicts with the clique: all, and the new ones.
    """
    clique = [first]
    candidates = neighbours[offsets[first] : offsets[first + 1]].copy()
    while True:
        newest = clique[-1]
        for arc in range(offsets[newest], offsets[newest + 1]):
            adjacent[neighbours[arc]] += 1
            uncovered[neighbours[arc]] += not covered[arc]
        count, best = 0, -1
        for item in candidates:
            if adjacent[item] == len(clique):
                candidates[count] = item
                count += 1
                if best < 0 or uncovered[item] > uncovered[best]:
                    best = item
        if count == 0:
            return clique
        candidates = candidates[:count]
        clique.append(second if len(clique) == 1 else best)


@compiled
def _mark(
    clique: list[int],
    offsets: Items,
    neighbours: NDArray[np.int32],
    covered: NDArray[np.bool_],
    adjacent: Items,
    uncovered: Items,
    inside: NDArray[np.bool_],
) -> None:
    """Mark the clique's conflicts as covered, and clear the counts for the next one."""
    for item in clique:
        inside[item] = True
    for item in clique:
        for arc in range(offsets[item], offsets[item + 1]):
            other = neighbours[arc]
            covered[arc] |= inside[other]
            adjacent[other] = uncovered[other] = 0
    for item in clique:
        inside[item] = False
