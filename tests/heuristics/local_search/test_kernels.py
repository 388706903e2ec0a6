"""Each kernel against a recomputation or an enumeration in Python."""

import itertools

import numpy as np
import pytest

from heuristics import filling
from heuristics.local_search import tabu
from heuristics.local_search.crossover import new_components, recombine
from heuristics.local_search.exchange import fill
from heuristics.local_search.graph import build_graph, items_of, new_packing
from heuristics.local_search.metropolis import metropolis_moves, new_move_filter
from heuristics.local_search.pricing import find_price
from heuristics.local_search.walk import new_walk
from instances.instance import Instance
from tests.heuristics.truth import is_feasible, profit, random_instance


def random_solution(instance, rng):
    return filling.fill(instance, rng.permutation(instance.n))


def checked_items(instance, graph, packing):
    """The items, once their totals and their freedom from conflicts are confirmed."""
    items = items_of(graph, packing)
    assert packing.total.profit == profit(instance, items)
    assert packing.total.weight == sum(instance.weights[items].tolist())
    assert not np.isin(instance.conflicts, items).all(axis=1).any()
    return items


@pytest.mark.slow
@pytest.mark.parametrize("method", ["anneal", "tabu"])
@pytest.mark.parametrize(
    ("n", "density", "largest"), [(9, 0.3, 5), (64, 0.5, 100), (700, 0.03, 10**12), (4500, 0.002, 100)]
)
def test_the_incremental_state_equals_a_recomputation(method, n, density, largest):
    instance = random_instance(n, n, density, largest, tightness=0.3)
    graph = build_graph(instance)
    best = new_packing(graph)
    walk = new_walk(graph, best, find_price(graph, best)[0], True, np.random.default_rng(0))
    if method == "anneal":
        metropolis_moves(graph, walk, best, new_move_filter(graph, 1), 0.3, 0.0, 2.0, 5000.0)
    else:
        tabu.tabu_moves(graph, walk, best, tabu.new_tabu_until(graph), 4, 2, 0.01, 2.0, 5000.0)

    assert walk.state.moves > 1000
    packed = np.isin(np.arange(n), checked_items(instance, graph, walk.packing))
    worths = np.zeros(n, np.int64)
    worths[graph.items] = walk.worths[: len(graph.items)]
    gains = worths.copy()
    for one, other in (instance.conflicts.T, instance.conflicts.T[::-1]):
        np.subtract.at(gains, one, (worths * packed)[other])
    core = graph.items[: 64 * walk.state.words]
    assert np.array_equal(walk.gains[: len(core)], gains[core].astype(np.int16))
    for feasible in (best, walk.promising):
        assert instance.weights[checked_items(instance, graph, feasible)].sum() <= instance.capacity


def test_the_price_finds_its_level_from_either_side():
    weights = np.random.default_rng(0).integers(1, 101, 500)
    instance = Instance(weights + 10, weights, 2000)
    marginal = np.sort(weights)[np.searchsorted(np.cumsum(np.sort(weights)), 2000)]
    graph = build_graph(instance)
    for price in (1.0, 2.0):
        best = new_packing(graph)
        walk = new_walk(graph, best, price, True, np.random.default_rng(0))
        metropolis_moves(graph, walk, best, new_move_filter(graph, 0), 0.1, 0.0, 2.0, 20_000.0)
        assert walk.state.price == pytest.approx(1 + 10 / marginal, abs=0.04)


def test_crossover_finds_the_best_solution_between_its_parents():
    improved = 0
    for seed in range(150):
        instance, rng = random_instance(seed, n=16, density=0.1), np.random.default_rng(seed)
        graph = build_graph(instance)
        first = set(random_solution(instance, rng).tolist())
        second = set(filling.independent_set(instance, rng.permutation(16)[:9]).tolist())
        child, other = (new_packing(graph, np.array(list(items))) for items in (first, second))
        recombine(graph, child, other, 2 * rng.random(), new_components(graph))

        components = [{item} for item in first ^ second]
        for pair in instance.conflicts.tolist():
            if len(joined := [component for component in components if component & set(pair)]) == 2:
                components = [component for component in components if component not in joined] + [
                    joined[0] | joined[1]
                ]
        children = [first]
        for component in components:
            children += [items ^ component for items in children]
        greatest = max(profit(instance, items) for items in children if is_feasible(instance, items))
        assert is_feasible(instance, checked_items(instance, graph, child))
        assert child.total.profit == greatest, seed
        improved += greatest > profit(instance, first)
    assert improved > 50


@pytest.mark.parametrize("seed", range(10))
def test_after_filling_no_exchange_gains(seed):
    instance = random_instance(seed, n=40, density=0.08, tightness=0.2)
    graph = build_graph(instance)
    packing, best = (
        new_packing(graph, random_solution(instance, np.random.default_rng(seed))),
        new_packing(graph),
    )
    list(fill(graph, packing, best))

    items = set(checked_items(instance, graph, best).tolist())
    assert is_feasible(instance, items)
    for entering, leaving in itertools.product(set(range(40)) - items, [None, *items]):
        rivals = instance.neighbours[instance.offsets[entering] : instance.offsets[entering + 1]]
        exchanged = items - {leaving, *rivals.tolist()} | {entering}
        assert profit(instance, exchanged) <= best.total.profit or not is_feasible(instance, exchanged)
