"""Turn an order of the items into a feasible solution, in integers."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import compiled
from heuristics.stage import Items
from instances.errors import InputError
from instances.instance import Instance

NO_ITEMS: Items = np.zeros(0, np.int64)


def checked_items(instance: Instance, items: Iterable[int]) -> Items:
    """``items`` as an array that compiled code may index with, since that checks no bounds itself."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, not {instance!r:.40}.")
    if type(items) is np.ndarray and items.ndim == 1 and items.dtype.kind in "iu":
        positions = np.ascontiguousarray(items, np.int64)
        # Seen as unsigned, a negative position is a huge one.
        if len(positions) == 0 or positions.view(np.uint64).max() < instance.n:
            return positions
    try:
        listed = list(items.tolist() if isinstance(items, np.ndarray) else items)
    except TypeError:
        raise InputError(f"expected the positions of items, not {items!r:.40}.") from None
    for item in listed:
        if type(item) is not int and not isinstance(item, np.integer):
            raise InputError(f"{item!r:.40} is not the position of an item.")
        if not 0 <= item < instance.n:
            raise InputError(f"there is no item {item}: positions run from 0 to {instance.n - 1}.")
    return np.array(listed, np.int64)


def fill(instance: Instance, order: Iterable[int]) -> Items:
    """Go through ``order``, taking each item that fits and is in conflict with none taken before."""
    order = checked_items(instance, order)
    return _take_in_order(order, instance.weights, instance.capacity, instance.offsets, instance.neighbours)


def fill_up(instance: Instance, items: Items) -> Items:
    """As much of ``items`` as is feasible, then further items by profit per weight or by profit.

    The first is better where the capacity is scarce, the second where conflicts are what binds.
    """
    items = checked_items(instance, items)
    orders = by_ratio(instance), descending(instance.profits)
    filled = (fill(instance, np.concatenate((items, order))) for order in orders)
    return max(filled, key=lambda solution: profit_of(instance, solution))


def independent_set(instance: Instance, order: Items) -> Items:
    """Like ``fill``, but ignoring the capacity."""
    order = checked_items(instance, order)
    return _take_in_order(order, np.zeros_like(instance.weights), 0, instance.offsets, instance.neighbours)


def ratios(instance: Instance) -> NDArray[np.float64]:
    """Profit per weight. A weightless item counts as very light."""
    return instance.profits / np.maximum(instance.weights, 1e-9)


def by_ratio(instance: Instance) -> Items:
    return descending(ratios(instance))


def descending(keys: NDArray) -> Items:
    """The positions from the greatest key to the least, ties in their own order."""
    return np.argsort(-keys, kind="stable")


def profit_of(instance: Instance, items: Items) -> int:
    return int(instance.profits[items].sum())


def fill_work(instance: Instance) -> int:
    """The work of sorting the items, filling once and checking the result."""
    return 40 + instance.n // 10


def warm_up() -> None:
    fill_up(Instance([1], [1], 1), NO_ITEMS)


@compiled
def _take_in_order(
    order: Items, weights: Items, room: int, offsets: Items, neighbours: NDArray[np.int32]
) -> Items:
    blocked = np.zeros(len(weights), np.bool_)
    taken = np.empty(len(weights), np.int64)
    count = 0
    for item in order:
        if blocked[item] or weights[item] > room:
            continue
        taken[count] = item
        count += 1
        room -= weights[item]
        blocked[item] = True
        for arc in range(offsets[item], offsets[item + 1]):
            blocked[neighbours[arc]] = True
    return taken[:count]
