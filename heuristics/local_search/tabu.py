"""Tabu search: always the best move that is not forbidden, with the capacity crossed at a price."""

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
    STEPS,
    Walk,
    begin_epoch,
    end_epoch,
    evaluate,
    move,
    next_random,
    penalty_of,
    random_field,
)
from heuristics.local_search.words import WORD, above_limit, contains, lowest, without_lowest
from heuristics.parameters import integer, real
from heuristics.stage import Stage

_HEAT = 0.15
"""There is no temperature here; this only sets the unit of gains and penalties."""
_LEAST_GAIN = -8000
_LONGEST_EPOCH = 40_000
"""In work. Where the penalty turns down most moves, each one evaluates every item of the core."""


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
        help="The share of moves that force in a random item of the core.",
    )


def _tabu(
    graph: Graph, best: Packing, params: TabuParams, budget: Budget, rng: np.random.Generator
) -> Iterator[float]:
    free_at = new_free_at(graph)
    rules = (params.tenure, params.stay, float(params.kick), float(params.slack))

    def one_round(walk: Walk, length: float) -> Iterator[float]:
        while length > 0:
            work = advance(graph, walk, best, free_at, *rules, min(CHUNK, length))
            length -= work
            yield work

    return search_in_rounds(graph, best, params, budget, rng, one_round)


def new_free_at(graph: Graph) -> NDArray[np.int64]:
    """The move from which each item may move again: never, for those that only pad the last words."""
    free_at = np.zeros(graph.rows.shape[1] * WORD, np.int64)
    free_at[len(graph.items) :] = np.iinfo(np.int64).max
    return free_at


@kernel
def advance(
    graph: Graph,
    walk: Walk,
    best: Packing,
    free_at: NDArray[np.int64],
    tenure: int,
    stay: int,
    kick: float,
    slack: float,
    work: float,
) -> float:
    """Move for about ``work``, and return the work done."""
    state, done = walk.state, 0.0
    while done < work:
        done += begin_epoch(graph, walk, _HEAT, slack)
        moves, excess_sum, end = 0, 0.0, done + _LONGEST_EPOCH
        while moves < 128 + 4 * state.words and done < end:
            moves += 1
            item, evaluated = _best_move(graph, walk, free_at)
            state.random = next_random(state.random)
            if item < 0 or random_field(state.random, 44, 2**20) < kick * 2**20:
                item = random_field(state.random, 20, 2**24) % min(state.words * WORD, len(graph.items))
            evictions = evaluate(graph, walk, item)[0]
            move(graph, walk, best, item, evictions)
            _forbid(walk, free_at, item, evictions, tenure, stay)
            excess_sum += walk.packing.total.weight - graph.capacity
            done += (evaluated + evictions + 2) * (0.025 + 0.0015 * state.words)
        done += end_epoch(graph, walk, best, excess_sum / moves)
    return done


@inlined
def _best_move(graph: Graph, walk: Walk, free_at: NDArray[np.int64]) -> tuple[int, int]:
    """The item to move, or -1 if all are forbidden; and how many moves were evaluated.

    Only moves whose gain alone beats the best so far are evaluated with their penalty.
    """
    state, bits = walk.state, walk.packing.bits
    excess = walk.packing.total.weight - graph.capacity
    penalty = penalty_of(excess, state)
    chosen, to_beat, evaluated = -1, float(_LEAST_GAIN), 0
    index = random_field(state.random, 32, 2**32) * state.words >> 32
    for _ in range(state.words):
        index = index + 1 if index + 1 < state.words else 0
        passed = above_limit(walk.gains, index * WORD, bits[index], np.int16(to_beat))
        while passed:
            item = index * WORD + lowest(passed)
            passed = without_lowest(passed)
            if free_at[item] <= state.moves:
                _, weight_change, gain = evaluate(graph, walk, item)
                score = (gain + penalty - penalty_of(excess + weight_change, state)) * STEPS
                evaluated += 1
                if score > to_beat:
                    chosen, to_beat = item, min(score, -_LEAST_GAIN)
                    passed &= above_limit(walk.gains, index * WORD, bits[index], np.int16(to_beat))
    return chosen, evaluated


@inlined
def _forbid(
    walk: Walk, free_at: NDArray[np.int64], item: int, evictions: int, tenure: int, stay: int
) -> None:
    state = walk.state
    state.random = next_random(state.random)
    until = state.moves + tenure + (random_field(state.random, 32, 2**32) * (tenure + 1) >> 32)
    free_at[item] = state.moves + stay if contains(walk.packing.bits, item) else until
    for position in range(evictions):
        free_at[walk.evicted[position]] = until


_run = as_run(_tabu)
warm_up = warm_up_with(_run, TabuParams())
STAGE = Stage(
    "tabu",
    "improvement",
    TabuParams,
    _run,
    warm_up,
    help="Compiled tabu search with add, drop and evicting moves, crossing the capacity at a price.",
)
