"""A digest of an instance that survives any reordering of its items.

Colour refinement (Weisfeiler and Leman): an item starts with a hash of its profit and weight, and each
round mixes in the sum of its neighbours' hashes. Once all items differ, one more round encodes the
whole conflict graph. Graphs that refinement cannot tell apart, such as two regular graphs of one
degree on identical items, share a digest.

Studies and exports store these digests, so any change here needs a new format version for them.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

# Each round is a pass over the conflicts. Only long paths of identical items would need more rounds.
_MAX_ROUNDS = 32
_DIGEST_BYTES = 16


def fingerprint(
    profits: NDArray[np.int64], weights: NDArray[np.int64], capacity: int, conflicts: NDArray[np.int32]
) -> str:
    """Hash an instance to 32 hexadecimal digits by colour refinement. Each pair must be listed once."""
    first, second = (conflicts[:, end].astype(np.intp) for end in (0, 1))
    colours = _splitmix64(_splitmix64(profits.astype(np.uint64)) + weights.astype(np.uint64))
    classes = _count_distinct(colours)
    for _ in range(_MAX_ROUNDS):
        mixed = _splitmix64(colours)
        np.add.at(mixed, first, colours[second])
        np.add.at(mixed, second, colours[first])
        colours = _splitmix64(mixed)
        classes, classes_before = _count_distinct(colours), classes
        if classes <= classes_before:
            break
    content = f"{capacity} {len(conflicts)} ".encode() + np.sort(colours).astype("<u8").tobytes()
    return hashlib.blake2b(content, digest_size=_DIGEST_BYTES).hexdigest()


def _count_distinct(values: NDArray[np.uint64]) -> int:
    return int(np.count_nonzero(np.diff(np.sort(values)))) + 1


def _splitmix64(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Hash each value with the output function of SplitMix64."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
