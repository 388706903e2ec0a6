"""The exact 0-1 knapsack on an independent set, by dynamic programming or by SCIP."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heuristics import filling, subproblem
from heuristics.budget import WORK_PER_SECOND, Budget
from heuristics.compiled import compiled
from heuristics.parameters import choice
from heuristics.scip.exact import solve_exactly
from heuristics.scip.isolation import isolated
from heuristics.stage import Items
from instances.instance import Instance

LARGEST_TABLE_BYTES = 100_000_000
PAPER_SECONDS = 60
"""The time limit that Alves and Hoshino give one knapsack problem."""

_CELLS_PER_WORK = 800


def knapsack_choice() -> Any:
    """Declare a stage's ``knapsack`` parameter."""
    help = "How the knapsack is solved. SCIP replaces dynamic programming if the table would be too large."
    return choice("dp", ("dp", "scip"), help=help)


def pack(instance: Instance, independent: Items, method: str, budget: Budget) -> None:
    """Report the most profitable subset of ``independent`` that fits, or the best found within the budget.

    1. Report the greedy solution, and stop if it has all the items.
    2. Divide the weights and the capacity by the weights' greatest common divisor.
    3. Solve by dynamic programming over the capacity, or by SCIP if asked or if the table is too large.
    """
    items = independent[instance.weights[independent] <= instance.capacity]
    greedy = budget.report(filling.fill(instance, items[filling.descending(filling.ratios(instance)[items])]))
    budget.spend(filling.fill_work(instance))
    if len(greedy.items) == len(items):
        return
    unit = int(np.gcd.reduce(instance.weights[items]))
    capacity = instance.capacity // unit
    table_bytes = (len(items) + 8) * (capacity + 1)
    if method == "scip" or table_bytes > LARGEST_TABLE_BYTES:
        budget = budget.share(min(1.0, PAPER_SECONDS * WORK_PER_SECOND / max(budget.left, 1)))
        isolated(_by_scip(instance, items, budget), budget)
    elif table_bytes / _CELLS_PER_WORK <= budget.left:
        budget.spend(table_bytes / _CELLS_PER_WORK)
        chosen = _by_table(instance.profits[items], instance.weights[items] // unit, capacity)
        budget.report(items[chosen])


def warm_up() -> None:
    subproblem.warm_up()
    _by_table(filling.NO_ITEMS, filling.NO_ITEMS, 0)


def _by_scip(instance: Instance, items: Items, budget: Budget) -> Iterator[Items]:
    yield solve_exactly(subproblem.subproblem(instance, among=items), "edge", budget)[0]


@compiled
def _by_table(profits: Items, weights: Items, capacity: int) -> NDArray[np.bool_]:
    """Solve the 0-1 knapsack by Bellman's dynamic program, and return whether each item is chosen."""
    best = np.zeros(capacity + 1, np.int64)
    taken = np.zeros((len(profits), capacity + 1), np.bool_)
    for item in range(len(profits)):
        profit, weight = profits[item], weights[item]
        for room in range(capacity, weight - 1, -1):
            with_item = best[room - weight] + profit
            taken[item, room] = with_item > best[room]
            best[room] = max(best[room], with_item)
    chosen = np.zeros(len(profits), np.bool_)
    room = capacity
    for item in range(len(profits) - 1, -1, -1):
        if taken[item, room]:
            chosen[item] = True
            room -= weights[item]
    return chosen
