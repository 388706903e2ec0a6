"""The bound of the bit-set search: a cover by cliques of conflicts that splits an item's worth among them.

What a node must still gain to beat the incumbent is divided into equal units, the colours, one to a bit.
An item needs as many colours as its worth has units, and only items in conflict may share a colour.
No solution made of coloured items can then gain enough, so only the others are branched on. This is the
weighted colouring bound of maximum weight clique solvers (Tavares 2016; Jiang, Li, Liu and Manyà 2018),
rounded so that an item takes all its colours in a few instructions and without a branch.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined
from heuristics.exact.lanes import BLOCK, count_bits, deposit, set_in_marked
from heuristics.local_search.words import WORD, Bits, aligned_zeros, toggle

MAX_PLANES = 16
"""The most words of colours."""
ROUNDING = 1 + 1e-12
"""Floating-point terms of a bound are raised by this factor, far more than their error."""
_ALL = np.uint64(2**64 - 1)


class Candidates(NamedTuple):
    """The items that a node may still add, numbered from 0."""

    profits: NDArray[np.float64]
    weights: NDArray[np.float64]
    compatible: Bits
    """Word w of the set of items that are not in conflict with item i is at ``w * size + i``."""


class Palette(NamedTuple):
    needs: NDArray[np.int64]
    """The number of colours that each item needs."""
    barred: Bits
    """The colours that an item may not take. A plane has a word for each item."""


def new_palette(size: int) -> Palette:
    return Palette(np.empty(size, np.int64), aligned_zeros(MAX_PLANES * (size + WORD), np.uint64))


@inlined
def words_for(size: int) -> int:
    return (size + WORD - 1) >> 6


@inlined
def colour(
    candidates: Candidates, palette: Palette, gain: float, price: float, resolution: float, left: Bits
) -> tuple[int, float]:
    """Make ``left`` a set without which no solution is worth ``gain``. Returns its size and the work.

    An item's worth is its profit less ``price`` times its weight. One of mean worth gets at least
    ``resolution`` colours, if the planes suffice.
    """
    profits, weights, needs = candidates.profits, candidates.weights, palette.needs
    size, words = len(profits), words_for(len(profits))
    total, worthy, end = 0.0, 0, 0
    for item in range(size):
        worth = profits[item] * ROUNDING - price * weights[item]
        total += max(worth, 0.0)
        worthy += worth > 0
        end = item + 1 if worth > 0 else end
    for word in range(words):
        left[word] = 0
    if total * ROUNDING < gain:
        return 0, 0.001 * size
    pairs = int(min(resolution / (2 * WORD) * gain * worthy / total, MAX_PLANES // 2 - 1)) + 1
    scale = 2 * pairs * WORD / gain * ROUNDING
    for item in range(end):
        units = (profits[item] * ROUNDING - price * weights[item]) * scale
        needs[item] = int(np.ceil(min(max(units, 0.0), MAX_PLANES * WORD + 1.0)))
    count = _first_fit(candidates, palette, end, pairs, left)
    return count, 0.002 * size + end * pairs * (0.007 + 0.00003 * end)


@inlined
def _first_fit(candidates: Candidates, palette: Palette, end: int, pairs: int, left: Bits) -> int:
    """Give each item before ``end`` in turn the lowest colours it may take, or none if they are too few."""
    size, barred, blocks = len(candidates.profits), palette.barred, (end + BLOCK - 1) // BLOCK
    plane, count = blocks * BLOCK, 0
    for index in range(2 * pairs * plane):
        barred[index] = 0
    for item in range(end):
        need, free = palette.needs[item], 2 * pairs * WORD
        for pair in range(pairs):
            low = np.uint64(2 * pair * plane + item)
            free -= count_bits(barred[low]) + count_bits(barred[low + np.uint64(plane)])
        if free < need:
            toggle(left, item)
            count += 1
            continue
        first = 0
        while need:
            low_colours = _lowest_free(barred[np.uint64(first + item)], need)
            need -= count_bits(low_colours)
            high_colours = _lowest_free(barred[np.uint64(first + plane + item)], need)
            need -= count_bits(high_colours)
            for block in range(item // BLOCK, blocks):
                others = candidates.compatible[np.uint64((block >> 1) * size + item)] >> np.uint64(
                    block % 2 * BLOCK
                )
                set_in_marked(barred, first + block * BLOCK, others, low_colours)
                set_in_marked(barred, first + plane + block * BLOCK, others, high_colours)
            first += 2 * plane
    return count


@inlined
def _lowest_free(barred: np.uint64, need: int) -> np.uint64:
    return deposit(_ALL if need >= WORD else ~(_ALL << np.uint64(need & 63)), ~barred)
