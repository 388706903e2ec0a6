"""Large neighbourhood search (LNS; Alves and Hoshino, Algorithm 4)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import subproblem
from heuristics.budget import Budget
from heuristics.completion import complete_greedily
from heuristics.orders import ordered
from heuristics.parameters import choice, flag, real
from heuristics.scip.exact import fix_against_incumbent, solve_exactly
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import LEAST_WORK, isolated
from heuristics.scip.settings import EFFORTS, effort_choice
from heuristics.stage import Items, Stage, always
from instances.instance import Instance

_REMOVAL_ORDERS = {
    "heaviest": ("weight", True),
    "lightest": ("weight", False),
    "least_profit": ("profit", True),
    "worst_ratio": ("ratio", True),
    "most_conflicts": ("conflicts", True),
    "random": ("random", False),
}


@dataclass(frozen=True)
class LnsParams:
    destroy_percent: float = real(
        50, 5, 95, maximum=100, help="The percentage of the solution's items that is removed, rounded up."
    )
    remove: str = choice("heaviest", _REMOVAL_ORDERS, help="Which items are removed.")
    model: str = model_choice("edge")
    repeat: bool = flag(
        False, help="Go on while a pass improves the solution; with random removal, until the limit."
    )
    repair_time_share: float = real(
        0.3,
        0.01,
        1.0,
        log=True,
        maximum=1,
        when="repeat",
        help="The limit of one repair, as a share of the stage's. A single pass has all of it.",
    )
    effort: str = effort_choice("default")


def lns(
    instance: Instance, params: LnsParams, budget: Budget, rng: np.random.Generator, start: Items
) -> Items:
    """Improve ``start`` by LNS, and return the best solution.

    1. Remove ``destroy_percent`` of the solution's items, in the order ``remove``, and fix the others.
    2. Solve the residual problem with SCIP.
    3. With ``repeat``, go on while that improves the solution, or with random removal until the limit.
    """
    isolated(_passes(instance, params, budget, rng, start), budget)
    return (
        complete_greedily(instance, budget.best_items, budget)
        if budget.left < LEAST_WORK
        else budget.best_items
    )


def _passes(
    instance: Instance, params: LnsParams, budget: Budget, rng: np.random.Generator, current: Items
) -> Iterator[Items]:
    """Yield the incumbent after each pass of destroy and repair."""
    order, reverse = _REMOVAL_ORDERS[params.remove]
    while not budget.exhausted:
        ranked = ordered(instance, order, rng, reverse=reverse)
        ranked = ranked[np.isin(ranked, current)]
        kept = ranked[math.ceil(len(ranked) * params.destroy_percent / 100) :]
        before = budget.best.profit
        repair_budget = budget.step(params.repair_time_share) if params.repeat else budget
        _repair(instance, kept, params, repair_budget)
        current = budget.best_items
        yield current
        if not params.repeat or (budget.best.profit == before and order != "random"):
            return


def _repair(instance: Instance, kept: Items, params: LnsParams, budget: Budget) -> None:
    """Report the best solution that contains the ``kept`` items, if it beats the incumbent.

    A greedy repair comes first. It is the result if time runs out, and it lets more variables be fixed.
    """
    budget.report(complete_greedily(instance, kept, budget))
    if (
        problem := fix_against_incumbent(instance, subproblem.subproblem(instance, kept), budget)
    ) is not None:
        start, profit = budget.best_items, budget.best.profit
        solve_exactly(
            problem, params.model, budget, EFFORTS[params.effort], start, to_beat=profit, count_row=True
        )


STAGE = Stage(
    "lns",
    "improvement",
    LnsParams,
    lns,
    warm_up=subproblem.warm_up,
    help="Remove a share of the solution's items, fix the rest and solve the residual problem with SCIP.",
    uses_scip=always,
)
