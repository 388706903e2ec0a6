"""Large neighbourhood search (Alves and Hoshino, Algorithm 4): remove items, fix the rest, solve exactly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import subproblem
from heuristics.budget import Budget
from heuristics.completion import completed
from heuristics.orders import ordered
from heuristics.parameters import choice, flag, real
from heuristics.scip.exact import narrowed, solve_exactly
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
    isolated(_passes(instance, params, budget, rng, start), budget)
    return completed(instance, budget.best_items, budget) if budget.left < LEAST_WORK else budget.best_items


def _passes(
    instance: Instance, params: LnsParams, budget: Budget, rng: np.random.Generator, current: Items
) -> Iterator[Items]:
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
    """Report the best solution with the kept items, if it beats the incumbent.

    A greedy repair comes first: it stands if time runs out, and gives fixing by bounds more to work with.
    """
    budget.report(completed(instance, kept, budget))
    if (problem := narrowed(instance, subproblem.subproblem(instance, kept), budget)) is not None:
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
