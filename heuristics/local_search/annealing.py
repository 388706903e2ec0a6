"""Simulated annealing with reheating.

The search runs in rounds (see ``rounds``). Each round:

1. resets the temperature to ``temperature`` times the mean worth of a packed item;
2. makes Metropolis moves (see ``metropolis``), which drop an item, or add one and evict its neighbours;
3. cools geometrically, to ``cooling`` times the starting temperature, and ends early if the walk freezes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics.budget import Budget
from heuristics.local_search.graph import Graph, Packing
from heuristics.local_search.metropolis import metropolis_moves, new_move_filter
from heuristics.local_search.rounds import RoundParams, search_in_rounds
from heuristics.local_search.search import CHUNK, as_run, warm_up_with
from heuristics.local_search.walk import Walk
from heuristics.parameters import integer, real
from heuristics.stage import Stage


@dataclass(frozen=True)
class AnnealParams(RoundParams):
    temperature: float = real(
        0.17,
        0.08,
        0.5,
        log=True,
        minimum=1e-6,
        maximum=100,
        help="The temperature at the start of a round, relative to the mean worth of a packed item.",
    )
    cooling: float = real(
        0.7,
        0.2,
        1.0,
        minimum=0.001,
        maximum=1,
        help="The temperature at the end of a round, relative to that at its start.",
    )
    tenure: int = integer(
        5, 0, 16, help="How many of the most recently removed items may not be added again."
    )


def _anneal(
    graph: Graph, best: Packing, params: AnnealParams, budget: Budget, rng: np.random.Generator
) -> Iterator[float]:
    """Improve ``best`` in place by annealing, and yield the work of each chunk of moves."""
    # On a tiny instance the full tenure would leave nothing to move.
    move_filter = new_move_filter(graph, min(params.tenure, len(graph.items) // 8))

    def one_round(walk: Walk, length: float) -> Iterator[float]:
        rate, done = -math.log(params.cooling) / length, 0.0
        while done < length:
            temperature, chunk = params.temperature * math.exp(-rate * done), min(CHUNK, length - done)
            work = metropolis_moves(
                graph, walk, best, move_filter, temperature, rate, float(params.slack), chunk
            )
            done += work
            yield work
            if walk.state.frozen:
                return

    return search_in_rounds(graph, best, params, budget, rng, one_round)


run = as_run(_anneal)
warm_up = warm_up_with(run, AnnealParams())
STAGE = Stage(
    "anneal",
    "improvement",
    AnnealParams,
    run,
    warm_up,
    help="Compiled simulated annealing with add, drop and swap moves. "
    "The capacity may be exceeded at a penalty.",
)
