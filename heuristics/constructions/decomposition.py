"""The decomposition heuristic (Alves and Hoshino, Algorithms 1 and 2)."""

from dataclasses import dataclass

import numpy as np

from heuristics import filling, knapsack
from heuristics.budget import Budget
from heuristics.knapsack import knapsack_choice
from heuristics.orders import ORDERS, ORDERS_HELP, ordered
from heuristics.parameters import choice, integer
from heuristics.stage import Items, Stage, always
from instances.instance import Instance


@dataclass(frozen=True)
class DecompositionParams:
    order: str = choice(
        "conflicts",
        (*ORDERS, "random"),
        help=f"How items enter the independent set: at random, or by {ORDERS_HELP}.",
    )
    direction: str = choice(
        "natural",
        ("natural", "reversed"),
        when="order != 'random'",
        help="Follow that order, or its reverse.",
    )
    restarts: int = integer(
        5, 1, 30_000, log=True, when="order == 'random'", help="How many random orders are tried."
    )
    knapsack: str = knapsack_choice()


def decompose(
    instance: Instance, params: DecompositionParams, budget: Budget, rng: np.random.Generator, start: None
) -> Items:
    """Build a solution by handling the conflicts first and the capacity second.

    1. Go through the items in a greedy or random order, and build a maximal independent set.
    2. Solve the 0-1 knapsack on that set exactly, unless Dantzig's bound rules out an improvement.
    3. With a random order, repeat ``restarts`` times and return the best solution.
    """
    for _ in range(params.restarts if params.order == "random" else 1):
        order = ordered(instance, params.order, rng, reverse=params.direction == "reversed")
        # An item that never fits would needlessly exclude its neighbours.
        order = order[instance.weights[order] <= instance.capacity]
        independent = filling.independent_set(instance, order)
        budget.spend(filling.fill_work(instance) / 2)
        if _dantzig_bound(instance, independent) >= budget.best.profit + 1:
            knapsack.pack(instance, independent, params.knapsack, budget)
        if budget.exhausted:
            break
    return budget.best_items


def _dantzig_bound(instance: Instance, items: Items) -> float:
    """Return the optimum of the knapsack's linear relaxation on ``items``, with a margin for rounding."""
    profits, weights = instance.profits[items], np.maximum(instance.weights[items], 1e-9)
    order = filling.descending(profits / weights)
    room = instance.capacity + 1e-9 * len(items) - (weights[order].cumsum() - weights[order])
    return float((profits[order] * (room / weights[order]).clip(0, 1)).sum()) * (1 + 1e-6)


STAGE = Stage(
    "decomposition",
    "construction",
    DecompositionParams,
    decompose,
    warm_up=knapsack.warm_up,
    help="Build a maximal independent set, ignoring the capacity, then solve the knapsack on it exactly.",
    uses_scip=always,
)
