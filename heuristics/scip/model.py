"""One SCIP model of an instance: built once, then changed and solved as often as needed.

Use it inside ``isolation.isolated``, which enforces the time limit and handles Ctrl-C.
"""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heuristics import filling
from heuristics.budget import Budget
from heuristics.scip.cliques import clique_cover
from heuristics.scip.formulation import formulate
from heuristics.stage import Items
from instances.instance import Instance

_INTEGRALITY = 1e-6
_LARGEST_INT = 2**31 - 1
_MOST_OVERWEIGHT_CUTS = 20
_MEMORY_MEGABYTES = 1500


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
    import pyscipopt  # noqa: F401

    filling.warm_up()
    clique_cover(Instance([1, 1], [1, 1], 1, [(0, 1)]))


def build_model(instance: Instance, model: str, budget: Budget, emphasis: str = "fast") -> "Model | None":
    """None if there are no items, or if the work left would not even pay for building."""
    if instance.n == 0 or budget.work_left < len(instance.conflicts) + 4 * instance.n:
        return None
    return Model(instance, model, budget, emphasis)


class Model:
    """All variables start continuous. ``emphasis`` is "default", "fast" or "feasibility"."""

    def __init__(self, instance: Instance, model: str, budget: Budget, emphasis: str) -> None:
        import pyscipopt

        self.instance = instance
        formulation = formulate(instance, model)
        budget.spend(2500 + formulation.work)
        self._safe = formulation.safe
        self._meter = _Meter(formulation.rows, formulation.nonzeros, instance.n, emphasis)
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput()
        # The file has no name, so a killed process leaves nothing behind.
        with tempfile.TemporaryFile("w+") as file:
            file.write(formulation.text)
            file.seek(0)
            scip.readProblem(f"/dev/fd/{file.fileno()}", "lp")
        self._variables = sorted(scip.getVars(), key=lambda variable: int(variable.name[1:]))
        self._configure(emphasis)
        self._on_solution: Callable[[Items], object] | None = None
        self._budget = budget
        events = pyscipopt.SCIP_EVENTTYPE
        scip.attachEventHandlerCallback(self._solution_found, [events.BESTSOLFOUND], "incumbents")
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

    def solve(
        self, budget: Budget, start: Items | None = None, on_solution: Callable[[Items], object] | None = None
    ) -> Answer:
        """Solve within ``budget``, from a warm ``start`` if given. ``on_solution`` sees each incumbent."""
        self._budget, self._on_solution = budget, on_solution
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
            solved, bound = scip.getStatus() == "optimal", self._bound()
        answer = nothing
        if scip.getNSols():
            values = self._best_values()
            answer = Answer(values, self._feasible_items(values), solved, bound)
        scip.freeTransform()
        return answer

    def _configure(self, emphasis: str) -> None:
        from pyscipopt import SCIP_PARAMEMPHASIS, SCIP_PARAMSETTING

        scip = self._scip
        if emphasis == "feasibility":
            scip.setEmphasis(SCIP_PARAMEMPHASIS.FEASIBILITY)
        elif emphasis == "fast":
            scip.setPresolve(SCIP_PARAMSETTING.FAST)
            scip.setHeuristics(SCIP_PARAMSETTING.FAST)
            scip.setSeparating(SCIP_PARAMSETTING.FAST)
            scip.setParam("misc/usesymmetry", 0)
        scip.setParams({"misc/catchctrlc": False, "lp/threads": 1, "limits/memory": _MEMORY_MEGABYTES})
        if not self._safe:
            # The knapsack handler's tables grow with the capacity, past any limit.
            scip.setParam("constraints/linear/upgrade/knapsack", False)

    def _set_limits(self) -> None:
        budget = self._budget
        self._scip.setParam("limits/time", min(budget.seconds_left, 1e20))
        if budget.work_left < math.inf:
            iterations = min(int(budget.work_left / self._meter.per_iteration) + 1, _LARGEST_INT)
            self._scip.setParams({"lp/iterlim": iterations, "lp/rootiterlim": iterations})

    def _bound(self) -> int | None:
        bound = self._scip.getDualbound()
        return math.floor(bound + 1e-3 + 1e-7 * bound) if self._safe and 0 <= bound < 1e18 else None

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

    def _step_made(self, scip: Any, event: Any) -> None:
        self._meter.charge(scip, self._budget)
        if self._budget.work_left <= 0:
            scip.setParam("limits/time", 0)


class _Meter:
    """Turns SCIP's own counts into work, so that a work limit never depends on the clock."""

    def __init__(self, rows: int, nonzeros: int, columns: int, emphasis: str) -> None:
        self.set_up = (2000 + 5 * columns + 2 * nonzeros) * (1 if emphasis == "fast" else 5)
        self.per_iteration = 20 + (rows + columns) / 40 + nonzeros / 200
        self._per_node = 100 + columns + nonzeros / 50
        self._per_cut = (200 + nonzeros / 10) * (1 if emphasis == "fast" else 5)
        self._charged = 0.0

    def start(self, budget: Budget) -> None:
        budget.spend(self.set_up)
        self._charged = 0.0

    def charge(self, scip: Any, budget: Budget) -> None:
        if scip.getStageName() not in ("SOLVING", "SOLVED"):
            return
        iterations = scip.getNLPIterations() + scip.getNStrongbranchLPIterations()
        nodes, cuts = scip.getNTotalNodes(), scip.getNCutsApplied()
        total = math.ceil(iterations * self.per_iteration + nodes * self._per_node + cuts * self._per_cut)
        budget.spend(max(total - self._charged, 0))
        self._charged = max(total, self._charged)


def _ones(values: NDArray[np.float64]) -> Items:
    return np.flatnonzero(values >= 1 - 10 * _INTEGRALITY)
