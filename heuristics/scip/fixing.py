"""Variable fixing by Lagrangian bounds: find the items that all better solutions have, or that none has.

1. Give the capacity row and each clique row a multiplier, its *price*. An item's *worth* is its reduced
   profit. The sum of the priced right-hand sides and of all positive worths is an upper bound.
2. Lower that bound by the primal-dual method of Chambolle and Pock on the clique model's linear relaxation.
   Any prices give a valid bound, so the method need not converge.
3. Fix an item at 1 if leaving it out lowers the bound to the incumbent's profit, and at 0 if taking it does.
4. Repeat on the remaining items, while enough of them were fixed.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics import filling
from heuristics.budget import Budget
from heuristics.compiled import kernel
from heuristics.scip.cliques import clique_cover, cover_work
from heuristics.stage import Items
from heuristics.subproblem import Subproblem, subproblem
from instances.instance import Instance

Reals = NDArray[np.float64]

_ITERATIONS = 400
_ITERATIONS_AT_ONCE = 20
_ENTRIES_PER_WORK = 1500
_STEP_BALANCE = 0.2
"""The ratio of dual to primal step sizes, in mean profits."""
_REPEAT_BELOW = 0.8
"""Fixing is repeated while it leaves less than this share of the items."""
_BUDGET_SHARE = 0.3
_ROUNDING = 1e-9
"""Far above the relative error of a sum of a million floats."""


@dataclass(frozen=True)
class Fixing:
    problem: Subproblem | None
    """The subproblem that holds every solution above the given profit. None if there is no such solution."""
    upper_bound: int
    """An upper bound on the profit of those solutions."""


class _Relaxation(NamedTuple):
    """Row 0 is the capacity, and row k + 1 is clique k."""

    profits: Reals
    weights: Reals
    capacity: float
    members: Items
    ends: Items
    item_steps: Reals
    row_steps: Reals


class _Iterate(NamedTuple):
    values: Reals
    extrapolated: Reals
    """The primal values, extrapolated by their last step."""
    prices: Reals
    worths: Reals
    best_worths: Reals
    best_bound: Reals
    """One number: the least bound so far, which belongs to ``best_worths``."""


def fix_by_bounds(instance: Instance, problem: Subproblem, profit: int, budget: Budget) -> Fixing:
    """Shrink a subproblem of ``instance`` without losing a solution of more than ``profit``."""
    budget, whole = budget.share(_BUDGET_SHARE), problem.whole
    upper_bound = problem.fixed_profit + int(problem.instance.profits.sum())
    while problem.instance.n and not budget.exhausted:
        rest, fixed_profit = problem.instance, problem.fixed_profit
        bound, worths = _lagrangian_bound(rest, profit - fixed_profit, budget)
        upper_bound = min(upper_bound, fixed_profit + math.floor(bound))
        if upper_bound <= profit:
            break
        slack, gains = bound - (profit - fixed_profit + 1), np.maximum(worths, 0)
        first, second = rest.conflicts.T
        excluded_gains = np.bincount(first, gains[second], rest.n) + np.bincount(second, gains[first], rest.n)
        needed, possible = gains > slack, gains - worths + excluded_gains <= slack
        if (needed & ~possible).any() or rest.weights[needed].sum() > rest.capacity:
            return Fixing(None, profit)
        fixed = np.concatenate((problem.fixed, problem.free[needed]))
        problem = subproblem(instance, fixed, problem.free[possible])
        budget.spend(problem.work)
        if problem.instance.n > _REPEAT_BELOW * rest.n:
            break
    return (
        Fixing(replace(problem, whole=whole), upper_bound) if upper_bound > profit else Fixing(None, profit)
    )


def fewest_items(instance: Instance, profit: int) -> int:
    """Return a lower bound on the number of items in a solution of more than ``profit``.

    This is the minimum cardinality bound of Martello and Toth (1997). Where profit is weight plus a constant,
    it shows that a solution must have one more item to beat a full knapsack.
    """
    weights, profits = instance.weights.astype(float), instance.profits.astype(float)
    spread = weights.var()
    slope = max(((weights - weights.mean()) * profits).mean() / spread, 0) if spread else 0
    fewest = 0
    for price in 0, slope:
        worths = np.sort(np.maximum(profits - price * weights, 0))[::-1]
        bounds = price * instance.capacity + np.concatenate(([0], worths.cumsum()))
        fewest = max(fewest, int(np.searchsorted(bounds + _ROUNDING * (bounds + profits.sum()), profit + 1)))
    return fewest


def warm_up() -> None:
    instance = Instance([2, 1], [1, 1], 1, [(0, 1)])
    _lagrangian_bound(instance, 0, Budget(instance))


def _lagrangian_bound(instance: Instance, cutoff: int, budget: Budget) -> tuple[float, Reals]:
    """Return an upper bound, with a margin for rounding, and the worths. Stop once it reaches ``cutoff``."""
    relaxation = _relax(instance, budget)
    prices = np.zeros(len(relaxation.row_steps))
    prices[0] = _critical_ratio(instance, relaxation)
    profits = relaxation.profits
    values, extrapolated, worths = np.zeros((3, instance.n))
    iterate = _Iterate(values, extrapolated, prices, worths, profits.copy(), np.array([profits.sum()]))
    entries = 2 * len(relaxation.members) + 4 * len(relaxation.ends) + 4 * instance.n
    for _ in range(_ITERATIONS // _ITERATIONS_AT_ONCE):
        if budget.exhausted or iterate.best_bound[0] < cutoff + 1:
            break
        _improve_prices(relaxation, iterate, _ITERATIONS_AT_ONCE)
        budget.spend(10 + _ITERATIONS_AT_ONCE * entries / _ENTRIES_PER_WORK)
    error = _ROUNDING * (profits.sum() + np.abs(iterate.best_worths).sum())
    return float(iterate.best_bound[0] + error), iterate.best_worths


def _critical_ratio(instance: Instance, relaxation: _Relaxation) -> float:
    """Return the critical item's profit per weight: the capacity's optimal price without conflicts."""
    order = filling.by_ratio(instance)
    fitting = int(np.searchsorted(instance.weights[order].cumsum(), instance.capacity, side="right"))
    if fitting == instance.n:
        return 0.0
    return relaxation.profits[order[fitting]] / relaxation.weights[order[fitting]]


def _relax(instance: Instance, budget: Budget) -> _Relaxation:
    """Build the clique model's relaxation, with diagonally preconditioned step sizes."""
    members, ends = cover = clique_cover(instance)
    budget.spend(200 + cover_work(instance, cover))
    unit = max(instance.weights.mean(), 1)
    weights, balance = instance.weights / unit, _STEP_BALANCE * instance.profits.mean()
    item_sums = np.bincount(members, minlength=instance.n) + weights + 1e-9
    row_sums = np.concatenate(([weights.sum() + 1e-9], np.diff(ends, prepend=0)))
    capacity, profits = instance.capacity / unit, instance.profits.astype(float)
    return _Relaxation(
        profits, weights, capacity, members, ends, 1 / (balance * item_sums), balance / row_sums
    )


@kernel
def _improve_prices(relaxation: _Relaxation, iterate: _Iterate, iterations: int) -> None:
    """Make Chambolle-Pock iterations, and keep the least bound with its worths."""
    values, worths = iterate.values, iterate.worths
    for _ in range(iterations):
        bound = _step_prices(relaxation, iterate)
        for item in range(len(values)):
            bound += max(worths[item], 0.0)
            value = min(max(values[item] + relaxation.item_steps[item] * worths[item], 0.0), 1.0)
            values[item], iterate.extrapolated[item] = value, 2 * value - values[item]
        if bound < iterate.best_bound[0]:
            iterate.best_bound[0] = bound
            for item in range(len(values)):
                iterate.best_worths[item] = worths[item]


@kernel
def _step_prices(relaxation: _Relaxation, iterate: _Iterate) -> float:
    """Move each price by its row's violation and update the worths. Return ``prices @ limits``."""
    members, prices, worths = relaxation.members, iterate.prices, iterate.worths
    excess = -relaxation.capacity
    for item in range(len(worths)):
        excess += relaxation.weights[item] * iterate.extrapolated[item]
    prices[0] = max(prices[0] + relaxation.row_steps[0] * excess, 0.0)
    for item in range(len(worths)):
        worths[item] = relaxation.profits[item] - prices[0] * relaxation.weights[item]
    total, first = prices[0] * relaxation.capacity, 0
    for clique, end in enumerate(relaxation.ends):
        excess = -1.0
        for place in range(first, end):
            excess += iterate.extrapolated[np.uint64(members[np.uint64(place)])]
        price = prices[clique + 1] = max(prices[clique + 1] + relaxation.row_steps[clique + 1] * excess, 0.0)
        if price > 0:
            total += price
            for place in range(first, end):
                worths[members[place]] -= price
        first = end
    return total
