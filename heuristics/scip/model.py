"""One SCIP model of an instance: built once, then changed and solved as often as needed.

Use it inside ``isolation.isolated``, which enforces the time limit and handles Ctrl-C.
"""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heuristics import filling
from heuristics.budget import Budget
from heuristics.scip import fixing
from heuristics.scip.formulation import formulate
from heuristics.scip.isolation import MemoryLimitError
from heuristics.scip.meter import Meter
from heuristics.scip.settings import FAST_SETTINGS, Native, Settings, loosens_tolerances
from heuristics.stage import Items
from instances.instance import Instance

_INTEGRALITY = 1e-6
_LARGEST_INT = 2**31 - 1
_MOST_OVERWEIGHT_CUTS = 20
_MEMORY_MEGABYTES = 1500
"""Without a memory limit, SCIP ends here with what it has."""
_MOST_MEGABYTES = 2**40

_UNUSED: list[Any] = []
"""An empty SCIP model. Loading its plug-ins takes milliseconds, which each forked process is so spared."""


@dataclass(frozen=True)
class Answer:
    """How a solve ended."""

    values: NDArray[np.float64]
    """The best solution's value for each item; all zero if none was found."""
    items: Items
    """Those at 1, checked and if need be repaired in integers."""
    solved: bool = False
    """No limit cut the solve short."""
    bound: int | None = None
    """On the profit within the model as it stands, where SCIP's arithmetic can be trusted."""


def warm_up() -> None:
    import pyscipopt

    _UNUSED.append(pyscipopt.Model())
    filling.warm_up()
    fixing.warm_up()


def build_model(
    instance: Instance, model: str, budget: Budget, settings: Settings = FAST_SETTINGS, native: Native = ()
) -> "Model | None":
    """None if there are no items, or if the work left would not even pay for building."""
    if instance.n == 0 or budget.work_left < len(instance.conflicts) // 4 + 4 * instance.n:
        return None
    return Model(instance, model, budget, settings, native)


class Model:
    """All variables start continuous."""

    def __init__(
        self, instance: Instance, model: str, budget: Budget, settings: Settings, native: Native
    ) -> None:
        import pyscipopt

        self.instance, self._budget = instance, budget
        formulation = formulate(instance, model)
        budget.spend(1000 + formulation.work)
        self._safe = formulation.safe
        self._trusted = formulation.safe and not loosens_tolerances(native)
        self._meter = Meter(formulation, instance.n, settings)
        self._scip = scip = _UNUSED.pop() if _UNUSED else pyscipopt.Model()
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

    def make_binary(self, items: Items) -> None:
        for item in items.tolist():
            self._scip.chgVarType(self._variables[item], "B")

    def fix(self, items: Items, value: int) -> None:
        for item in items.tolist():
            self._scip.chgVarLb(self._variables[item], value)
            self._scip.chgVarUb(self._variables[item], value)

    def require(self, items: Items, at_least: int) -> Any:
        """Add the row "so many of these items are chosen", and return it for ``remove``."""
        return self._scip.addCons(self._count(items) >= at_least)

    def remove(self, row: Any) -> None:
        self._scip.delCons(row)

    def demand_more_than(self, profit: int) -> None:
        """Cut off the solutions of no greater profit, unless the profits had to be scaled."""
        if self._safe:
            self._to_beat = profit
            self._scip.setObjlimit(profit)

    def solve(
        self,
        budget: Budget,
        start: Items | None = None,
        on_solution: Callable[[Items], object] | None = None,
        on_bound: Callable[[int], object] | None = None,
    ) -> Answer:
        """Solve within ``budget``, from a warm ``start`` if given. The callbacks see each improvement."""
        self._budget, self._on_solution, self._on_bound = budget, on_solution, on_bound
        answer = self._solve_once(start)
        for _ in range(_MOST_OVERWEIGHT_CUTS):
            ones = _ones(answer.values)
            if not answer.solved or self.instance.weights[ones].sum() <= self.instance.capacity:
                break
            # Overweight, but within SCIP's tolerance: cut that set off and try again.
            self._scip.addCons(self._count(ones) <= len(ones) - 1)
            again = self._solve_once(start)
            if not again.solved:
                return Answer(answer.values, answer.items)
            answer = again
        return answer

    def _solve_once(self, start: Items | None) -> Answer:
        scip, budget = self._scip, self._budget
        nothing = Answer(np.zeros(self.instance.n), filling.NO_ITEMS)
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
        answer = replace(nothing, solved=solved and self._to_beat is not None, bound=bound)
        if scip.getNSols():
            values = self._best_values()
            answer = Answer(values, self._feasible_items(values), solved, bound)
        scip.freeTransform()
        return answer

    def _configure(self, settings: Settings, native: Native) -> None:
        scip, memory_limit = self._scip, self._budget.progress.memory_limit
        settings.apply(scip)
        megabytes = min(memory_limit / 2**20, _MOST_MEGABYTES) if memory_limit else _MEMORY_MEGABYTES
        scip.setParams({"misc/catchctrlc": False, "lp/threads": 1, "limits/memory": megabytes})
        if not self._safe:
            # The knapsack handler's tables grow with the capacity, past any limit.
            scip.setParam("constraints/linear/upgrade/knapsack", False)
        scip.setParams(dict(native))

    def _set_limits(self) -> None:
        budget = self._budget
        self._scip.setParam("limits/time", min(budget.seconds_left, 1e20))
        if budget.work_left < math.inf:
            iterations = min(int(budget.work_left / self._meter.per_iteration) + 1, _LARGEST_INT)
            self._scip.setParams({"lp/iterlim": iterations, "lp/rootiterlim": iterations})

    def _bound(self) -> int | None:
        bound = self._scip.getDualbound()
        # Stopped on the point of a restart, SCIP has no nodes, and gives its incumbent as its bound.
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


def _ones(values: NDArray[np.float64]) -> Items:
    return np.flatnonzero(values >= 1 - 10 * _INTEGRALITY)
