"""Simulated annealing in cycles of growing length, with the capacity crossed at a self-adjusting price."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics.budget import Budget
from heuristics.local_search.exchange import fill
from heuristics.local_search.graph import Graph, Packing
from heuristics.local_search.pricing import find_price
from heuristics.local_search.search import CHUNK, as_run, warm_up_with
from heuristics.local_search.walk import Walk, new_walk, wander
from heuristics.parameters import real
from heuristics.stage import Stage

_QUENCH_SHARE = 0.1
_QUENCH_RATIO = 0.1


@dataclass(frozen=True)
class AnnealParams:
    temperature: float = real(
        0.22,
        0.08,
        0.6,
        log=True,
        maximum=100,
        help="The temperature at the start of a cycle, relative to the mean worth of a packed item.",
    )
    cooling: float = real(
        0.6,
        0.15,
        1.0,
        minimum=0.001,
        maximum=1,
        help="The temperature at the end of a cycle, relative to that at its start.",
    )
    slack: float = real(
        2.0,
        0.4,
        8.0,
        log=True,
        maximum=1000,
        help="How far the weight strays from the capacity, in mean weights of a packed item.",
    )
    cycle: float = real(
        5.0, 0.5, 500.0, log=True, help="The work of the first cycle, per item of the instance."
    )
    growth: float = real(
        1.3, 1.0, 3.0, minimum=1, maximum=100, help="The factor by which each cycle is longer than the last."
    )


def _anneal(
    graph: Graph, best: Packing, params: AnnealParams, budget: Budget, rng: np.random.Generator
) -> Iterator[float]:
    price, work = find_price(graph, best)
    yield work
    walk = new_walk(graph, price, rng)
    _assign(walk.packing, best)
    length = params.cycle * len(graph.items)
    while True:
        yield from _cycle(graph, walk, best, params, max(min(length, 0.9 * budget.left), 50))
        length *= params.growth


def _cycle(graph: Graph, walk: Walk, best: Packing, params: AnnealParams, length: float) -> Iterator[float]:
    """Cool slowly, then quench, then fill up the best that was met."""
    _assign(walk.promising, None)
    final_heat, quench = params.temperature * params.cooling, _QUENCH_SHARE * length
    yield from _cool(graph, walk, best, params.temperature, params.cooling, params.slack, length - quench)
    price = walk.state.price
    yield from _cool(graph, walk, best, final_heat, _QUENCH_RATIO, params.slack, quench)
    walk.state.price = price
    yield from fill(graph, walk.promising, best)


def _cool(
    graph: Graph, walk: Walk, best: Packing, heat: float, ratio: float, slack: float, length: float
) -> Iterator[float]:
    rate, done = -math.log(ratio) / length, 0.0
    while done < length:
        work = wander(
            graph, walk, best, heat * math.exp(-rate * done), rate, slack, min(CHUNK, length - done)
        )
        done += work
        yield work
        if walk.state.frozen:
            return


def _assign(target: Packing, source: Packing | None) -> None:
    target.bits[:] = 0 if source is None else source.bits
    target.total.profit = 0 if source is None else source.total.profit
    target.total.weight = 0 if source is None else source.total.weight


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
