"""Preprocessing: drop items without changing the optimal profit."""

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.stage import Items
from instances.instance import Instance

MAX_STEPS = 20_000_000
"""The search for dominated items ends after this many steps, which take some tens of milliseconds."""


def reduce(instance: Instance) -> Items:
    """Return the items to keep, in ascending order: those that fit, have a profit and are not dominated.

    Item j dominates item i if they are in conflict, j has no less profit and no more weight, and every other
    conflict of j is also one of i. Then j can replace i in any solution.
    """
    kept = (instance.weights <= instance.capacity) & (instance.profits > 0)
    signatures = np.zeros(instance.n, np.uint64)
    _compute_signatures(instance.offsets, instance.neighbours, kept, signatures)
    _drop_dominated(
        instance.profits, instance.weights, instance.offsets, instance.neighbours, signatures, kept
    )
    return np.flatnonzero(kept)


def warm_up() -> None:
    reduce(Instance([2, 1], [1, 1], 1, [(0, 1)]))


@kernel
def _compute_signatures(
    offsets: Items, neighbours: NDArray[np.int32], kept: NDArray[np.bool_], signatures: NDArray[np.uint64]
) -> None:
    """Write each item's closed neighbourhood among the first 64 items as a bit mask.

    Comparing two masks rules out most candidates for dominance in one instruction.
    """
    for item in range(min(len(kept), 64)):
        bit = np.uint64(kept[item]) << np.uint64(item)
        signatures[item] |= bit
        for neighbour in neighbours[offsets[item] : offsets[item + 1]]:
            signatures[neighbour] |= bit


@kernel
def _drop_dominated(
    profits: NDArray[np.int64],
    weights: NDArray[np.int64],
    offsets: Items,
    neighbours: NDArray[np.int32],
    signatures: NDArray[np.uint64],
    kept: NDArray[np.bool_],
) -> None:
    """Clear the ``kept`` flag of each item that a kept neighbour dominates."""
    steps = 0
    for item in range(len(kept)):
        adjacent = neighbours[offsets[item] : offsets[item + 1]]
        lacking = ~signatures[item]
        for neighbour in adjacent:
            if signatures[np.uint32(neighbour)] & lacking:
                continue
            if (
                kept[item]
                & kept[neighbour]
                & (profits[neighbour] >= profits[item])
                & (weights[neighbour] <= weights[item])
            ):
                covered, compared = _has_all_conflicts(
                    item, adjacent, neighbours[offsets[neighbour] : offsets[neighbour + 1]], kept
                )
                kept[item] = not covered
                steps += 20 + compared
                if steps > MAX_STEPS:
                    return


@inlined
def _has_all_conflicts(
    item: int, adjacent: NDArray[np.int32], others: NDArray[np.int32], kept: NDArray[np.bool_]
) -> tuple[bool, int]:
    """Return whether each kept item of ``others`` is ``item`` or ``adjacent`` to it, and the steps taken."""
    position = 0
    for count, other in enumerate(others):
        if kept[other] and other != item:
            while position < len(adjacent) and adjacent[position] < other:
                position += 1
            if position == len(adjacent) or adjacent[position] != other:
                return False, position + count
    return True, position + len(others)
