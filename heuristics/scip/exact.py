"""Solve a subproblem with SCIP, all variables binary."""

import numpy as np

from heuristics.budget import Budget
from heuristics.scip.model import build_model
from heuristics.stage import Items
from heuristics.subproblem import Subproblem


def solve_exactly(
    problem: Subproblem, model: str, budget: Budget, emphasis: str = "default", start: Items | None = None
) -> tuple[Items, bool]:
    """The best solution found, and whether the solve ended within the budget.

    ``start`` and the solution are items of the whole instance. Every incumbent is reported at once,
    so that none is lost if the process is killed.
    """
    instance = problem.instance
    budget.spend(problem.work)
    bound: int | None
    if len(instance.conflicts) == 0 and instance.weights.sum() <= instance.capacity:
        items, solved, bound = np.arange(instance.n), True, int(instance.profits.sum())
    elif (scip := build_model(instance, model, budget, emphasis)) is None:
        return problem.fixed, False
    else:
        scip.make_binary(np.arange(instance.n))
        answer = scip.solve(
            budget,
            None if start is None else problem.project(start),
            lambda found: budget.report(problem.lift(found)),
        )
        items, solved, bound = answer.items, answer.solved, answer.bound
    budget.report(problem.lift(items))
    if problem.whole and bound is not None:
        budget.prove(bound)
    return problem.lift(items), solved
