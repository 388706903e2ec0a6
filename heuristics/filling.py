"""Greedy building blocks that turn an order of the items into a feasible solution, in exact integers."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import compiled
from heuristics.stage import Items
from instances.errors import InputError
from instances.instance import Instance

NO_ITEMS: Items = np.zeros(0, np.int64)


def checked_items(instance: Instance, items: Iterable[int]) -> Items:
    """Return ``items`` as an array of valid positions, which compiled code needs as it checks no bounds.

    Raises:
        InputError: If an entry of ``items`` is not the position of an item.
    """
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
    """Build a solution greedily: go through ``order``, and take each item that fits and causes no conflict.

    Returns:
        The positions of the items taken, in that order. Repeated entries are skipped.

    Raises:
        InputError: If an entry of ``order`` is not the position of an item.

    Example:
        >>> instance = Instance([6, 5, 4], [3, 2, 2], 5, [(0, 1)])
        >>> fill(instance, [0, 1, 2]).tolist()
        [0, 2]
    """
    order = checked_items(instance, order)
    return _take_in_order(order, instance.weights, instance.capacity, instance.offsets, instance.neighbours)


def fill_up(instance: Instance, items: Items) -> Items:
    """Keep as many of ``items`` as are feasible, then add more by profit per weight or by profit.

    The first order suits a tight capacity, and the second dense conflicts.

    Returns:
        The positions of the items in the better of the two solutions.

    Raises:
        InputError: If an entry of ``items`` is not the position of an item.

    Example:
        >>> instance = Instance([6, 5, 4], [3, 2, 2], 5, [(0, 1)])
        >>> fill_up(instance, [1]).tolist()
        [1, 2]
    """
    items = checked_items(instance, items)
    orders = by_ratio(instance), descending(instance.profits)
    filled = (fill(instance, np.concatenate((items, order))) for order in orders)
    return max(filled, key=lambda solution: profit_of(instance, solution))


def independent_set(instance: Instance, order: Items) -> Items:
    """Return the items that ``fill`` would take from ``order`` if there were no capacity.

    Raises:
        InputError: If an entry of ``order`` is not the position of an item.

    Example:
        >>> instance = Instance([6, 5, 4], [3, 2, 2], 5, [(0, 1)])
        >>> independent_set(instance, [2, 1, 0]).tolist()
        [2, 1]
    """
    order = checked_items(instance, order)
    return _take_in_order(order, np.zeros_like(instance.weights), 0, instance.offsets, instance.neighbours)


def ratios(instance: Instance) -> NDArray[np.float64]:
    """Return each item's profit per weight. A weight of 0 counts as 1e-9."""
    return instance.profits / np.maximum(instance.weights, 1e-9)


def by_ratio(instance: Instance) -> Items:
    """Return all items in descending order of profit per weight."""
    return descending(ratios(instance))


def descending(keys: NDArray) -> Items:
    """Return the positions that sort ``keys`` in descending order. Ties keep their order."""
    return np.argsort(-keys, kind="stable")


def profit_of(instance: Instance, items: Items) -> int:
    """Return the total profit of ``items``."""
    return int(instance.profits[items].sum())


def fill_work(instance: Instance) -> int:
    """Return the work to charge for sorting the items, filling once and checking the result."""
    return 40 + instance.n // 10


def warm_up() -> None:
    """Compile or load this module's kernel."""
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
