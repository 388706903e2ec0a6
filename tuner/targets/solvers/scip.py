"""The MIP solver SCIP, through PySCIPOpt. Its parameter a/b is called a.b here."""

import tempfile
from pathlib import Path
from typing import Any, ClassVar

from tuner.core.answer import Answer, Status
from tuner.core.parameters import Categorical, Ordinal, Parameter, Real
from tuner.core.scip import native_parameters
from tuner.core.target import Params
from tuner.targets.solvers.declarations import count, on, switch
from tuner.targets.solvers.solver import Solver

RULES = ["relpscost", "pscost", "mostinf", "leastinf", "fullstrong", "inference", "random"]
SELECTORS = ["estimate", "bfs", "dfs", "hybridestim", "breadthfirst"]
BY_RELIABILITY = "rule == 'relpscost'"
EFFORTS = ["off", "fast", "default", "aggressive"]
_PRIORITIES = {"rule": "branching/{}/priority", "selector": "nodeselection/{}/stdpriority"}
"""SCIP uses the branching rule and the node selector of the highest priority."""
_EFFORT_SETTERS = {"presolving": "setPresolve", "heuristics": "setHeuristics", "separating": "setSeparating"}
_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible or unbounded",
}

TREE_SEARCH = [
    Categorical("rule", RULES),
    Categorical("selector", SELECTORS),
    Categorical("nodeselection.childsel", list("hduplri")),
    Categorical("branching.scorefunc", list("psq")),
    Real("branching.scorefac", 0, 1, default=0.167, when="branching.scorefunc == 's'"),
    Real("branching.relpscost.maxreliable", 0, 8, default=5, when=BY_RELIABILITY),
    Real("branching.relpscost.minreliable", 0, 4, default=1, when=BY_RELIABILITY),
    count("branching.relpscost.initcand", 1, 200, 100, BY_RELIABILITY),
    count("branching.relpscost.maxlookahead", 1, 20, 9, BY_RELIABILITY),
    Categorical("lp.pricing", list("lafpsqd")),
    Categorical("lp.initalgorithm", list("spd")),
    Categorical("lp.resolvealgorithm", list("spd")),
    switch("conflict.enable", True),
    Categorical("conflict.useboundlp", list("bocd"), when=on("conflict.enable")),
    switch("propagating.redcost.continuous", False),
    count("propagating.redcost.freq", 1, 20, 1),
    count("propagating.pseudoobj.freq", 1, 20, 1),
]
PARAMETERS = [
    *(Ordinal(name, EFFORTS, default="default") for name in _EFFORT_SETTERS),
    Categorical("presolving.maxrestarts", [-1, 0], default=-1, when="presolving != 'off'"),
    *TREE_SEARCH,
]


class Scip(Solver):
    title = "SCIP"
    parameters = PARAMETERS
    suggested: ClassVar = {
        "fast": dict.fromkeys(_EFFORT_SETTERS, "fast"),
        "no cuts": {"separating": "off", "heuristics": "fast", "presolving.maxrestarts": 0},
        "plain search": {"separating": "off", "heuristics": "off", "presolving": "off", "rule": "pscost"},
        "more heuristics": {"heuristics": "aggressive"},
    }
    suffixes = ".mps", ".lp", ".cip", ".opb", ".wbo", ".cnf", ".fzn", ".nl", ".osil", ".pip", ".rlp", ".zpl"
    module = "pyscipopt"
    installation = "Install it with: pip install pyscipopt"
    settings_file = "tuned.set"
    loading = 'model.readParams("tuned.set")  # or: scip -s tuned.set -f model.mps'

    def options(self) -> dict[str, Parameter]:
        own = {name.replace("/", "."): option for name, option in native_parameters().items()}
        own |= {name: switch(name, o.default) for name, o in own.items() if isinstance(o.default, bool)}
        composite = {p.name: p for p in PARAMETERS if "." not in p.name}
        for name, priority in _PRIORITIES.items():
            choice: Any = composite[name]
            present = [value for value in choice.values if priority.format(value) in native_parameters()]
            composite[name] = choice.unchecked_copy(values=present, default=choice.default_value())
        return own | composite

    def solve(self, instance: str, changes: Params, seed: int, seconds: float | None) -> Answer:
        model = _configured(changes)
        model.setParam("randomization/randomseedshift", seed % 10**9)  # SCIP adds its own seeds to it
        if seconds:
            model.setParams({"limits/time": seconds, "timing/clocktype": 1})  # 1 is CPU time
        try:
            model.readProblem(instance)
        except Exception:  # PySCIPOpt raises OSError or plain Exception, and SCIP prints the cause
            raise self.unreadable(instance) from None
        if not model.getNVars():  # the reader of .lp files takes any other text for an empty model
            raise self.unreadable(instance)
        model.optimize()
        status = _STATUSES.get(model.getStatus(), "unfinished")
        if status not in ("optimal", "unfinished"):
            return Answer(status)
        value, bound = (
            None if model.isInfinity(abs(number)) else number
            for number in (model.getPrimalbound(), model.getDualbound())
        )
        return Answer(status, value, bound, model.getObjectiveSense() == "maximize")

    def native(self, changes: Params) -> str:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, self.settings_file)
            _configured(changes).writeParams(str(path), comments=False, onlychanged=True, verbose=False)
            lines = [line for line in path.read_text(encoding="utf-8").splitlines() if line]
        summary = [f"# {name} = {value}" for name, value in changes.items() if "." not in name]
        return "".join(f"{line}\n" for line in summary + lines)


def _configured(changes: Params) -> Any:
    """Return an empty, quiet model with these settings."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    for name, setter in _EFFORT_SETTERS.items():  # first, as each sets many of the other parameters
        if name in changes:
            getattr(model, setter)(getattr(pyscipopt.SCIP_PARAMSETTING, changes[name].upper()))
    for name, value in changes.items():
        if name in _PRIORITIES:
            model.setParam(_PRIORITIES[name].format(value), 10**6)
        elif name not in _EFFORT_SETTERS:
            model.setParam(name.replace(".", "/"), {"on": True, "off": False}.get(value, value))
    return model
