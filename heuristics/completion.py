"""Complete the partial solution of a stage that has run out of time."""

import numpy as np

from heuristics import filling
from heuristics.budget import Budget
from heuristics.orders import ORDERS, ordered_by
from heuristics.stage import Items
from instances.instance import Instance

_MOST_ITEMS_FOR_ALL_ORDERS = 50_000
"""Above this number of items, each sort would noticeably overrun the limit, so only one order is tried."""


def complete_greedily(instance: Instance, items: Items, budget: Budget) -> Items:
    """Keep as many of ``items`` as are feasible, add more in each greedy order, and return the best."""
    orders = ORDERS if instance.n <= _MOST_ITEMS_FOR_ALL_ORDERS else ("ratio",)
    budget.spend(len(orders) * filling.fill_work(instance) / 2)
    filled = (
        filling.fill(instance, np.concatenate((items, ordered_by(instance, order)))) for order in orders
    )
    return max(filled, key=lambda solution: filling.profit_of(instance, solution))
