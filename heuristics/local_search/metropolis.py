"""The kernel of annealing: Metropolis moves with delayed acceptance.

Each 16-bit gain is first held against its own random threshold. One of the moves that pass is then
tested again, on the penalty and on what the 16 bits got wrong.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import Graph, Packing
from heuristics.local_search.walk import (
    STEPS,
    Walk,
    begin_epoch,
    end_epoch,
    evaluate,
    move,
    next_random,
    penalty_of,
    random_field,
    rough_gain,
)
from heuristics.local_search.words import WORD, Bits, above, contains, next_bit, toggle

_DRAWS = 8192
_SCANS_PER_PROPOSAL = 64
"""The walk is frozen once a proposal takes this many words, beyond one pass over the core."""

_probabilities = (np.random.default_rng(0).permutation(_DRAWS) + 0.5) / _DRAWS
_THRESHOLDS = np.resize(np.floor(STEPS * np.log(_probabilities)).astype(np.int16), _DRAWS + WORD)
"""Logarithms of evenly spread probabilities, shuffled. A run reads them from random places."""


class Sieve(NamedTuple):
    """What a move must get through."""

    thresholds: NDArray[np.int16]
    latest: NDArray[np.int64]
    """A ring of the items that left last, or -1. They may not come back yet."""
    barred: Bits
    """The same items as a set."""


def new_sieve(graph: Graph, tenure: int) -> Sieve:
    return Sieve(_THRESHOLDS, np.full(tenure, -1), np.zeros(graph.rows.shape[1], np.uint64))


@kernel
def wander(
    graph: Graph,
    walk: Walk,
    best: Packing,
    sieve: Sieve,
    heat: float,
    cooling: float,
    slack: float,
    work: float,
) -> float:
    """Walk for about ``work`` or until frozen, and return the work done.

    ``heat`` falls by the factor ``exp(-cooling)`` in each unit of work.
    """
    done = 0.0
    walk.state.frozen = False
    while done < work and not walk.state.frozen:
        done += begin_epoch(graph, walk, heat * np.exp(-cooling * done), slack)
        done += _epoch(graph, walk, best, sieve)
    return done


@inlined
def _epoch(graph: Graph, walk: Walk, best: Packing, sieve: Sieve) -> float:
    """Some hundred proposals at one price."""
    state, packing, words = walk.state, walk.packing, walk.state.words
    random, wanted = state.random, 256 + 16 * words
    proposals = scans = flips = index = slot = 0
    thresholds = sieve.thresholds
    _lift_bars(sieve)
    excess = packing.total.weight - graph.capacity
    excess_sum, penalty = float(excess), penalty_of(excess, state)
    while proposals < wanted and scans < wanted * (_SCANS_PER_PROPOSAL + min(words, 64)):
        random = next_random(random)
        index = index + 1 if index + 1 < words else 0
        scans += 1
        passed = above(
            walk.gains, index * WORD, packing.bits[index], thresholds, random_field(random, 51, _DRAWS)
        )
        passed &= ~sieve.barred[index]
        if not passed:
            continue
        item = index * WORD + next_bit(passed, random_field(random, 45, WORD))
        evictions, weight_change, gain = evaluate(graph, walk, item)
        new_penalty = penalty_of(excess + weight_change, state)
        untested = (gain + penalty - new_penalty) * STEPS - rough_gain(walk, item)
        if untested > thresholds[random_field(random, 32, _DRAWS)]:
            move(graph, walk, best, item, evictions)
            excess, penalty = excess + weight_change, new_penalty
            flips += 1 + evictions
            for position in range(evictions):
                slot = _bar(sieve, slot, walk.evicted[position])
            if not contains(packing.bits, item):
                slot = _bar(sieve, slot, item)
        proposals += 1
        excess_sum += excess

    state.random, state.frozen = random, proposals < wanted
    work = end_epoch(graph, walk, best, excess_sum / (proposals + 1))
    return work + 0.003 * scans + proposals * (0.035 + 0.0015 * words) + flips * (0.01 + 0.0015 * words)


@inlined
def _bar(sieve: Sieve, slot: int, item: int) -> int:
    """Put the item in this slot of the ring, freeing the one that was there. Returns the next slot."""
    if len(sieve.latest) == 0:
        return 0
    if sieve.latest[slot] >= 0:
        toggle(sieve.barred, sieve.latest[slot])
    toggle(sieve.barred, item)
    sieve.latest[slot] = item
    return slot + 1 if slot + 1 < len(sieve.latest) else 0


@inlined
def _lift_bars(sieve: Sieve) -> None:
    for slot in range(len(sieve.latest)):
        sieve.latest[slot] = -1
    for index in range(len(sieve.barred)):
        sieve.barred[index] = 0
