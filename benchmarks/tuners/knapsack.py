"""DCKP scenarios: a tabu search and the pipeline, under a work limit, on small generated instances."""

from collections.abc import Callable

import numpy as np

from benchmarks.tuners import tabu
from benchmarks.tuners.scenario import Scenario
from heuristics import pipeline
from instances.families import Recipe
from instances.instance import Instance
from tuner.core.target import Params
from tuner.dckp.space import pipeline_space
from tuner.space import Space

WORK = 600
MOVES = 800
TRAINING, HELD_OUT = 36, 24

RECIPES = {
    "set-I": [Recipe(n, 3 * n, d, (1, 100), True) for n in (150, 250) for d in (0.05, 0.1, 0.2)],
    "R15": [Recipe(n, 15000, d, (20, 100), False) for n in (200, 300) for d in (0.1, 0.2, 0.4)],
    "C15": [Recipe(n, 15000, d, (20, 100), True) for n in (120, 200) for d in (0.1, 0.2, 0.4)],
    "SC": [Recipe(n, 4 * n, d, (1, 100), True) for n in (150, 250) for d in (0.01, 0.03, 0.08)],
}
"""The families' recipes, scaled down until a millisecond of search is worth tuning."""


def tabu_search(family: str) -> Scenario:
    return _scenario(
        family,
        tabu.SPACE,
        lambda instance, params, effort, seed: tabu.best_profit(instance, params, effort * MOVES, seed),
    )


def whole_pipeline(family: str) -> Scenario:
    """Every stage and parameter: a large conditional space with a good default and mostly poor choices."""

    def profit(instance: Instance, params: Params, effort: int, seed: int) -> int:
        return pipeline.solve(instance, params, work_limit=effort * WORK, seed=seed).solution.profit

    return _scenario(family, pipeline_space(), profit)


def _scenario(family: str, space: Space, profit: Callable[[Instance, Params, int, int], int]) -> Scenario:
    """Costs are gaps, in percent, to the profit of one run of the default with twenty times the effort."""
    recipes = RECIPES[family] * ((TRAINING + HELD_OUT) // len(RECIPES[family]))
    rng = np.random.default_rng(3)
    instances = [recipe.draw(rng) for recipe in recipes]
    entries = [(instance, profit(instance, space.default(), 20, 0)) for instance in instances]

    def gap(params: Params, entry: tuple[Instance, int], seed: int) -> float:
        instance, reference = entry
        return 100 * (reference - profit(instance, params, 1, seed)) / reference

    strata = [f"{recipe.n} {recipe.density}" for recipe in recipes[:TRAINING]]
    return Scenario(space, [space.default()], entries[:TRAINING], strata, entries[TRAINING:], gap)
