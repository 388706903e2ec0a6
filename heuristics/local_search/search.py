"""Run a compiled search as a stage: track the budget, report incumbents, and split huge instances."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from heuristics.budget import Budget
from heuristics.local_search.graph import Graph, Packing, build_graph, items_of, new_packing
from heuristics.stage import Items, Run
from instances.instance import Instance

CHUNK = 2000.0
"""The work after which a kernel returns to Python, where the limits and Ctrl-C are checked."""
MAX_GRAPH_ITEMS = 24_000
"""The conflicts of this many items take 72 MB as bit sets. Larger instances are searched in windows."""
WINDOW_ITEMS = 16_384
_WINDOW_WORK = 100_000

Search = Callable[[Graph, Packing, Any, Budget, np.random.Generator], Iterator[float]]
"""``search(graph, best, params, budget, rng)`` improves ``best`` in place and yields the work that it does.

It passes any upper bound that it proves to ``budget.prove``.
"""


def as_run(search: Search, largest: int | None = None, window: int | None = None) -> Run:
    """Wrap a search as a stage's ``run``. Above ``largest`` items, it gets windows of ``window`` items."""

    def run(instance: Instance, params: Any, budget: Budget, rng: np.random.Generator, start: Any) -> Items:
        items = np.asarray(() if start is None else start, np.int64)
        if instance.n <= (largest or MAX_GRAPH_ITEMS):
            return _search_whole(search, instance, params, budget, rng, items)
        return _search_windows(search, instance, params, budget, rng, items, window or WINDOW_ITEMS)

    return run


def _search_whole(
    search: Search, instance: Instance, params: Any, budget: Budget, rng: np.random.Generator, start: Items
) -> Items:
    graph = build_graph(instance)
    best = new_packing(graph, start)
    budget.spend(50 + 0.05 * instance.n + 0.003 * len(instance.conflicts))
    reported = best.total.profit
    if not len(graph.items):
        budget.prove(0)
    for work in search(graph, best, params, budget, rng) if len(graph.items) else ():
        budget.spend(work)
        if best.total.profit > reported:
            reported = best.total.profit
            budget.report(items_of(graph, best))
            budget.spend(30)
        if budget.exhausted:
            break
    return items_of(graph, best)


def _search_windows(
    search: Search,
    instance: Instance,
    params: Any,
    budget: Budget,
    rng: np.random.Generator,
    items: Items,
    size: int,
) -> Items:
    """Search one random window of the items after another, with the rest of the solution fixed."""
    while not budget.exhausted:
        fixed, freed, window = _choose_window(instance, items, size, rng)
        part = instance.subinstance(window, instance.capacity - int(instance.weights[fixed].sum()))
        budget.spend(0.03 * instance.n + 0.02 * len(instance.conflicts))
        seconds = budget.seconds_left if math.isfinite(budget.seconds_left) else None
        part_budget = Budget(part, seconds, int(min(_WINDOW_WORK, budget.work_left)))
        found = _search_whole(search, part, params, part_budget, rng, np.arange(len(freed)))
        items = np.concatenate((fixed, window[found]))
        budget.spend(part_budget.progress.work)
        budget.report(items)
    return items


def _choose_window(
    instance: Instance, items: Items, size: int, rng: np.random.Generator
) -> tuple[Items, Items, Items]:
    """Choose a window of at most ``size`` items: some packed ones, and candidates to replace them.

    Returns:
        The packed items that stay fixed, those that are freed, and the window, which starts with the freed.
    """
    freed, fixed = np.split(rng.permutation(items), [size // 4])
    closed, is_fixed = np.zeros((2, instance.n), bool)
    closed[items] = is_fixed[fixed] = True
    first, second = instance.conflicts.T
    closed[first[is_fixed[second]]] = closed[second[is_fixed[first]]] = True
    candidates = np.flatnonzero(~closed & (instance.profits > 0))
    room = size - len(freed)
    if len(candidates) > room:
        # Noise lets every item into some window, the profitable ones most often.
        costs = (instance.weights[candidates] + 1) / instance.profits[candidates]
        candidates = candidates[
            np.argsort(costs * rng.lognormal(0, rng.random(), len(candidates)), kind="stable")[:room]
        ]
    return fixed, freed, np.concatenate((freed, candidates))


def warm_up_with(run: Run, params: Any) -> Callable[[], None]:
    """Return a stage's ``warm_up``. It solves a cycle of five items, which calls every kernel."""

    def warm_up() -> None:
        ring = Instance([5, 6, 7, 8, 9], [2, 3, 4, 5, 6], 8, [(i, (i + 1) % 5) for i in range(5)])
        run(ring, params, Budget(ring, work=10**6), np.random.default_rng(0), None)

    return warm_up
