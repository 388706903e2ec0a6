"""A cheap upper bound on the profit.

A solution has at most one item of each clique, and at most as many items as the lightest that fit
together. With the capacity relaxed at a price, the best such choice is found by sorting, and every
price gives a bound.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import kernel
from heuristics.stage import Items
from instances.instance import Instance

_MAX_PRICES = 12
_ROUNDING = 1e-14
"""Far above the relative error of the few floating-point operations behind one item's worth."""


class _Relaxation(NamedTuple):
    """The items that fit, clique after clique."""

    profits: NDArray[np.int64]
    weights: NDArray[np.int64]
    cliques: Items
    starts: Items
    most_items: int


class _Choice(NamedTuple):
    profit: int
    weight: int


def upper_bound(instance: Instance) -> int:
    """No solution has a greater profit."""
    return _lagrangian_bound(_relax(instance), instance.capacity)


def bounds_by_count(instance: Instance) -> Callable[[int], int]:
    """The function that bounds the profit of the solutions with at most a given number of items."""
    relaxation = _relax(instance)

    @cache
    def bound(count: int) -> int:
        return _lagrangian_bound(
            relaxation._replace(most_items=min(count, relaxation.most_items)), instance.capacity
        )

    return bound


def _lagrangian_bound(relaxation: _Relaxation, capacity: int) -> int:
    if relaxation.most_items == 0:
        return 0
    heavy, light = _best_choice(relaxation, 0.0), _Choice(0, 0)
    bound = heavy.profit
    # The bound is convex in the price. Each choice is a tangent; try where the last two cross.
    for _ in range(_MAX_PRICES if heavy.weight > capacity else 0):
        price = max(0.0, (heavy.profit - light.profit) / (heavy.weight - light.weight))
        choice = _best_choice(relaxation, price)
        # Rounding may have hidden a slightly better choice.
        scale = int(relaxation.profits.max()) * relaxation.most_items + price * capacity
        gain = price * (capacity - choice.weight) + _ROUNDING * scale
        bound = min(bound, choice.profit + math.floor(gain))
        if choice in (heavy, light):
            break
        heavy, light = (choice, light) if choice.weight > capacity else (heavy, choice)
    return bound


def warm_up() -> None:
    upper_bound(Instance([2, 1], [1, 1], 1, [(0, 1)]))


def _relax(instance: Instance) -> _Relaxation:
    fitting = np.flatnonzero((instance.weights <= instance.capacity) & (instance.profits > 0))
    order = fitting[np.argsort(instance.weights[fitting] / instance.profits[fitting], kind="stable")]
    ranks = np.full(instance.n, len(order))
    ranks[order] = np.arange(len(order))
    cliques, last_rival = np.full((2, instance.n), -1)
    _cover_by_cliques(order, ranks, instance.offsets, instance.neighbours, cliques, last_rival)
    items = order[np.argsort(cliques[order], kind="stable")]
    starts = np.flatnonzero(np.diff(cliques[items], prepend=-1))
    weights = instance.weights[items]
    lightest = np.sort(np.minimum.reduceat(weights, starts))
    most_items = int(np.searchsorted(np.cumsum(lightest), instance.capacity, side="right"))
    return _Relaxation(instance.profits[items], weights, cliques[items], starts, most_items)


@kernel
def _cover_by_cliques(
    order: Items,
    ranks: Items,
    offsets: Items,
    neighbours: NDArray[np.int32],
    cliques: Items,
    last_rival: Items,
) -> None:
    """The first free item founds a clique; the first free item in conflict with all members joins it.

    ``last_rival`` holds the latest member for those in conflict with all so far. An item that has a
    clique or does not fit has the rank ``len(order)``.
    """
    count, nobody = 0, len(order)
    for founder in order:
        previous, rank = -1, ranks[founder]
        count += rank < nobody
        while rank < nobody:
            member, rank = order[rank], nobody
            cliques[member], ranks[member] = count - 1, nobody
            for arc in range(offsets[member], offsets[member + 1]):
                rival = np.uint32(neighbours[np.uint64(arc)])
                stays = (previous < 0) | (last_rival[rival] == previous)
                last_rival[rival] = member if stays else -1
                rank = min(rank, ranks[rival] + nobody * (not stays))
            previous = member


def _best_choice(relaxation: _Relaxation, price: float) -> _Choice:
    profits, weights, cliques, starts, most_items = relaxation
    # Without a price the integers are compared as they are, so that this bound is exact.
    worths = profits - price * weights if price else profits
    is_top = worths == np.maximum.reduceat(worths, starts)[cliques]
    tops = np.maximum.reduceat(np.where(is_top, np.arange(len(worths)), 0), starts)
    chosen = tops[np.argsort(-worths[tops], kind="stable")[:most_items]]
    chosen = chosen[worths[chosen] > 0]
    return _Choice(int(profits[chosen].sum()), int(weights[chosen].sum()))
