"""The LP and MIP solver HiGHS, through highspy."""

import math
import re
import tempfile
from pathlib import Path
from typing import Any, ClassVar

from tuner.core.answer import Answer, Status
from tuner.core.parameters import Categorical, Integer, Ordinal, Parameter, Real
from tuner.core.target import Params
from tuner.targets.solvers.declarations import count, on, switch
from tuner.targets.solvers.solver import Solver, spelt

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible or unbounded",
    "kTimeLimit": "unfinished",
}
_LISTED = re.compile(r"(?m)^# \[type: (\w+),(?:.*range: [\[{](.*), (.*)[\]}],)?.*\]\n(\w+) = (.*)$")
"""An entry in the file of options that HiGHS writes: type, low, high, name and default."""

PARAMETERS = [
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
    switch("mip_heuristic_run_feasibility_jump", True),
    switch("mip_find_analytic_centre", True),
    Categorical("solver", ["choose", "ipm"], default="choose"),
]
_NO_SUB_MIPS = {f"mip_heuristic_run_{name}": "off" for name in ("rins", "rens", "root_reduced_cost")}
_LEAN = {"mip_heuristic_run_feasibility_jump": "off", "mip_allow_restart": "off", "mip_pscost_minreliable": 0}


class Highs(Solver):
    title = "HiGHS"
    parameters = PARAMETERS
    suggested: ClassVar = {
        "no sub-MIPs": _NO_SUB_MIPS,
        "lean search": _NO_SUB_MIPS | _LEAN | {"mip_allow_cut_separation_at_nodes": "off"},
        "more heuristics": {"mip_heuristic_effort": 0.3},
    }
    suffixes = ".mps", ".lp"
    module = "highspy"
    installation = "Install it with: pip install 'dckp-tuner[highs]'"
    settings_file = "tuned.opt"
    loading = 'highs.readOptions("tuned.opt")  # or: highs --options_file tuned.opt model.mps'

    def options(self) -> dict[str, Parameter]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "all.opt")
            _quiet_solver().writeOptions(str(path))
            listed = _LISTED.findall(path.read_text(encoding="utf-8"))
        return {name: _declaration(kind, low, high, default) for kind, low, high, name, default in listed}

    def solve(self, instance: str, changes: Params, seed: int, seconds: float | None) -> Answer:
        import highspy

        highs = _quiet_solver()
        for name, value in {"threads": 1, "random_seed": seed, "time_limit": seconds, **changes}.items():
            if value is not None and highs.setOptionValue(name, spelt(value)) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses {name} = {value}")
        # Its reader of .lp files takes any other text for an empty model.
        if highs.readModel(instance) == highspy.HighsStatus.kError or not highs.getNumCol():
            raise self.unreadable(instance)
        highs.run()
        ending, info = highs.getModelStatus(), highs.getInfo()
        if (status := _STATUSES.get(ending.name)) is None:
            raise RuntimeError(f"HiGHS ended with the status {highs.modelStatusToString(ending)!r}")
        if status not in ("optimal", "unfinished"):
            return Answer(status)
        is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        value = info.objective_function_value if is_feasible else None
        is_mip = info.mip_node_count >= 0
        bound = info.mip_dual_bound if is_mip else value if status == "optimal" else None
        maximizes = highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize
        return Answer(status, value, bound if bound is not None and math.isfinite(bound) else None, maximizes)

    def native(self, changes: Params) -> str:
        return "".join(f"{name} = {spelt(value)}\n" for name, value in changes.items())


def _quiet_solver() -> Any:
    import highspy

    highs = highspy.Highs()
    highs.silent()
    return highs


def _declaration(kind: str, low: str, high: str, default: str) -> Parameter:
    if kind == "bool":
        return Categorical.unchecked(values=("on", "off"), default="on" if default == "true" else "off")
    if kind == "string":
        return Categorical.unchecked(values=(), default=default)
    numeric, cast = (Integer, int) if kind == "integer" else (Real, float)
    return numeric.unchecked(low=cast(low), high=cast(high), default=cast(default))
