"""The destroy operators of the adaptive large neighbourhood search."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heuristics import filling
from heuristics.stage import Items
from instances.instance import Instance

_RANK_NOISE = 0.3


@dataclass(frozen=True)
class Neighbourhood:
    """The result of a destroy operator: the part of the solution that the repair must keep."""

    fixed: Items
    """These items stay in the knapsack."""
    among: Items | None = None
    """The only items that may join them, or None for all."""


Operator = Callable[[Instance, Items, int, Sequence[Items], np.random.Generator], Neighbourhood]
"""``operator(instance, current, count, elites, rng)`` frees about ``count`` of the current items."""


def at_random(
    instance: Instance, current: Items, count: int, elites: Sequence[Items], rng: np.random.Generator
) -> Neighbourhood:
    """Free items at random."""
    return Neighbourhood(rng.permutation(current)[count:])


def by_weight(
    instance: Instance, current: Items, count: int, elites: Sequence[Items], rng: np.random.Generator
) -> Neighbourhood:
    """Free the heaviest items, with noise on their ranks."""
    return Neighbourhood(_roughly_descending(current, instance.weights[current], rng)[count:])


def by_ratio(
    instance: Instance, current: Items, count: int, elites: Sequence[Items], rng: np.random.Generator
) -> Neighbourhood:
    """Free the items with the least profit per weight, with noise on their ranks."""
    return Neighbourhood(_roughly_descending(current, -filling.ratios(instance)[current], rng)[count:])


def by_conflicts(
    instance: Instance, current: Items, count: int, elites: Sequence[Items], rng: np.random.Generator
) -> Neighbourhood:
    """Force a promising unpacked item in, and free the items in conflict with it and with a few others.

    Forcing an item in lets the search leave a solution that no repair improves.
    """
    stays = np.zeros(instance.n, bool)
    stays[current] = True
    outsiders = np.flatnonzero(~stays & (instance.weights <= instance.capacity))
    blockers = np.zeros(instance.n, np.int64)
    for item in current.tolist():
        blockers[_neighbours(instance, item)] += 1
    promise = filling.ratios(instance)[outsiders] / np.maximum(blockers[outsiders], 1) ** 2
    outsiders = _roughly_descending(outsiders, promise, rng)[:count]
    staying = max(len(current) - count, 0)
    for outsider in outsiders.tolist():
        stays[_neighbours(instance, outsider)] = False
        if np.count_nonzero(stays) <= staying:
            break
    order = np.concatenate((outsiders[:1], rng.permutation(np.flatnonzero(stays))[:staying]))
    return Neighbourhood(filling.fill(instance, order))


def elite_union(
    instance: Instance, current: Items, count: int, elites: Sequence[Items], rng: np.random.Generator
) -> Neighbourhood:
    """Free the items that the fewest elite solutions share, and repair within the elites' union."""
    if len(elites) < 2:
        return at_random(instance, current, count, elites, rng)
    votes = np.bincount(np.concatenate([current, *elites]), minlength=instance.n)
    disputed = max(count, int(np.count_nonzero(votes[current] <= len(elites))))
    ranked = current[np.argsort(votes[current] + rng.random(len(current)))]
    return Neighbourhood(ranked[disputed:], np.flatnonzero(votes))


OPERATORS: dict[str, Operator] = {
    "random": at_random,
    "weight": by_weight,
    "ratio": by_ratio,
    "conflicts": by_conflicts,
    "elite_union": elite_union,
}


def _neighbours(instance: Instance, item: int) -> NDArray[np.int32]:
    return instance.neighbours[instance.offsets[item] : instance.offsets[item + 1]]


def _roughly_descending(items: Items, keys: NDArray, rng: np.random.Generator) -> Items:
    """Sort by descending key with noise on the ranks, so that an operator varies its neighbourhoods."""
    ranks = np.arange(len(items)) + rng.normal(0, _RANK_NOISE * len(items), len(items))
    return items[filling.descending(keys)][np.argsort(ranks)]
