"""One SCIP model of an instance: built once, then changed and solved as often as needed.

Use it inside ``isolation.isolated``, which enforces the time limit and handles Ctrl-C.
"""

import math
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heuristics import filling
from heuristics.budget import Budget
from heuristics.scip import fixing
from heuristics.scip.formulation import formulate
from heuristics.scip.isolation import MemoryLimitError
from heuristics.scip.meter import WorkMeter
from heuristics.scip.settings import FAST_SETTINGS, Native, Settings
from heuristics.scip.trust import bounds_are_trusted
from heuristics.stage import Items
from instances.instance import Instance

_INTEGRALITY = 1e-6
_LARGEST_INT = 2**31 - 1
_MOST_OVERWEIGHT_CUTS = 20
_MEMORY_MEGABYTES = 1500
"""Without a memory limit from the user, SCIP stops at this size and returns its incumbent."""
_MOST_MEGABYTES = 2**40

_SPARE_MODELS: list[Any] = []
"""Empty SCIP models, created before forking, so that no child spends milliseconds on loading plug-ins."""


@dataclass(frozen=True)
class SolveResult:
    """The outcome of one solve."""

    values: NDArray[np.float64]
    """The best solution's value for each item; all zero if none was found."""
    items: Items
    """The items at 1, checked in integers and repaired if necessary."""
    solved: bool = False
    """Whether the solve finished before any limit."""
    bound: int | None = None
    """An upper bound for the model as it stands, or None if SCIP's arithmetic cannot be trusted."""


def warm_up() -> None:
    import pyscipopt

    _SPARE_MODELS.append(pyscipopt.Model())
    _sub_solve_node_limits()
    filling.warm_up()
    fixing.warm_up()


def build_model(
    instance: Instance, model: str, budget: Budget, settings: Settings = FAST_SETTINGS, native: Native = ()
) -> "Model | None":
    """Return a model, or None if there are no items or too little work is left to build it."""
    if instance.n == 0 or budget.work_left < len(instance.conflicts) // 4 + 4 * instance.n:
        return None
    return Model(instance, model, budget, settings, native)


class Model:
    """A SCIP model of an instance, in which all variables start continuous."""

    def __init__(
        self, instance: Instance, model: str, budget: Budget, settings: Settings, native: Native
    ) -> None:
        import pyscipopt

        self.instance, self._budget = instance, budget
        formulation = formulate(instance, model)
        budget.spend(1000 + formulation.work)
        self._safe = formulation.safe
        self._trusted = formulation.safe and bounds_are_trusted(native)
        self._meter = WorkMeter(formulation, instance.n, settings)
        self._scip = scip = _SPARE_MODELS.pop() if _SPARE_MODELS else pyscipopt.Model()
        scip.hideOutput()
        # The file has no name, so a killed process leaves nothing behind.
        with tempfile.TemporaryFile("w+") as file:
            file.write(formulation.text)
            file.seek(0)
            scip.readProblem(f"/dev/fd/{file.fileno()}", "lp")
        self._variables = sorted(scip.getVars(), key=lambda variable: int(variable.name[1:]))
        self._configure(settings, native)
        self._on_solution: Callable[[Items], object] | None = None
        self._on_bound: Callable[[int], object] | None = None
        self._to_beat: int | None = None
        events = pyscipopt.SCIP_EVENTTYPE
        scip.attachEventHandlerCallback(self._solution_found, [events.BESTSOLFOUND], "incumbents")
        scip.attachEventHandlerCallback(self._bound_improved, [events.DUALBOUNDIMPROVED], "bounds")
        if budget.work_left < math.inf:
            steps = [events.NODESOLVED, events.LPEVENT, events.DUALBOUNDIMPROVED]
            scip.attachEventHandlerCallback(self._step_made, steps, "work")
            _call_in_each_root_cut_round(scip, lambda: self._step_made(scip, None))

    def make_binary(self, items: Items) -> None:
        for item in items.tolist():
            self._scip.chgVarType(self._variables[item], "B")

    def fix(self, items: Items, value: int) -> None:
        for item in items.tolist():
            self._scip.chgVarLb(self._variables[item], value)
            self._scip.chgVarUb(self._variables[item], value)

    def require(self, items: Items, at_least: int) -> Any:
        """Add the row ``sum(x[items]) >= at_least``, and return it for ``remove``."""
        return self._scip.addCons(self._count(items) >= at_least)

    def remove(self, row: Any) -> None:
        self._scip.delCons(row)

    def set_cutoff(self, profit: int) -> None:
        """Search only for solutions of more than ``profit``. Do nothing if the profits had to be scaled."""
        if self._safe:
            self._to_beat = profit
            self._scip.setObjlimit(profit)

    def solve(
        self,
        budget: Budget,
        start: Items | None = None,
        on_solution: Callable[[Items], object] | None = None,
        on_bound: Callable[[int], object] | None = None,
    ) -> SolveResult:
        """Solve within ``budget``, from a warm ``start`` if given, with a callback at each improvement.

        If SCIP's optimum is overweight within its tolerance, it is cut off and the solve repeated.
        """
        self._budget, self._on_solution, self._on_bound = budget, on_solution, on_bound
        result = self._solve_once(start)
        for _ in range(_MOST_OVERWEIGHT_CUTS):
            ones = _ones(result.values)
            if not result.solved or self.instance.weights[ones].sum() <= self.instance.capacity:
                break
            self._scip.addCons(self._count(ones) <= len(ones) - 1)
            again = self._solve_once(start)
            if not again.solved:
                return SolveResult(result.values, result.items)
            result = again
        return result

    def _solve_once(self, start: Items | None) -> SolveResult:
        scip, budget = self._scip, self._budget
        nothing = SolveResult(np.zeros(self.instance.n), filling.NO_ITEMS)
        if budget.exhausted or budget.work_left <= self._meter.set_up:
            budget.spend(min(budget.work_left, self._meter.set_up))
            return nothing
        self._meter.start(budget)
        self._set_limits()
        if start is not None:
            solution = scip.createSol()
            for item in start.tolist():
                scip.setSolVal(solution, self._variables[item], 1.0)
            scip.addSol(solution)
        try:
            scip.optimizeNogil()
        except Exception:  # PySCIPOpt's type for numerical trouble in the LP solver.
            solved, bound = False, None
        else:
            self._meter.charge(scip, budget)
            status, memory_limit = scip.getStatus(), budget.progress.memory_limit
            if status == "memlimit" and memory_limit:
                raise MemoryLimitError(memory_limit)
            if status == "infeasible":  # Nothing beats the cutoff.
                solved, bound = True, self._to_beat if self._trusted else None
            else:
                solved, bound = status == "optimal", self._bound()
        result = replace(nothing, solved=solved and self._to_beat is not None, bound=bound)
        if scip.getNSols():
            values = self._best_values()
            items = self._feasible_items(values)
            if bound is not None and bound < filling.profit_of(self.instance, items):
                self._trusted, bound = False, None
            result = SolveResult(values, items, solved, bound)
        scip.freeTransform()
        return result

    def _configure(self, settings: Settings, native: Native) -> None:
        scip, memory_limit = self._scip, self._budget.progress.memory_limit
        settings.apply(scip)
        megabytes = min(memory_limit / 2**20, _MOST_MEGABYTES) if memory_limit else _MEMORY_MEGABYTES
        scip.setParams({"misc/catchctrlc": False, "lp/threads": 1, "limits/memory": megabytes})
        if not self._safe:
            # The knapsack handler's tables grow with the capacity, past any limit.
            scip.setParam("constraints/linear/upgrade/knapsack", False)
        scip.setParams(dict(native))
        self._node_limits = {name: scip.getParam(name) for name in _sub_solve_node_limits()}

    def _set_limits(self) -> None:
        budget = self._budget
        self._scip.setParam("limits/time", min(budget.seconds_left, 1e20))
        if budget.work_left < math.inf:
            iterations = min(int(budget.work_left / self._meter.per_iteration) + 1, _LARGEST_INT)
            self._scip.setParams({"lp/iterlim": iterations, "lp/rootiterlim": iterations})
            nodes = self._meter.sub_solve_nodes(budget)
            self._scip.setParams({name: min(limit, nodes) for name, limit in self._node_limits.items()})
            if not self._meter.affords_table(self.instance, budget):
                self._scip.setParam("constraints/knapsack/dualpresolving", False)

    def _bound(self) -> int | None:
        """Return SCIP's dual bound as a whole number, or None if it cannot be trusted."""
        bound = self._scip.getDualbound()
        # If SCIP is stopped just before a restart, it has no nodes and reports its incumbent as its bound.
        if self._scip.getStatus() != "optimal" and bound <= self._scip.getPrimalbound():
            return None
        return math.floor(bound + 1e-3 + 1e-7 * bound) if self._trusted and 0 <= bound < 1e18 else None

    def _count(self, items: Items) -> Any:
        from pyscipopt import quicksum

        return quicksum(self._variables[item] for item in items.tolist())

    def _best_values(self) -> NDArray[np.float64]:
        solution = self._scip.getBestSol()
        return np.array([self._scip.getSolVal(solution, variable) for variable in self._variables])

    def _feasible_items(self, values: NDArray[np.float64]) -> Items:
        ones = _ones(values)
        return filling.fill(self.instance, ones[filling.descending(filling.ratios(self.instance)[ones])])

    def _solution_found(self, scip: Any, event: Any) -> None:
        if self._on_solution:
            self._meter.charge(scip, self._budget)
            self._on_solution(self._feasible_items(self._best_values()))
            if self._budget.optimal:
                scip.setParam("limits/time", 0)

    def _bound_improved(self, scip: Any, event: Any) -> None:
        running = scip.getStageName() == "SOLVING" and scip.getStatus() == "unknown"
        if self._on_bound and running and (bound := self._bound()) is not None:
            self._meter.charge(scip, self._budget)
            self._on_bound(bound)

    def _step_made(self, scip: Any, event: Any) -> None:
        self._meter.charge(scip, self._budget)
        if self._budget.work_left <= 0 or self._budget.progress.stopped():
            scip.setParam("limits/time", 0)


def _call_in_each_root_cut_round(scip: Any, callback: Callable[[], None]) -> None:
    """Add a separator that only calls back, as SCIP has no event for a round that does not move the bound."""
    import pyscipopt

    class Hook(pyscipopt.Sepa):
        def sepaexeclp(self) -> dict[str, Any]:
            callback()
            return {"result": pyscipopt.SCIP_RESULT.DIDNOTRUN}

    scip.includeSepa(Hook(), "work", "checks the work limit", priority=10**6, freq=0)


@cache
def _sub_solve_node_limits() -> tuple[str, ...]:
    """Return the parameters that limit the nodes of the plug-ins that solve a copy of the problem."""
    import pyscipopt

    names = (_SPARE_MODELS[-1] if _SPARE_MODELS else pyscipopt.Model()).getParams()
    pattern = r"(heuristics|separating)/\w+/(maxnodes|m(in|ax)nodelimit)|constraints/components/nodelimit"
    return tuple(name for name in names if re.fullmatch(pattern, name))


def _ones(values: NDArray[np.float64]) -> Items:
    return np.flatnonzero(values >= 1 - 10 * _INTEGRALITY)
