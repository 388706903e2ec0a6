"""The branch and bound as a stage: the choice of objective and bound, and the bound of a truncated search."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from heuristics import bounds
from heuristics.budget import Budget
from heuristics.exact.bitset_search import BitsetSearch, setup_work
from heuristics.exact.lp_search import LpSearch
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.exchange import fill
from heuristics.local_search.graph import Graph, Packing, build_graph, count_of, items_of, new_packing
from heuristics.local_search.pricing import find_price
from heuristics.local_search.search import as_run
from heuristics.stage import Stage
from instances.instance import Instance

MAX_ITEMS = 5000
"""The simplex may need 200 MB for this many items. Larger instances are searched in windows."""
_WINDOW_ITEMS = 1024
_SPARSE_DENSITY = 0.085
_CLUSTERING = 2.0
_SAMPLED_ITEMS = 100
_GAP_LEFT_PER_STEP = 0.8
"""Each search that lowers the upper bound leaves this share of the gap to the incumbent."""
_COUNT_BOUND_WORK = 200


def _branch_bound(
    graph: Graph, best: Packing, params: BranchBoundParams, budget: Budget, rng: np.random.Generator
) -> Iterator[float]:
    """Improve ``best`` until it is proved optimal, and yield the work done.

    If a bound shows that only a solution with more items can beat the incumbent, maximise their number.
    Otherwise maximise the profit, and check that again whenever the incumbent improves.
    """
    instance, counted_at = budget.progress.instance, -1
    budget.prove(int(graph.profits.sum()))
    bound_for = None
    if params.cardinality and graph.weights.sum() > graph.capacity:
        bound_for = bounds.bounds_by_count(instance)
        yield 2 * _COUNT_BOUND_WORK + 0.2 * instance.n + 0.002 * len(instance.conflicts)

    def needs_more_items() -> bool:
        return bound_for is not None and counted_at < best.total.profit >= bound_for(count_of(best))

    while not budget.optimal:
        if bound_for and needs_more_items():
            counted_at = best.total.profit
            yield from _add_an_item(graph, best, bound_for, params, budget)
            continue
        for work in _maximise(graph, best, budget.upper_bound or 0, budget.prove, params, budget):
            yield work
            if needs_more_items():
                break
        else:
            return


def _add_an_item(
    graph: Graph, best: Packing, bound_for: Callable[[int], int], params: BranchBoundParams, budget: Budget
) -> Iterator[float]:
    """Find a solution with more items than ``best`` and fill it up, or prove that there is none.

    ``bound_for(k)`` is an upper bound on the profit of the solutions with at most k items.
    """
    counting = graph._replace(profits=np.ones_like(graph.profits))
    most, count = new_packing(counting, items_of(graph, best)), count_of(best)
    fitting = int(np.searchsorted(np.cumsum(np.sort(graph.weights)), graph.capacity, side="right"))
    for work in _maximise(
        counting, most, fitting, lambda limit: budget.prove(bound_for(limit)), params, budget
    ):
        yield work
        if most.total.profit > count:
            break
    if most.total.profit > count:
        yield from fill(graph, new_packing(graph, items_of(graph, most)), best)
        yield _COUNT_BOUND_WORK


def _maximise(
    graph: Graph,
    best: Packing,
    upper_bound: int,
    prove: Callable[[int], None],
    params: BranchBoundParams,
    budget: Budget,
) -> Iterator[float]:
    """Search for the optimum, which is at most ``upper_bound``, and pass each better bound to ``prove``.

    1. Choose the linear relaxation or the colouring bound, and search for any better solution.
    2. If only ``bound_share`` of the limit is left, search instead for a profit above a cutoff near the upper
       bound. Such a tree is far smaller, and exhausting it makes the cutoff the new upper bound. Repeat.
    """
    price, work = find_price(graph, best)
    yield work
    search: LpSearch | BitsetSearch
    if params.bound == "linear" or (params.bound == "auto" and _suits_relaxation(graph)):
        search = LpSearch(graph, best, params)
    elif setup_work(len(graph.items)) < budget.left:
        search = BitsetSearch(graph, best, new_packing(graph), np.arange(len(graph.items)), price, params)
    else:
        return
    cutoff = 0
    while upper_bound > best.total.profit:
        for work in search.steps(cutoff):
            if search.bound < upper_bound:
                upper_bound = max(int(search.bound), int(best.total.profit))
                prove(upper_bound)
            yield work
            is_late = budget.fraction_used > 1 - params.bound_share
            if is_late and cutoff == 0 and not search.at_root and upper_bound > best.total.profit + 1:
                break
        else:
            if not search.complete:
                return
            upper_bound = max(cutoff, int(best.total.profit))
            prove(upper_bound)
        gap = upper_bound - int(best.total.profit)
        cutoff = upper_bound - math.ceil((1 - _GAP_LEFT_PER_STEP) * gap)
    prove(upper_bound)


def _suits_relaxation(graph: Graph) -> bool:
    """Test whether conflicts are sparse, or clustered: adjacent items share unusually many neighbours."""
    size = len(graph.items)
    density = np.bitwise_count(graph.rows).sum() / size**2
    sample = graph.rows[:: size // _SAMPLED_ITEMS + 1]
    adjacent = np.unpackbits(sample.view(np.uint8), axis=1, bitorder="little").argmax(axis=1)
    shared = np.bitwise_count(sample & graph.rows[adjacent]).sum()
    return bool(density < _SPARSE_DENSITY or shared > _CLUSTERING * density * np.bitwise_count(sample).sum())


run = as_run(_branch_bound, MAX_ITEMS, _WINDOW_ITEMS)


def warm_up() -> None:
    """Compile or load every kernel, by solving three cycles of five items."""
    rings = [(ring + item, ring + (item + 1) % 5) for ring in (0, 5, 10) for item in range(5)]
    instance = Instance([10] * 15 + [1] * 5, [1] * 15 + [9] * 5, 10, rings)
    graph = build_graph(instance)
    best = new_packing(graph)
    find_price(graph, best)
    list(fill(graph, new_packing(graph), best))
    for params in (BranchBoundParams(), BranchBoundParams(cut_rounds=0, linear_depth=1)):
        list(LpSearch(graph, new_packing(graph), params).steps())
    bounds.warm_up()


STAGE = Stage(
    "branch_bound",
    "improvement",
    BranchBoundParams,
    run,
    warm_up,
    help="Compiled branch and bound, which proves optimality or else lowers the upper bound.",
)
