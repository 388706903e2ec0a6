"""Estimate the Lagrange multiplier of the capacity (the price of weight) before a search starts."""

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import kernel
from heuristics.local_search.graph import Graph, Packing, clear_packing, flip, keep_if_better, new_packing
from heuristics.local_search.words import Bits, contains

_BISECTIONS = 9


def find_price(graph: Graph, best: Packing) -> tuple[float, float]:
    """Find by bisection the least price at which a greedy packing by worth stays within the capacity.

    The greedy packings that are built on the way may improve ``best``.

    Returns:
        The price, and the work done.
    """
    packing, blocked = new_packing(graph), np.empty_like(best.bits)
    profits, weights = graph.profits.astype(float), graph.weights.astype(float)

    def fits(price: float) -> bool:
        losses = price * weights - profits
        order = np.flatnonzero(losses < 0)
        # Which of two equal items comes first must not depend on the processor's sorting routine.
        order = order[losses[order].argsort(kind="stable")]
        return _pack_in_order(graph, order, blocked, packing, best)

    work_per_try = 8 + 0.02 * len(profits)
    if fits(0.0):
        return 0.0, work_per_try
    # Conflicts only lower the price below that of the plain knapsack.
    critical = np.searchsorted(np.cumsum(graph.weights), graph.capacity, side="right")
    low, high = 0.0, profits[critical] / weights[critical]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    fits(high)
    return float(high), (_BISECTIONS + 2) * work_per_try


def conflict_weights(graph: Graph, price: float) -> NDArray[np.float64]:
    """Return ``-log(1 - degree / n)`` for each item, scaled to equal the worth of a typical item.

    Each packed item leaves a share ``1 - degree / n`` of the items available. These shares multiply, so
    their logarithms add up like a second weight.
    """
    size = len(graph.items)
    exclusion = -np.log(1 - np.bitwise_count(graph.rows).sum(axis=1) / size)
    worths = graph.profits - price * graph.weights
    counted = (worths > 0) & (exclusion > 0)
    return exclusion * (np.median(worths[counted] / exclusion[counted]) if counted.any() else 0.0)


@kernel
def _pack_in_order(
    graph: Graph, order: NDArray[np.int64], blocked: Bits, packing: Packing, best: Packing
) -> bool:
    """Pack greedily in ``order``, and return whether no item was left out for lack of capacity."""
    clear_packing(packing)
    for index in range(len(blocked)):
        blocked[index] = 0
    all_fitted = True
    for item in order:
        if contains(blocked, item):
            continue
        if packing.total.weight + graph.weights[item] > graph.capacity:
            all_fitted = False
            continue
        flip(graph, packing, item)
        for index in range(len(blocked)):
            blocked[index] |= graph.rows[item, index]
    keep_if_better(graph, packing, best)
    return all_fitted
