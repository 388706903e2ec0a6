"""SCIP's branch and bound on the whole model: alone, or from the solution and bound of earlier stages."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from heuristics import filling, subproblem
from heuristics.budget import Budget
from heuristics.completion import complete_greedily
from heuristics.parameters import flag
from heuristics.scip.exact import fix_against_incumbent, solve_exactly
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.scip.settings import Native, Settings, native_parameter
from heuristics.stage import Items, Stage, always
from instances.instance import Instance


@dataclass(frozen=True)
class _ModelParams:
    model: str = model_choice("clique")


@dataclass(frozen=True)
class WholeModelParams(Settings, _ModelParams):
    fixing: bool = flag(
        True, help="Given a solution, first fix the items that a Lagrangian bound decides for any better one."
    )
    count_row: bool = flag(
        True, help="Given a solution, add a row for the fewest items that a better one has."
    )
    native: Native = field(default=(), metadata={"native": True})


def whole_model(
    instance: Instance,
    params: WholeModelParams,
    budget: Budget,
    rng: np.random.Generator,
    start: Items | None,
) -> Items:
    """Solve the instance with SCIP, and return the best solution found within the budget.

    1. If there is an incumbent, fix the variables that a Lagrangian bound decides for every better solution.
    2. Solve the remaining model, with the incumbent's profit as the cutoff.
    3. Unless the result is proved optimal, complete it greedily and compare it with a plain greedy solution.
    """
    problem = subproblem.subproblem(instance)
    # Fixing often proves the incumbent optimal, and then no process need be started.
    rest = (
        fix_against_incumbent(instance, problem, budget) if params.fixing and budget.best.profit else problem
    )
    if rest is not None:
        isolated(_solutions(rest, params, budget), budget)
    if not budget.optimal:
        budget.report(complete_greedily(instance, budget.best_items, budget))
        budget.report(complete_greedily(instance, filling.NO_ITEMS, budget))
    return budget.best_items


def _solutions(problem: subproblem.Subproblem, params: WholeModelParams, budget: Budget) -> Iterator[Items]:
    start, profit = budget.best_items if budget.best.items else None, budget.best.profit
    yield solve_exactly(
        problem,
        params.model,
        budget,
        params,
        start,
        native=params.native,
        to_beat=profit,
        count_row=params.count_row,
    )[0]


STAGE = Stage(
    "scip",
    "construction",
    WholeModelParams,
    whole_model,
    warm_up=subproblem.warm_up,
    help="Branch and bound on the whole model, truncated at the limit. After another stage it starts from "
    "that one's solution and bound. scip.set.NAME sets any of SCIP's own parameters.",
    uses_scip=always,
    also_improves=True,
    native_parameter=native_parameter,
)
