"""The static orders of the items that the methods of Alves and Hoshino use."""

import numpy as np

from heuristics import filling
from heuristics.stage import Items
from instances.instance import Instance

ORDERS = ("profit", "weight", "conflicts", "ratio")
ORDERS_HELP = "profit descending, weight ascending, conflicts ascending or profit per weight descending"


def ordered(instance: Instance, order: str, rng: np.random.Generator, *, reverse: bool = False) -> Items:
    """Return all items in a random order if ``order`` is "random", and otherwise as ``ordered_by`` does."""
    return rng.permutation(instance.n) if order == "random" else ordered_by(instance, order, reverse=reverse)


def ordered_by(instance: Instance, order: str, *, reverse: bool = False) -> Items:
    """Return all items, the most promising first, or last with ``reverse``. Ties keep the file's order."""
    match order:
        case "profit":
            keys = instance.profits
        case "weight":
            keys = -instance.weights
        case "conflicts":
            keys = -instance.degrees
        case _:
            return filling.descending(-filling.ratios(instance) if reverse else filling.ratios(instance))
    return filling.descending(-keys if reverse else keys)
