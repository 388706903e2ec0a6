"""Make SCIP faster on set covering problems, and test the speed-up on others: python faster_scip.py"""

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

import tuner

EFFORTS = ["off", "fast", "default", "aggressive"]
SPACE = tuner.Space(
    [
        tuner.Ordinal("presolving", EFFORTS, default="default"),
        tuner.Ordinal("heuristics", EFFORTS, default="default"),
        tuner.Ordinal("cuts", EFFORTS, default="default"),
        tuner.Categorical("branching", ["relpscost", "pscost", "inference", "mostinf"], default="relpscost"),
        tuner.Categorical("nodes", ["estimate", "bfs", "dfs"], default="estimate"),
        tuner.Categorical("restarts", [True, False], default=True),
        tuner.Categorical("conflicts", [True, False], default=True),
    ]
)


def set_cover(rows: int, number: int) -> Model:
    """Cover each row by a cheapest choice of columns, as in Balas and Ho (1980)."""
    rng, model = np.random.default_rng(number), Model()
    columns = [model.addVar(vtype="B", obj=int(cost)) for cost in rng.integers(1, 101, 2 * rows)]
    for _ in range(rows):
        covering = rng.choice(len(columns), len(columns) // 20, replace=False)
        model.addCons(quicksum(columns[column] for column in covering) >= 1)
    return model


def solve(params: dict, instance: tuple[int, int], seed: int) -> bool:
    """Whether SCIP proved an optimum. The tuner measures the time, and ends a run that takes too long."""
    model = set_cover(*instance)
    model.hideOutput()
    model.setPresolve(getattr(SCIP_PARAMSETTING, params["presolving"].upper()))
    model.setHeuristics(getattr(SCIP_PARAMSETTING, params["heuristics"].upper()))
    model.setSeparating(getattr(SCIP_PARAMSETTING, params["cuts"].upper()))
    model.setParam(f"branching/{params['branching']}/priority", 10**6)
    model.setParam(f"nodeselection/{params['nodes']}/stdpriority", 10**6)
    model.setParam("randomization/randomseedshift", seed % 10**6)
    if not params["restarts"]:
        model.setParam("presolving/maxrestarts", 0)
    if not params["conflicts"]:
        model.setParam("conflict/enable", False)
    model.optimize()
    return model.getStatus() == "optimal"


def main(rows: int = 160, instances: int = 48, solver_time: float = 60) -> None:
    study = tuner.tune(
        solve,
        space=SPACE,
        instances=[(rows, number) for number in range(instances)],
        objective="runtime",
        time_limit=5,
        memory_limit="1GB",
        solver_time=solver_time,
        jobs=2,
        out="runs/faster-scip",
    )
    print(study.best)
    print(tuner.validate(study).verdict)


if __name__ == "__main__":
    main()
