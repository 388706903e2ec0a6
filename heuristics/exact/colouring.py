"""The weighted colouring bound, which covers the items by cliques of conflicts and splits their worths.

1. Divide the worth that a node must still gain to beat the incumbent into equal units, the *colours*.
2. Give each item in turn as many colours as its worth has units. Only items in conflict may share a colour.
3. A solution uses each colour at most once, so the coloured items cannot gain enough on their own. Only the
   items that stay uncoloured need to be branched on.

This is the bound of maximum weight clique solvers (Tavares 2016; Jiang, Li, Liu and Manyà 2018). Here a
colour is one bit, so that an item takes all its colours in a few branch-free instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined
from heuristics.exact.lanes import BLOCK, count_bits, deposit, set_in_marked
from heuristics.local_search.words import WORD, Bits, aligned_zeros, toggle

MAX_PLANES = 16
"""The most planes. A plane is 64 colours, stored as one word per item."""
ROUNDING = 1 + 1e-12
"""Floating-point terms of a bound are raised by this factor, far more than their error."""
_ALL = np.uint64(2**64 - 1)


class Candidates(NamedTuple):
    """The items that a node may still add, numbered from 0."""

    profits: NDArray[np.float64]
    weights: NDArray[np.float64]
    compatible: Bits
    """Word w of the set of items that are not in conflict with item i is at ``w * size + i``."""


class Colours(NamedTuple):
    """Scratch arrays of the colouring."""

    needs: NDArray[np.int64]
    """The number of colours that each item needs."""
    forbidden: Bits
    """The colours that each item may not take, plane after plane."""


def new_colours(size: int) -> Colours:
    return Colours(np.empty(size, np.int64), aligned_zeros(MAX_PLANES * (size + WORD), np.uint64))


@inlined
def words_for(size: int) -> int:
    return (size + WORD - 1) >> 6


@inlined
def colour(
    candidates: Candidates, colours: Colours, gain: float, price: float, resolution: float, left: Bits
) -> tuple[int, float]:
    """Colour the candidates, and write the uncoloured ones to ``left``. Return their number and the work.

    Every solution with a worth of at least ``gain`` contains an item of ``left``. An item of mean worth
    gets at least ``resolution`` colours, if the planes suffice.
    """
    profits, weights, needs = candidates.profits, candidates.weights, colours.needs
    size, words = len(profits), words_for(len(profits))
    total, positive, end = 0.0, 0, 0
    for item in range(size):
        worth = profits[item] * ROUNDING - price * weights[item]
        total += max(worth, 0.0)
        positive += worth > 0
        end = item + 1 if worth > 0 else end
    for word in range(words):
        left[word] = 0
    if total * ROUNDING < gain:
        return 0, 0.001 * size
    pairs = int(min(resolution / (2 * WORD) * gain * positive / total, MAX_PLANES // 2 - 1)) + 1
    scale = 2 * pairs * WORD / gain * ROUNDING
    for item in range(end):
        units = (profits[item] * ROUNDING - price * weights[item]) * scale
        needs[item] = int(np.ceil(min(max(units, 0.0), MAX_PLANES * WORD + 1.0)))
    count = _first_fit(candidates, colours, end, pairs, left)
    return count, 0.002 * size + end * pairs * (0.007 + 0.00003 * end)


@inlined
def _first_fit(candidates: Candidates, colours: Colours, end: int, pairs: int, left: Bits) -> int:
    """Colour the items before ``end`` by first fit, and return how many find too few free colours."""
    size, forbidden, blocks = len(candidates.profits), colours.forbidden, (end + BLOCK - 1) // BLOCK
    plane, count = blocks * BLOCK, 0
    for index in range(2 * pairs * plane):
        forbidden[index] = 0
    for item in range(end):
        need, free = colours.needs[item], 2 * pairs * WORD
        for pair in range(pairs):
            low = np.uint64(2 * pair * plane + item)
            free -= count_bits(forbidden[low]) + count_bits(forbidden[low + np.uint64(plane)])
        if free < need:
            toggle(left, item)
            count += 1
            continue
        first = 0
        while need:
            low_colours = _lowest_free(forbidden[np.uint64(first + item)], need)
            need -= count_bits(low_colours)
            high_colours = _lowest_free(forbidden[np.uint64(first + plane + item)], need)
            need -= count_bits(high_colours)
            for block in range(item // BLOCK, blocks):
                others = candidates.compatible[np.uint64((block >> 1) * size + item)] >> np.uint64(
                    block % 2 * BLOCK
                )
                set_in_marked(forbidden, first + block * BLOCK, others, low_colours)
                set_in_marked(forbidden, first + plane + block * BLOCK, others, high_colours)
            first += 2 * plane
    return count


@inlined
def _lowest_free(forbidden: np.uint64, need: int) -> np.uint64:
    """Return the ``need`` lowest colours of a word that are not forbidden, or as many as there are."""
    return deposit(_ALL if need >= WORD else ~(_ALL << np.uint64(need & 63)), ~forbidden)
