"""Decomposition with Relax&Fix for the independent set, which Alves and Hoshino propose as future work."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heuristics import filling, knapsack
from heuristics.budget import Budget
from heuristics.constructions.relax_fix import PartsParams, fix_part_by_part, partition
from heuristics.knapsack import knapsack_choice
from heuristics.parameters import choice
from heuristics.scip.isolation import isolated
from heuristics.stage import Items, Stage, always
from heuristics.subproblem import subproblem
from instances.instance import Instance

_INDEPENDENT_SET_SHARE = 0.85
_RATIO_STEPS = 10_000


@dataclass(frozen=True)
class RelaxFixKnapsackParams(PartsParams):
    objective: str = choice(
        "ratio",
        ("profit", "ratio", "count"),
        help="What the independent set maximises: its profit, its sum of profit per weight, or its size.",
    )
    knapsack: str = knapsack_choice()


def relax_fix_knapsack(
    instance: Instance, params: RelaxFixKnapsackParams, budget: Budget, rng: np.random.Generator, start: None
) -> Items:
    """Build a solution by decomposition, with Relax&Fix in place of the greedy first phase.

    1. Run Relax&Fix on the maximum weight independent set problem, ignoring the capacity.
    2. Extend the set greedily to a maximal one.
    3. Solve the 0-1 knapsack on it exactly.
    """
    first_phase = budget.share(_INDEPENDENT_SET_SHARE)
    chosen = isolated(_independent_sets(instance, params, first_phase, rng), first_phase)
    # A larger set can only help the knapsack, so make it maximal.
    order = np.concatenate((chosen, filling.by_ratio(instance)))
    order = order[instance.weights[order] <= instance.capacity]
    knapsack.pack(instance, filling.independent_set(instance, order), params.knapsack, budget)
    return budget.best_items


def _independent_sets(
    instance: Instance, params: RelaxFixKnapsackParams, budget: Budget, rng: np.random.Generator
) -> Iterator[Items]:
    problem = subproblem(instance)
    values = _values(problem.instance, params.objective)
    weightless = Instance(values, np.zeros_like(values), 0, problem.instance.conflicts)
    for step in fix_part_by_part(weightless, partition(problem.instance, params, rng), params, budget):
        yield problem.lift(step.preferred)


def _values(instance: Instance, objective: str) -> Items:
    """Return the items' integer coefficients in the objective of the independent set problem."""
    if objective == "profit":
        return instance.profits
    if objective == "count":
        return np.ones_like(instance.profits)
    ratios = instance.profits / np.maximum(instance.weights, 1)
    return np.ceil(_RATIO_STEPS * ratios / ratios.max(initial=0)).astype(np.int64)


STAGE = Stage(
    "relax_fix_knapsack",
    "construction",
    RelaxFixKnapsackParams,
    relax_fix_knapsack,
    warm_up=knapsack.warm_up,
    help="Find an independent set by Relax&Fix, ignoring the capacity, then solve the knapsack on it.",
    uses_scip=always,
)
