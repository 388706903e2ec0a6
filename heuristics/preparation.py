"""Reduce an instance and bound its profit, once for all runs on that instance."""

import weakref
from dataclasses import dataclass
from time import thread_time

import numpy as np

from heuristics import bounds, reduction
from heuristics.stage import Items
from instances.instance import Instance

_CONFLICTS_PER_WORK = 10
_NEGLIGIBLE_WORK = 20_000
_LARGEST_SHARE = 0.1
_BOUND_WORK_PER_ITEM = 2
_ALWAYS_BOUNDED_ITEMS = 50_000


@dataclass(frozen=True)
class Prepared:
    kept: Items
    reduced: Instance | None
    """The instance on the kept items. None if all are kept: the cache must not keep its key alive."""
    upper_bound: int
    seconds: float = 0
    """The CPU time that preparing took. Every run is charged it, so that all runs are comparable."""


_CACHE: dict[tuple[int, bool], Prepared] = {}


def prepare(instance: Instance, *, reduce: bool, limit: float) -> Prepared:
    """Return the reduction and the bound, skipping what would take too much of the run's work ``limit``."""
    if instance.n > _ALWAYS_BOUNDED_ITEMS and _BOUND_WORK_PER_ITEM * instance.n > limit / 2:
        every_profit = int(instance.profits[instance.weights <= instance.capacity].clip(min=0).sum())
        kept = _without_losses(instance)
        return Prepared(kept, None if len(kept) == instance.n else instance.subinstance(kept), every_profit)
    work = len(instance.conflicts) / _CONFLICTS_PER_WORK
    reduce = reduce and work <= max(_NEGLIGIBLE_WORK, _LARGEST_SHARE * limit)
    key = id(instance), reduce
    if key not in _CACHE:
        started = thread_time()
        kept = reduction.reduce(instance) if reduce else _without_losses(instance)
        reduced = None if len(kept) == instance.n else instance.subinstance(kept)
        _CACHE[key] = Prepared(
            kept, reduced, bounds.upper_bound(reduced or instance), thread_time() - started
        )
        weakref.finalize(instance, _CACHE.pop, key, None)
    return _CACHE[key]


def _without_losses(instance: Instance) -> Items:
    """Return the items whose profit is not negative. Stages and bounds never see the others."""
    return np.flatnonzero(instance.profits >= 0)


def warm_up() -> None:
    reduction.warm_up()
    bounds.warm_up()
