"""Solve a subproblem with SCIP, with all variables binary."""

import numpy as np

from heuristics import filling
from heuristics.budget import Budget
from heuristics.scip import fixing
from heuristics.scip.model import build_model
from heuristics.scip.settings import DEFAULT_SETTINGS, Native, Settings
from heuristics.stage import Items
from heuristics.subproblem import Subproblem
from instances.instance import Instance


def fix_against_incumbent(instance: Instance, problem: Subproblem, budget: Budget) -> Subproblem | None:
    """Return ``problem`` after fixing variables by bounds, or None if it cannot beat the incumbent."""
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
    """Solve a subproblem with SCIP, and report each incumbent and bound to ``budget`` as it is found.

    Args:
        problem: The subproblem.
        model: "edge" or "clique".
        budget: The limits of the solve.
        settings: SCIP's main settings.
        start: A warm start, as items of the original instance.
        native: SCIP's own parameters, applied last.
        to_beat: The cutoff: only solutions of a greater profit are searched for.
        count_row: Add a row for the fewest items that such a solution has.

    Returns:
        The best solution found, as items of the original instance, and whether the solve finished.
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
        scip.set_cutoff(missing)
        if count_row:
            scip.require(everything, fixing.fewest_items(instance, missing))
    result = scip.solve(
        budget,
        None if start is None else filling.fill(instance, problem.project(start)),
        lambda found: budget.report(problem.lift(found)),
        prove,
    )
    budget.report(problem.lift(result.items))
    if result.bound is not None:
        prove(result.bound)
    return problem.lift(result.items), result.solved
