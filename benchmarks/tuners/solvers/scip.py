"""SCIP on multidimensional knapsacks. Time is the number of nodes and simplex iterations."""

import math
import random
from functools import cache
from typing import Any

from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from benchmarks.tuners.scenario import Scenario
from tuner.core.target import Params
from tuner.space import Integer, Space
from tuner.targets.solvers.declarations import count, on, switch
from tuner.targets.solvers.scip import TREE_SEARCH

HEURISTICS = {
    "simplerounding": 1,
    "rounding": 1,
    "shifting": 10,
    "zirounding": 1,
    "oneopt": 1,
    "fracdiving": 10,
}
"""With their default frequencies."""

SPACE = Space(
    [
        *TREE_SEARCH,
        *(switch(name, True) for name in HEURISTICS),
        *(count(f"heuristics.{name}.freq", 1, 20, every, on(name)) for name, every in HEURISTICS.items()),
        Integer("separating.maxroundsroot", 0, 5, default=5),
    ]
)


@cache
def _solver() -> Any:
    """Loading the plugins takes longer than a run, so all runs share one solver."""
    model = Model()
    model.hideOutput()
    return model


def _pose(model: Any, instance: int, items: int = 16, rows: int = 3) -> None:
    rng = random.Random(f"knapsack {instance}")
    weights = [[rng.randint(1, 100) for _ in range(items)] for _ in range(rows)]
    model.freeProb()
    model.createProbBasic()
    profits = [sum(column) // rows + rng.randint(1, 50) for column in zip(*weights, strict=True)]
    taken = [model.addVar(vtype="B", obj=-profit) for profit in profits]
    for row in weights:
        model.addCons(quicksum(weight * x for weight, x in zip(row, taken, strict=True)) <= sum(row) // 2)


def solve(params: Params, instance: int, seed: int, limit: float) -> float:
    model = _solver()
    _pose(model, instance)
    model.resetParams()
    # Plugins whose work no counter shows are off, for the default as for every other configuration.
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    settings = {
        name.replace(".", "/"): {"on": True, "off": False}.get(str(value), value)
        for name, value in params.items()
        if "." in name
    }
    model.setParams(
        settings
        | {
            f"branching/{params['rule']}/priority": 10**6,
            f"nodeselection/{params['selector']}/stdpriority": 10**6,
            "randomization/permutationseed": seed % 2**31,
            "randomization/permutevars": True,
            "limits/totalnodes": math.ceil(limit),
            "timing/enabled": False,
        }
    )
    model.optimize()
    if model.getStatus() != "optimal":
        return math.inf
    return model.getNTotalNodes() + model.getNLPIterations() + model.getNStrongbranchLPIterations()


SCENARIO = Scenario(SPACE, solve, cutoff=1000)
