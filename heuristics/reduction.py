"""Drop items that some optimal solution does without."""

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.stage import Items
from instances.instance import Instance

MAX_STEPS = 20_000_000
"""Looking for dominated items ends after this many steps, some tens of milliseconds."""


def reduce(instance: Instance) -> Items:
    """The items to keep, in ascending order: those that fit, have a profit and are not dominated.

    An item dominates one it is in conflict with if it has no less profit, no more weight and no
    conflict that the other lacks. It can then take the other's place in any solution.
    """
    kept = (instance.weights <= instance.capacity) & (instance.profits > 0)
    signatures = np.zeros(instance.n, np.uint64)
    _sign(instance.offsets, instance.neighbours, kept, signatures)
    _drop_dominated(
        instance.profits, instance.weights, instance.offsets, instance.neighbours, signatures, kept
    )
    return np.flatnonzero(kept)


def warm_up() -> None:
    reduce(Instance([2, 1], [1, 1], 1, [(0, 1)]))


@kernel
def _sign(
    offsets: Items, neighbours: NDArray[np.int32], kept: NDArray[np.bool_], signatures: NDArray[np.uint64]
) -> None:
    """One bit for each of the first 64 items that an item is, or is in conflict with."""
    for item in range(min(len(kept), 64)):
        bit = np.uint64(kept[item]) << np.uint64(item)
        signatures[item] |= bit
        for rival in neighbours[offsets[item] : offsets[item + 1]]:
            signatures[rival] |= bit


@kernel
def _drop_dominated(
    profits: NDArray[np.int64],
    weights: NDArray[np.int64],
    offsets: Items,
    neighbours: NDArray[np.int32],
    signatures: NDArray[np.uint64],
    kept: NDArray[np.bool_],
) -> None:
    steps = 0
    for item in range(len(kept)):
        rivals = neighbours[offsets[item] : offsets[item + 1]]
        lacking = ~signatures[item]
        for rival in rivals:
            if signatures[np.uint32(rival)] & lacking:
                continue
            if (
                kept[item]
                & kept[rival]
                & (profits[rival] >= profits[item])
                & (weights[rival] <= weights[item])
            ):
                covered, compared = _covers(
                    item, rivals, neighbours[offsets[rival] : offsets[rival + 1]], kept
                )
                kept[item] = not covered
                steps += 20 + compared
                if steps > MAX_STEPS:
                    return


@inlined
def _covers(
    item: int, rivals: NDArray[np.int32], others: NDArray[np.int32], kept: NDArray[np.bool_]
) -> tuple[bool, int]:
    """Whether each kept one of ``others`` is ``item`` or among its ``rivals``, and the steps taken."""
    position = 0
    for count, other in enumerate(others):
        if kept[other] and other != item:
            while position < len(rivals) and rivals[position] < other:
                position += 1
            if position == len(rivals) or rivals[position] != other:
                return False, position + count
    return True, position + len(others)
