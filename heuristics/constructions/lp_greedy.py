"""Randomised greedy rounding of the linear relaxation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import filling, subproblem
from heuristics.budget import Budget
from heuristics.parameters import integer, real
from heuristics.scip.formulation import model_choice
from heuristics.scip.isolation import isolated
from heuristics.scip.model import build_model
from heuristics.stage import Items, Stage, always
from instances.instance import Instance

_RELAXATION_SHARE = 0.9


@dataclass(frozen=True)
class LpGreedyParams:
    model: str = model_choice("clique")
    restarts: int = integer(
        20, 1, 1000, log=True, help="How many solutions are built. All but the first use perturbed values."
    )
    noise: float = real(
        0.1,
        0.01,
        1.0,
        log=True,
        maximum=100,
        when="restarts > 1",
        help="Standard deviation of the random term added to each positive value.",
    )


def lp_greedy(
    instance: Instance, params: LpGreedyParams, budget: Budget, rng: np.random.Generator, start: None
) -> Items:
    """Build a solution from the linear relaxation.

    1. Solve the relaxation with SCIP.
    2. Take items greedily in descending order of their LP values, then add any others that still fit.
    3. Repeat step 2 with Gaussian noise on the values, and return the best of ``restarts`` solutions.
    """
    # If the relaxation is not solved in time, the result is a plain greedy solution.
    return filling.fill_up(instance, isolated(_roundings(instance, params, budget, rng), budget))


def _roundings(
    instance: Instance, params: LpGreedyParams, budget: Budget, rng: np.random.Generator
) -> Iterator[Items]:
    problem = subproblem.subproblem(instance)
    if (model := build_model(problem.instance, params.model, budget)) is None:
        return
    relaxation = model.solve(budget.share(_RELAXATION_SHARE))
    if problem.whole and relaxation.bound is not None:
        budget.prove(relaxation.bound)
    by_ratio = filling.by_ratio(problem.instance)
    support = by_ratio[relaxation.values[by_ratio] > 1e-6]
    for restart in range(params.restarts):
        values = relaxation.values[support].round(6) + rng.normal(
            0, params.noise * (restart > 0), len(support)
        )
        budget.spend(2 * filling.fill_work(instance))
        budget.report(filling.fill_up(instance, problem.lift(support[filling.descending(values)])))
        if budget.exhausted:
            break
    yield budget.best_items


STAGE = Stage(
    "lp_greedy",
    "construction",
    LpGreedyParams,
    lp_greedy,
    warm_up=subproblem.warm_up,
    help="Solve the linear relaxation, then take items greedily by their value in it.",
    uses_scip=always,
)
