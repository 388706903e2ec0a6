"""Convert SCIP's counters to work, so that a work limit never depends on the clock."""

import math
from typing import Any

from heuristics.budget import Budget
from heuristics.scip.formulation import Formulation
from heuristics.scip.settings import Settings
from instances.instance import Instance

_EFFORT = {"off": 0.5, "fast": 1, "default": 5, "aggressive": 8}
"""The relative cost of a level of presolving, cuts or heuristics, which SCIP's counters do not show."""
_SUB_SOLVE_SHARE = 0.02
"""Small, since there are many such solves, and their nodes can cost far more than the main search's."""
_ITERATIONS_PER_NODE = 10
_TABLE_CELLS_PER_WORK = 200


class WorkMeter:
    """Charges a budget for LP iterations, nodes and cuts, at rates that grow with the model's size."""

    def __init__(self, formulation: Formulation, columns: int, settings: Settings) -> None:
        rows, nonzeros = formulation.rows, formulation.nonzeros
        before_the_root = (_EFFORT[settings.level("presolving")] + _EFFORT[settings.level("heuristics")]) / 2
        self.set_up = (2000 + 5 * columns + 2 * nonzeros) * before_the_root
        self.per_iteration = 20 + (rows + columns) / 40 + nonzeros / 200
        self._per_node = 100 + columns + nonzeros / 50
        self._per_cut = (200 + nonzeros / 10) * _EFFORT[settings.level("cuts")]
        self._charged = 0.0

    def start(self, budget: Budget) -> None:
        """Charge the set-up of a new solve."""
        budget.spend(self.set_up)
        self._charged = 0.0

    def sub_solve_nodes(self, budget: Budget) -> int:
        """Return the node limit for each solve of a copy of the problem, as in RENS or rapid learning.

        SCIP's counters leave these solves out, and no callback can end one. So each gets only the nodes that
        a share of the work left would pay for.
        """
        return int(
            _SUB_SOLVE_SHARE * budget.work_left / (self._per_node + _ITERATIONS_PER_NODE * self.per_iteration)
        )

    def affords_table(self, instance: Instance, budget: Budget) -> bool:
        """Return whether the work left pays for presolving to solve the knapsack by dynamic programming."""
        return instance.n * instance.capacity <= _TABLE_CELLS_PER_WORK * budget.work_left

    def charge(self, scip: Any, budget: Budget) -> None:
        """Charge what SCIP has done since the last call."""
        if scip.getStageName() not in ("SOLVING", "SOLVED"):
            return
        iterations = scip.getNLPIterations() + scip.getNStrongbranchLPIterations()
        nodes, cuts = scip.getNTotalNodes(), scip.getNCutsApplied()
        total = math.ceil(iterations * self.per_iteration + nodes * self._per_node + cuts * self._per_cut)
        budget.spend(max(total - self._charged, 0))
        self._charged = max(total, self._charged)
