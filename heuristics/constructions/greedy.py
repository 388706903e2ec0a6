"""Greedy construction: take the most attractive item that still fits, until none does.

The conflict-aware ratio divides an item's profit by the share of the two resources that it uses up:

    profit / (weight / capacity + conflict_penalty * conflicts / items)

With dynamic degrees, capacity, conflicts and items are those left after each choice.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heuristics import filling
from heuristics.budget import Budget
from heuristics.compiled import compiled
from heuristics.parameters import choice, flag, integer, real
from heuristics.stage import Items, Stage
from instances.instance import Instance

_SCANS_PER_WORK = 300
_LONGEST_DYNAMIC_CHOICE = 1_000_000
"""The most work for dynamic degrees. They take quadratic time in one call that Ctrl-C cannot interrupt."""
_TINY = 1e-18


@dataclass(frozen=True)
class GreedyParams:
    order: str = choice(
        "conflict_ratio",
        ("profit", "weight", "ratio", "conflict_ratio"),
        help="What makes an item attractive: high profit, low weight, profit per weight, "
        "or profit per weight and conflicts.",
    )
    conflict_penalty: float = real(
        1.0,
        0.03,
        30.0,
        log=True,
        maximum=1e6,
        when="order == 'conflict_ratio'",
        help="How much an item's conflicts count beside its weight.",
    )
    dynamic_degrees: bool = flag(
        True,
        when="order == 'conflict_ratio'",
        help="Count only the conflicts with items that can still be taken.",
    )
    randomised: bool = flag(False, help="Perturb the scores, and keep the best of several solutions.")
    noise: float = real(
        0.05,
        0.003,
        1.0,
        log=True,
        maximum=10,
        when="randomised",
        help="Standard deviation of the logarithm of the random factor on each score.",
    )
    restarts: int = integer(10, 1, 100, log=True, when="randomised", help="How many solutions are built.")


def greedy(
    instance: Instance, params: GreedyParams, budget: Budget, rng: np.random.Generator, start: None
) -> Items:
    """Build one greedy solution or, if randomised, the best of ``restarts`` with noisy scores."""
    for _ in range(params.restarts if params.randomised else 1):
        factors = rng.lognormal(0, params.noise, instance.n) if params.randomised else np.ones(instance.n)
        budget.report(_build(instance, params, factors, budget))
        if budget.exhausted:
            break
    return budget.best_items


def _build(instance: Instance, params: GreedyParams, factors: NDArray[np.float64], budget: Budget) -> Items:
    """Build one solution, with each item's score multiplied by its entry in ``factors``."""
    chosen = filling.NO_ITEMS
    if params.order == "conflict_ratio" and params.dynamic_degrees:
        chosen, scans = _choose_dynamically(
            instance.profits * factors,
            instance.weights,
            instance.capacity,
            instance.offsets,
            instance.neighbours,
            params.conflict_penalty,
            float(min(budget.left, _LONGEST_DYNAMIC_CHOICE) * _SCANS_PER_WORK),
        )
        budget.spend(scans / _SCANS_PER_WORK)
    budget.spend(filling.fill_work(instance))
    # Where the dynamic choice was cut short, the static order completes the solution.
    order = filling.descending(_static_scores(instance, params) * factors)
    return filling.fill(instance, np.concatenate((chosen, order)))


def _static_scores(instance: Instance, params: GreedyParams) -> NDArray:
    match params.order:
        case "profit":
            return instance.profits
        case "weight":
            return 1 / (1 + instance.weights)
        case "ratio":
            return filling.ratios(instance)
    used = (
        instance.weights / max(instance.capacity, 1) + params.conflict_penalty * instance.degrees / instance.n
    )
    return instance.profits / (used + _TINY)


@compiled
def _choose_dynamically(
    gains: NDArray[np.float64],
    weights: Items,
    room: int,
    offsets: Items,
    neighbours: NDArray[np.int32],
    penalty: float,
    most_scans: float,
) -> tuple[Items, int]:
    """Repeatedly take the item with the best conflict-aware ratio among the remaining candidates.

    Returns:
        The items in the order of choice, and the number of items and conflicts scanned.
    """
    degrees = offsets[1:] - offsets[:-1]
    closed = np.zeros(len(gains), np.bool_)
    candidates = np.arange(len(gains))
    chosen = np.empty(len(gains), np.int64)
    count = scans = 0
    while scans < most_scans:
        scans += len(candidates)
        candidates, arcs = _drop_closed(candidates, closed, weights, room, degrees, offsets, neighbours)
        scans += arcs // 4
        if len(candidates) == 0:
            break
        per_weight, per_conflict = 1 / max(room, 1), penalty / len(candidates)
        best, best_score = candidates[0], -1.0
        for item in candidates:
            score = gains[item] / (weights[item] * per_weight + degrees[item] * per_conflict + _TINY)
            if score > best_score:
                best, best_score = item, score
        chosen[count] = best
        count += 1
        room -= weights[best]
        closed[best] = True
        for arc in range(offsets[best], offsets[best + 1]):
            closed[neighbours[arc]] = True
    return chosen[:count], scans


@compiled
def _drop_closed(
    candidates: Items,
    closed: NDArray[np.bool_],
    weights: Items,
    room: int,
    degrees: Items,
    offsets: Items,
    neighbours: NDArray[np.int32],
) -> tuple[Items, int]:
    """Drop the candidates that can no longer be taken, and lower their neighbours' degrees.

    Returns:
        The remaining candidates, and the number of conflicts scanned.
    """
    count = arcs = 0
    for item in candidates:
        if closed[item] or weights[item] > room:
            arcs += offsets[item + 1] - offsets[item]
            for arc in range(offsets[item], offsets[item + 1]):
                degrees[neighbours[arc]] -= 1
        else:
            candidates[count] = item
            count += 1
    return candidates[:count], arcs


def _warm_up() -> None:
    instance = Instance([1], [1], 1)
    greedy(instance, GreedyParams(), Budget(instance, work=1000), np.random.default_rng(0), None)


STAGE = Stage(
    "greedy",
    "construction",
    GreedyParams,
    greedy,
    warm_up=_warm_up,
    help="Take the most attractive item that still fits, until none does.",
    instant=True,
)
