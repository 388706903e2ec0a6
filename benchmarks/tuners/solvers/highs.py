"""HiGHS on generalised assignment problems. Time is the number of nodes and simplex iterations."""

import math
import random
from functools import cache
from typing import Any

import highspy

from benchmarks.tuners.scenario import Scenario
from benchmarks.tuners.solvers.declarations import count, on, switch
from tuner.core.target import Params
from tuner.space import Categorical, Ordinal, Real, Space

SPACE = Space(
    [
        switch("presolve", True),
        switch("mip_root_presolve_only", False, on("presolve")),
        switch("mip_allow_restart", True, on("presolve")),
        Ordinal("mip_lifting_for_probing", [-1, 0, 1], default=-1, when=on("presolve")),
        switch("mip_detect_symmetry", True),
        switch("mip_allow_cut_separation_at_nodes", True),
        count("mip_lp_age_limit", 1, 100, 10),
        count("mip_pool_age_limit", 1, 300, 30),
        count("mip_pool_soft_limit", 1, 10_000, 10_000),
        Ordinal("mip_pscost_minreliable", [0, 1, 2, 4, 8, 16], default=8),
        Real("mip_heuristic_effort", 0, 1, default=0.05),
        switch("mip_heuristic_run_rins", True),
        switch("mip_heuristic_run_rens", True),
        switch("mip_heuristic_run_root_reduced_cost", True),
        switch("mip_heuristic_run_zi_round", False),
        switch("mip_heuristic_run_shifting", False),
        Categorical("simplex_scale_strategy", [0, 1, 2, 3, 4], default=2),
        Categorical("simplex_dual_edge_weight_strategy", [-1, 0, 1, 2]),
        count("simplex_update_limit", 5, 5000, 5000),
    ]
)
UNCOUNTED = {"mip_heuristic_run_feasibility_jump": False, "mip_find_analytic_centre": False}
"""No counter shows their work, so they are off for every configuration."""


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
