"""Run a compiled search as a stage: keep the budget, report incumbents, and cut huge instances to size."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from heuristics.budget import Budget
from heuristics.local_search.graph import Graph, Packing, build_graph, items_of, new_packing
from heuristics.stage import Items, Run
from instances.instance import Instance

CHUNK = 2000.0
"""The work after which a kernel returns to Python, where the limits and Ctrl-C are noticed."""
MAX_GRAPH_ITEMS = 24_000
"""The conflicts of this many items take 72 MB as bit sets. Larger instances are searched in windows."""
WINDOW_ITEMS = 16_384
_WINDOW_WORK = 100_000

Search = Callable[[Graph, Packing, Any, Budget, np.random.Generator], Iterator[float]]
"""``search(graph, best, params, budget, rng)`` improves ``best`` in place and yields the work it does.

It tells the budget what it proves.
"""


def as_run(search: Search, largest: int | None = None, window: int | None = None) -> Run:
    """Above ``largest`` items, the search is given windows of ``window`` items."""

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
    """The packed items that stay, those that are freed, and the window: the freed and their rivals."""
    freed, fixed = np.split(rng.permutation(items), [size // 4])
    closed, is_fixed = np.zeros((2, instance.n), bool)
    closed[items] = is_fixed[fixed] = True
    first, second = instance.conflicts.T
    closed[first[is_fixed[second]]] = closed[second[is_fixed[first]]] = True
    rivals = np.flatnonzero(~closed & (instance.profits > 0))
    room = size - len(freed)
    if len(rivals) > room:
        # Noise lets every item into some window, the profitable ones most often.
        costs = (instance.weights[rivals] + 1) / instance.profits[rivals]
        rivals = rivals[np.argsort(costs * rng.lognormal(0, rng.random(), len(rivals)), kind="stable")[:room]]
    return fixed, freed, np.concatenate((freed, rivals))


def warm_up_with(run: Run, params: Any) -> Callable[[], None]:
    """A stage's warm-up: a run on five items in a ring, up to the proof, which reaches every kernel."""

    def warm_up() -> None:
        ring = Instance([5, 6, 7, 8, 9], [2, 3, 4, 5, 6], 8, [(i, (i + 1) % 5) for i in range(5)])
        run(ring, params, Budget(ring, work=10**6), np.random.default_rng(0), None)

    return warm_up
