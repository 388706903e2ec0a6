"""The scenarios by name."""

from collections.abc import Callable
from functools import partial

from benchmarks.tuners import annealing, evolution, knapsack
from benchmarks.tuners.scenario import Scenario

SCENARIOS: dict[str, Callable[[], Scenario]] = {
    "tsp": annealing.scenario,
    "tabu-set-I": partial(knapsack.tabu_search, "set-I"),
    "pipeline-SC": partial(knapsack.whole_pipeline, "SC"),
    "evolution": evolution.scenario,
    "tabu-R15": partial(knapsack.tabu_search, "R15"),
    "pipeline-C15": partial(knapsack.whole_pipeline, "C15"),
}
"""The racer was developed on the first three only."""
