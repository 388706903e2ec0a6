"""HiGHS on generalised assignment problems. Time is the number of nodes and simplex iterations."""

import math
import random
from functools import cache
from typing import Any

import highspy

from benchmarks.tuners.scenario import Scenario
from tuner.core.target import Params
from tuner.space import Space
from tuner.targets.solvers.highs import PARAMETERS

UNCOUNTED = {"mip_heuristic_run_feasibility_jump": False, "mip_find_analytic_centre": False}
"""No counter shows their work, so they are off for every configuration."""
SPACE = Space(parameter for parameter in PARAMETERS if parameter.name not in (*UNCOUNTED, "solver"))


@cache
def assignment(instance: int, jobs: int = 8, agents: int = 3) -> Any:
    """Quick agents are dear, as in Chu and Beasley's type D. Capacities are 90% of an even share."""
    rng, model = random.Random(f"assignment {instance}"), highspy.Highs()
    model.silent()
    sizes = [[rng.randint(5, 40) for _ in range(jobs)] for _ in range(agents)]
    given = [[model.addBinary(obj=50 - size + rng.randint(-8, 8)) for size in row] for row in sizes]
    for choices in zip(*given, strict=True):
        model.addConstr(sum(choices) == 1)
    for row, taken in zip(sizes, given, strict=True):
        load = sum(size * x for size, x in zip(row, taken, strict=True))
        model.addConstr(load <= int(0.9 * sum(row) / agents))
    return model.getLp()


def solve(params: Params, instance: int, seed: int, limit: float) -> float:
    solver = highspy.Highs()
    solver.silent()
    settings = {**params, **UNCOUNTED, "threads": 1, "random_seed": seed % 2**31, "mip_rel_gap": 0}
    for name, value in settings.items():
        if solver.setOptionValue(name, str(value)) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses {name}={value}")
    solver.passModel(assignment(instance))
    solver.run()
    if solver.getModelStatus() not in (
        highspy.HighsModelStatus.kOptimal,
        highspy.HighsModelStatus.kInfeasible,
    ):
        return math.inf
    info = solver.getInfo()
    return 1 + max(info.mip_node_count, 0) + max(info.simplex_iteration_count, 0)


SCENARIO = Scenario(SPACE, solve, cutoff=1000)
