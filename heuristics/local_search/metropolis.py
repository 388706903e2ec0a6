"""The kernel of simulated annealing: Metropolis moves with delayed acceptance.

A move is accepted in two tests, each against ``log(u)`` for its own uniform random number u:

1. The approximate 16-bit gains of 64 moves are tested at once, in one vector instruction.
2. One of the moves that pass is evaluated exactly. It is tested on what the first test left out: the change
   in the capacity penalty, and the rounding error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import Graph, Packing
from heuristics.local_search.walk import (
    GAIN_SCALE,
    Walk,
    approximate_gain,
    begin_epoch,
    end_epoch,
    evaluate,
    move,
    next_random,
    penalty_of,
    random_bits,
)
from heuristics.local_search.words import WORD, Bits, contains, gains_above, next_bit, toggle

_THRESHOLD_COUNT = 8192
_SCANS_PER_PROPOSAL = 64
"""The walk counts as frozen once a proposal takes this many words, beyond one pass over the core."""

_probabilities = (np.random.default_rng(0).permutation(_THRESHOLD_COUNT) + 0.5) / _THRESHOLD_COUNT
_THRESHOLDS = np.resize(
    np.floor(GAIN_SCALE * np.log(_probabilities)).astype(np.int16), _THRESHOLD_COUNT + WORD
)
"""A shuffled table of ``log(u)`` for evenly spaced u, on the 16-bit scale. It is read at random offsets."""


class MoveFilter(NamedTuple):
    """The first test of a move: the acceptance thresholds and a short tabu list."""

    thresholds: NDArray[np.int16]
    tabu_list: NDArray[np.int64]
    """A ring buffer of the most recently removed items, which may not be added yet. -1 is an empty slot."""
    tabu_set: Bits
    """The same items as a bit set."""


def new_move_filter(graph: Graph, tenure: int) -> MoveFilter:
    return MoveFilter(_THRESHOLDS, np.full(tenure, -1), np.zeros(graph.rows.shape[1], np.uint64))


@kernel
def metropolis_moves(
    graph: Graph,
    walk: Walk,
    best: Packing,
    move_filter: MoveFilter,
    temperature: float,
    cooling: float,
    slack: float,
    work: float,
) -> float:
    """Make Metropolis moves for about ``work`` or until the walk freezes, and return the work done.

    ``temperature`` falls by the factor ``exp(-cooling)`` in each unit of work.
    """
    done = 0.0
    walk.state.frozen = False
    while done < work and not walk.state.frozen:
        done += begin_epoch(graph, walk, temperature * np.exp(-cooling * done), slack)
        done += _epoch(graph, walk, best, move_filter)
    return done


@inlined
def _epoch(graph: Graph, walk: Walk, best: Packing, move_filter: MoveFilter) -> float:
    """Make a few hundred proposals at a constant price and temperature, and return the work done."""
    state, packing, words = walk.state, walk.packing, walk.state.words
    random, wanted = state.random, 256 + 16 * words
    proposals = scans = flips = index = slot = 0
    thresholds = move_filter.thresholds
    _clear_tabu(move_filter)
    excess = packing.total.weight - graph.capacity
    excess_sum, penalty = float(excess), penalty_of(excess, state)
    while proposals < wanted and scans < wanted * (_SCANS_PER_PROPOSAL + min(words, 64)):
        random = next_random(random)
        index = index + 1 if index + 1 < words else 0
        scans += 1
        passed = gains_above(
            walk.gains,
            index * WORD,
            packing.bits[index],
            thresholds,
            random_bits(random, 51, _THRESHOLD_COUNT),
        )
        passed &= ~move_filter.tabu_set[index]
        if not passed:
            continue
        item = index * WORD + next_bit(passed, random_bits(random, 45, WORD))
        evictions, weight_change, gain = evaluate(graph, walk, item)
        new_penalty = penalty_of(excess + weight_change, state)
        remaining_gain = (gain + penalty - new_penalty) * GAIN_SCALE - approximate_gain(walk, item)
        if remaining_gain > thresholds[random_bits(random, 32, _THRESHOLD_COUNT)]:
            move(graph, walk, best, item, evictions)
            excess, penalty = excess + weight_change, new_penalty
            flips += 1 + evictions
            for position in range(evictions):
                slot = _make_tabu(move_filter, slot, walk.evicted[position])
            if not contains(packing.bits, item):
                slot = _make_tabu(move_filter, slot, item)
        proposals += 1
        excess_sum += excess

    state.random, state.frozen = random, proposals < wanted
    work = end_epoch(graph, walk, best, excess_sum / (proposals + 1))
    return work + 0.003 * scans + proposals * (0.035 + 0.0015 * words) + flips * (0.01 + 0.0015 * words)


@inlined
def _make_tabu(move_filter: MoveFilter, slot: int, item: int) -> int:
    """Put the item in this slot of the tabu list, releasing the item that was there. Return the next slot."""
    if len(move_filter.tabu_list) == 0:
        return 0
    if move_filter.tabu_list[slot] >= 0:
        toggle(move_filter.tabu_set, move_filter.tabu_list[slot])
    toggle(move_filter.tabu_set, item)
    move_filter.tabu_list[slot] = item
    return slot + 1 if slot + 1 < len(move_filter.tabu_list) else 0


@inlined
def _clear_tabu(move_filter: MoveFilter) -> None:
    for slot in range(len(move_filter.tabu_list)):
        move_filter.tabu_list[slot] = -1
    for index in range(len(move_filter.tabu_set)):
        move_filter.tabu_set[index] = 0
