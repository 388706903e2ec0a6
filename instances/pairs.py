"""Operations on arrays of item pairs: sorting, adjacency lists, cliques and complement graphs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.limits import MAX_CONFLICTS

_PAIRS_IN_CACHE = 1 << 18


def _pair_keys(high: NDArray[np.int32], low: NDArray[np.int32]) -> NDArray[np.int64]:
    """Encode each pair as ``high << 32 | low``, an integer that sorts as the pair does."""
    keys = high.astype(np.int64)
    keys <<= 32
    keys |= low
    return keys


def sorted_pairs(pairs: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return each pair once, as a row (i, j) with i < j, in ascending order."""
    first, second = pairs.T
    if (first < second).all():
        keys = _pair_keys(first, second)
        if (keys[:-1] < keys[1:]).all():
            return pairs
    else:
        keys = _pair_keys(np.minimum(first, second), np.maximum(first, second))
    keys.sort()
    keys = keys[np.concatenate(([True], keys[:-1] != keys[1:]))]
    return np.column_stack(((keys >> 32).astype(np.int32), keys.astype(np.int32)))


def adjacency_lists(pairs: NDArray[np.int32], offsets: NDArray[np.int64]) -> NDArray[np.int32]:
    """Build the concatenated adjacency lists from sorted pairs, by a counting sort in cache-sized blocks.

    Each item gets its lower neighbours first and then its higher ones, so each list is ascending.
    """
    n = len(offsets) - 1
    neighbours = np.empty(2 * len(pairs), np.int32)
    filled_to = offsets[:-1].copy()
    for own, other in ((1, 0), (0, 1)):
        for start in range(0, len(pairs), _PAIRS_IN_CACHE):
            block = pairs[start : start + _PAIRS_IN_CACHE]
            # On keys of up to 16 bits, numpy's stable sort is a linear radix sort.
            owners = block[:, own].astype(np.min_scalar_type(n))
            counts = np.bincount(owners, minlength=n)
            filled_to += counts
            places = np.repeat(filled_to - np.cumsum(counts), counts) + np.arange(len(block))
            neighbours[places] = block[:, other][np.argsort(owners, kind="stable")]
    return neighbours


def check_complement(n: int, compatible: int) -> None:
    """Raise ``InputError`` if the complement of a graph would have more conflicts than the limit."""
    conflicts = n * (n - 1) // 2 - compatible
    if conflicts > MAX_CONFLICTS:
        raise InputError(
            f"{n:,} items with {compatible:,} compatible pairs leave {conflicts:,} conflicts, "
            f"above the limit of {MAX_CONFLICTS:,}."
        )


def complement(n: int, pairs: NDArray[np.integer]) -> NDArray[np.int32]:
    """Return the edges of the complement graph: the pairs of distinct items that are not in ``pairs``."""
    distinct = sorted_pairs(pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int32))
    check_complement(n, len(distinct))
    missing = ~np.tri(n, dtype=bool)
    missing[distinct[:, 0], distinct[:, 1]] = False
    return np.argwhere(missing).astype(np.int32)


def pairs_within(group: Sequence[int]) -> NDArray[np.int32]:
    """Return every pair of the group's items."""
    return np.array(group, np.int32)[np.column_stack(np.triu_indices(len(group), 1))]
