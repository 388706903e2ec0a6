"""The residual problem that remains when some items are fixed in the knapsack."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heuristics import filling
from heuristics.compiled import compiled
from heuristics.stage import Items
from instances.instance import Instance

LARGEST_WHOLE_MODEL = 500_000
"""The largest size, ``conflicts + 5 * items``, that is not cut down. Published instances reach 451,000."""
LARGEST_CORE = 60_000
"""The size to which the subproblems of a larger instance are cut, to keep SCIP's memory bounded."""

_SIZE_OF_AN_ITEM = 5


@dataclass(frozen=True)
class Subproblem:
    """A residual instance, with the mapping back to the original one."""

    instance: Instance
    free: Items
    """Item k of ``instance`` is item ``free[k]`` of the original. The array is ascending."""
    fixed: Items
    fixed_profit: int
    whole: bool
    """Whether it contains every solution that beats the incumbent, so that its bounds hold globally."""
    work: int
    """The work of building it."""

    def lift(self, items: Items) -> Items:
        """Return the solution of the original instance that extends a solution of the subproblem."""
        return np.concatenate((self.fixed, self.free[items]))

    def project(self, items: Items) -> Items:
        """Return those of the original instance's ``items`` that are free, in the subproblem's numbering."""
        return np.flatnonzero(np.isin(self.free, items, kind="table"))


def subproblem(instance: Instance, fixed: Items = filling.NO_ITEMS, among: Items | None = None) -> Subproblem:
    """Return the subproblem of the items that have a profit, fit beside ``fixed`` and are compatible with it.

    If ``among`` is given, only its items may be free. A very large instance is cut down to a core: the items
    with the best profit per weight.
    """
    fixed = filling.checked_items(instance, fixed)
    among = None if among is None else filling.checked_items(instance, among)
    room = instance.capacity - int(instance.weights[fixed].sum())
    is_free = (instance.weights <= room) & (instance.profits > 0)
    _exclude(is_free, fixed, instance.offsets, instance.neighbours)
    free = np.flatnonzero(is_free) if among is None else np.unique(among[is_free[among]])
    whole = among is None and len(fixed) == 0
    if len(instance.conflicts) + _SIZE_OF_AN_ITEM * instance.n > LARGEST_WHOLE_MODEL:
        ranked = free[filling.descending(filling.ratios(instance)[free])]
        size = _core_size(ranked, instance.offsets, instance.neighbours, LARGEST_CORE)
        free, whole = np.sort(ranked[:size]), whole and size == len(ranked)
    conflicts = _conflicts_among(free, instance.offsets, instance.neighbours)
    arcs = int(instance.degrees[free].sum() + instance.degrees[fixed].sum())
    work = 250 + instance.n // 100 + arcs // 400 + len(conflicts) // 20
    residual = Instance(instance.profits[free], instance.weights[free], room, conflicts)
    return Subproblem(residual, free, fixed, filling.profit_of(instance, fixed), whole, work)


def warm_up() -> None:
    instance = Instance([1], [1], 1)
    _core_size(subproblem(instance).free, instance.offsets, instance.neighbours, LARGEST_CORE)
    filling.warm_up()


@compiled
def _exclude(is_free: NDArray[np.bool_], fixed: Items, offsets: Items, neighbours: NDArray[np.int32]) -> None:
    for item in fixed:
        is_free[item] = False
        for arc in range(offsets[item], offsets[item + 1]):
            is_free[neighbours[arc]] = False


@compiled
def _core_size(ranked: Items, offsets: Items, neighbours: NDArray[np.int32], largest: int) -> int:
    """Return how many of the ranked items, with their conflicts, stay within the size ``largest``."""
    inside = np.zeros(len(offsets) - 1, np.bool_)
    size = 0
    for count, item in enumerate(ranked):
        size += _SIZE_OF_AN_ITEM
        for arc in range(offsets[item], offsets[item + 1]):
            size += inside[neighbours[arc]]
        if size > largest:
            return count
        inside[item] = True
    return len(ranked)


@compiled
def _conflicts_among(items: Items, offsets: Items, neighbours: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return the conflicts among ascending ``items``, as sorted pairs of indices into that array."""
    position = np.full(len(offsets) - 1, -1, np.int32)
    arcs = 0
    for index, item in enumerate(items):
        position[item] = index
        arcs += offsets[item + 1] - offsets[item]
    pairs = np.empty((arcs // 2, 2), np.int32)
    count = 0
    for index, item in enumerate(items):
        for arc in range(offsets[item], offsets[item + 1]):
            other = position[neighbours[arc]]
            if other > index:
                pairs[count, 0], pairs[count, 1] = index, other
                count += 1
    return pairs[:count]
