"""Simulated annealing: each round reheats the packing and cools it slowly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics.budget import Budget
from heuristics.local_search.graph import Graph, Packing
from heuristics.local_search.metropolis import new_sieve, wander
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
    tenure: int = integer(5, 0, 16, help="The items that left last, this many, may not come back yet.")


def _anneal(
    graph: Graph, best: Packing, params: AnnealParams, budget: Budget, rng: np.random.Generator
) -> Iterator[float]:
    # On a tiny instance the full tenure would leave nothing to move.
    sieve = new_sieve(graph, min(params.tenure, len(graph.items) // 8))

    def one_round(walk: Walk, length: float) -> Iterator[float]:
        rate, done = -math.log(params.cooling) / length, 0.0
        while done < length:
            heat, chunk = params.temperature * math.exp(-rate * done), min(CHUNK, length - done)
            work = wander(graph, walk, best, sieve, heat, rate, float(params.slack), chunk)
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
    help="Compiled simulated annealing with evicting moves, crossing the capacity at a price.",
)
