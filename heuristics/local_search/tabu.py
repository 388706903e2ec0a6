"""Tabu search with strategic oscillation: the capacity may be exceeded at a penalty.

The search runs in rounds (see ``rounds``). Each iteration:

1. finds the best move that is not tabu, penalty included, or with probability ``kick`` draws a random one;
2. makes it: drops the item, or adds it and evicts its neighbours;
3. makes removed items tabu for ``tenure`` to ``2 * tenure`` moves, and an added item for ``stay`` moves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heuristics.budget import Budget
from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import Graph, Packing
from heuristics.local_search.rounds import RoundParams, search_in_rounds
from heuristics.local_search.search import CHUNK, as_run, warm_up_with
from heuristics.local_search.walk import (
    GAIN_SCALE,
    Walk,
    begin_epoch,
    end_epoch,
    evaluate,
    move,
    next_random,
    penalty_of,
    random_bits,
)
from heuristics.local_search.words import WORD, contains, gains_above_limit, lowest, without_lowest
from heuristics.parameters import integer, real
from heuristics.stage import Stage

_NOMINAL_TEMPERATURE = 0.15
"""Tabu search has no temperature. This only sets the unit of gains and penalties."""
_LEAST_GAIN = -8000
_LONGEST_EPOCH = 40_000
"""In work. Where the penalty rejects most moves, each iteration evaluates every item of the core."""


@dataclass(frozen=True)
class TabuParams(RoundParams):
    tenure: int = integer(
        5,
        1,
        40,
        log=True,
        maximum=10**6,
        help="An item that leaves stays out for this many moves, and up to as many more at random.",
    )
    stay: int = integer(
        5, 0, 20, maximum=10**6, help="An item that enters is not dropped for this many moves."
    )
    kick: float = real(
        0.015,
        0.0002,
        0.1,
        log=True,
        maximum=1,
        help="The probability that a move is drawn at random, among the promising items.",
    )


def _tabu(
    graph: Graph, best: Packing, params: TabuParams, budget: Budget, rng: np.random.Generator
) -> Iterator[float]:
    """Improve ``best`` in place by tabu search, and yield the work of each chunk of moves."""
    tabu_until = new_tabu_until(graph)
    rules = (params.tenure, params.stay, float(params.kick), float(params.slack))

    def one_round(walk: Walk, length: float) -> Iterator[float]:
        while length > 0:
            work = tabu_moves(graph, walk, best, tabu_until, *rules, min(CHUNK, length))
            length -= work
            yield work

    return search_in_rounds(graph, best, params, budget, rng, one_round)


def new_tabu_until(graph: Graph) -> NDArray[np.int64]:
    """Return the move numbers until which items are tabu. Items that only pad the bit sets always are."""
    tabu_until = np.zeros(graph.rows.shape[1] * WORD, np.int64)
    tabu_until[len(graph.items) :] = np.iinfo(np.int64).max
    return tabu_until


@kernel
def tabu_moves(
    graph: Graph,
    walk: Walk,
    best: Packing,
    tabu_until: NDArray[np.int64],
    tenure: int,
    stay: int,
    kick: float,
    slack: float,
    work: float,
) -> float:
    """Make tabu search moves for about ``work``, and return the work done."""
    state, done = walk.state, 0.0
    while done < work:
        done += begin_epoch(graph, walk, _NOMINAL_TEMPERATURE, slack)
        moves, excess_sum, end = 0, 0.0, done + _LONGEST_EPOCH
        while moves < 128 + 4 * state.words and done < end:
            moves += 1
            item, evaluated = _best_move(graph, walk, tabu_until)
            state.random = next_random(state.random)
            if item < 0 or random_bits(state.random, 44, 2**20) < kick * 2**20:
                item = random_bits(state.random, 20, 2**24) % min(state.words * WORD, len(graph.items))
            evictions = evaluate(graph, walk, item)[0]
            move(graph, walk, best, item, evictions)
            _make_tabu(walk, tabu_until, item, evictions, tenure, stay)
            excess_sum += walk.packing.total.weight - graph.capacity
            done += (evaluated + evictions + 2) * (0.025 + 0.0015 * state.words)
        done += end_epoch(graph, walk, best, excess_sum / moves)
    return done


@inlined
def _best_move(graph: Graph, walk: Walk, tabu_until: NDArray[np.int64]) -> tuple[int, int]:
    """Return the item of the best move that is not tabu, or -1, and the number of moves evaluated.

    A move is evaluated with its penalty only if its gain alone beats the best score so far.
    """
    state, bits = walk.state, walk.packing.bits
    excess = walk.packing.total.weight - graph.capacity
    penalty = penalty_of(excess, state)
    chosen, to_beat, evaluated = -1, float(_LEAST_GAIN), 0
    index = random_bits(state.random, 32, 2**32) * state.words >> 32
    for _ in range(state.words):
        index = index + 1 if index + 1 < state.words else 0
        passed = gains_above_limit(walk.gains, index * WORD, bits[index], np.int16(to_beat))
        while passed:
            item = index * WORD + lowest(passed)
            passed = without_lowest(passed)
            if tabu_until[item] <= state.moves:
                _, weight_change, gain = evaluate(graph, walk, item)
                score = (gain + penalty - penalty_of(excess + weight_change, state)) * GAIN_SCALE
                evaluated += 1
                if score > to_beat:
                    chosen, to_beat = item, min(score, -_LEAST_GAIN)
                    passed &= gains_above_limit(walk.gains, index * WORD, bits[index], np.int16(to_beat))
    return chosen, evaluated


@inlined
def _make_tabu(
    walk: Walk, tabu_until: NDArray[np.int64], item: int, evictions: int, tenure: int, stay: int
) -> None:
    """Forbid reversing the move that was just made."""
    state = walk.state
    state.random = next_random(state.random)
    until = state.moves + tenure + (random_bits(state.random, 32, 2**32) * (tenure + 1) >> 32)
    tabu_until[item] = state.moves + stay if contains(walk.packing.bits, item) else until
    for position in range(evictions):
        tabu_until[walk.evicted[position]] = until


_run = as_run(_tabu)
warm_up = warm_up_with(_run, TabuParams())
STAGE = Stage(
    "tabu",
    "improvement",
    TabuParams,
    _run,
    warm_up,
    help="Compiled tabu search with add, drop and swap moves. The capacity may be exceeded at a penalty.",
)
