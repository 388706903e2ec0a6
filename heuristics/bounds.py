"""A cheap upper bound on the profit, by Lagrangian relaxation of the capacity.

1. Partition the items into cliques of conflicts. A solution has at most one item of each.
2. Limit the number of items to that of the cliques' lightest items that fit together.
3. Relax the capacity with a multiplier, the *price*. Sorting then solves the relaxed problem.
4. Minimise the bound over the price, by intersecting tangents.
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
"""Far above the relative error of the few floating-point operations in ``profit - price * weight``."""


class _Relaxation(NamedTuple):
    """The items that fit, grouped by clique."""

    profits: NDArray[np.int64]
    weights: NDArray[np.int64]
    cliques: Items
    starts: Items
    most_items: int


class _Totals(NamedTuple):
    profit: int
    weight: int


def upper_bound(instance: Instance) -> int:
    """Return a number that no solution's profit exceeds."""
    return _lagrangian_bound(_relax(instance), instance.capacity)


def bounds_by_count(instance: Instance) -> Callable[[int], int]:
    """Return a function that maps k to an upper bound on the profit of solutions with at most k items."""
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
    heavy, light = _solve_relaxation(relaxation, 0.0), _Totals(0, 0)
    bound = heavy.profit
    # The bound is convex in the price. Each relaxed optimum gives a tangent; try where two of them cross.
    for _ in range(_MAX_PRICES if heavy.weight > capacity else 0):
        price = max(0.0, (heavy.profit - light.profit) / (heavy.weight - light.weight))
        choice = _solve_relaxation(relaxation, price)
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
    cliques, last_neighbour = np.full((2, instance.n), -1)
    _cover_by_cliques(order, ranks, instance.offsets, instance.neighbours, cliques, last_neighbour)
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
    last_neighbour: Items,
) -> None:
    """Partition the items greedily into cliques, and write each item's clique to ``cliques``.

    The first unassigned item starts a clique, and the first one in conflict with all members joins it. For an
    item in conflict with all members so far, ``last_neighbour`` holds the latest member. An item that is
    assigned or does not fit has the rank ``len(order)``.
    """
    count, unavailable = 0, len(order)
    for seed in order:
        previous, rank = -1, ranks[seed]
        count += rank < unavailable
        while rank < unavailable:
            member, rank = order[rank], unavailable
            cliques[member], ranks[member] = count - 1, unavailable
            for arc in range(offsets[member], offsets[member + 1]):
                neighbour = np.uint32(neighbours[np.uint64(arc)])
                stays = (previous < 0) | (last_neighbour[neighbour] == previous)
                last_neighbour[neighbour] = member if stays else -1
                rank = min(rank, ranks[neighbour] + unavailable * (not stays))
            previous = member


def _solve_relaxation(relaxation: _Relaxation, price: float) -> _Totals:
    """Return the profit and weight of the relaxed optimum at this price."""
    profits, weights, cliques, starts, most_items = relaxation
    # Without a price the integers are compared as they are, so that this bound is exact.
    worths = profits - price * weights if price else profits
    is_top = worths == np.maximum.reduceat(worths, starts)[cliques]
    tops = np.maximum.reduceat(np.where(is_top, np.arange(len(worths)), 0), starts)
    chosen = tops[np.argsort(-worths[tops], kind="stable")[:most_items]]
    chosen = chosen[worths[chosen] > 0]
    return _Totals(int(profits[chosen].sum()), int(weights[chosen].sum()))
