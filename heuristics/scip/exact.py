"""Solve a subproblem with SCIP, all variables binary."""

import numpy as np

from heuristics import filling
from heuristics.budget import Budget
from heuristics.scip import fixing
from heuristics.scip.model import build_model
from heuristics.scip.settings import DEFAULT_SETTINGS, Native, Settings
from heuristics.stage import Items
from heuristics.subproblem import Subproblem
from instances.instance import Instance


def narrowed(instance: Instance, problem: Subproblem, budget: Budget) -> Subproblem | None:
    """What can still beat the incumbent after fixing by bounds; None if nothing in ``problem`` can."""
    profit = budget.best.profit
    fixed = fixing.fix_by_bounds(instance, problem, profit, budget)
    if problem.whole:
        budget.prove(fixed.upper_bound)
    return fixed.problem


def solve_exactly(
    problem: Subproblem,
    model: str,
    budget: Budget,
    settings: Settings = DEFAULT_SETTINGS,
    start: Items | None = None,
    *,
    native: Native = (),
    to_beat: int = 0,
    count_row: bool = False,
) -> tuple[Items, bool]:
    """The best solution found, and whether the solve ended within the budget.

    ``start`` and the solution are items of the whole instance. SCIP looks only for a profit above
    ``to_beat``, and with ``count_row`` is told how many items that takes. Every incumbent and bound
    is reported at once, so that none is lost if the process is killed.
    """

    def prove(bound: int) -> None:
        if problem.whole:
            budget.prove(max(problem.fixed_profit + bound, to_beat))

    instance = problem.instance
    budget.spend(problem.work)
    if len(instance.conflicts) == 0 and instance.weights.sum() <= instance.capacity:
        budget.report(items := problem.lift(np.arange(instance.n)))
        prove(int(instance.profits.sum()))
        return items, True
    if (scip := build_model(instance, model, budget, settings, native)) is None:
        return problem.fixed, False
    everything, missing = np.arange(instance.n), to_beat - problem.fixed_profit
    scip.make_binary(everything)
    if missing > 0:
        scip.demand_more_than(missing)
        if count_row:
            scip.require(everything, fixing.fewest_items(instance, missing))
    answer = scip.solve(
        budget,
        None if start is None else filling.fill(instance, problem.project(start)),
        lambda found: budget.report(problem.lift(found)),
        prove,
    )
    budget.report(problem.lift(answer.items))
    if answer.bound is not None:
        prove(answer.bound)
    return problem.lift(answer.items), answer.solved
