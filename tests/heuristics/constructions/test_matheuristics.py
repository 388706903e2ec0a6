import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from heuristics import knapsack, pipeline
from heuristics.constructions.relax_fix import PartsParams, partition
from instances.instance import Instance
from tests.heuristics.truth import alone, is_feasible, optimum, profit, random_instance, solutions


def solve(instance, construction, **values):
    return pipeline.solve(instance, alone(construction, **values), work_limit=10**8)


@pytest.mark.slow
@pytest.mark.parametrize("largest", [60, 10**12])
@pytest.mark.parametrize("method", ["dp", "scip"])
def test_decomposition_is_exact_without_conflicts(method, largest):
    for seed in range(5):
        instance = random_instance(seed, n=11, density=0, largest=largest)
        assert solve(instance, "decomposition", knapsack=method).solution.profit == optimum(instance)


def test_the_table_is_exact_for_huge_profits_and_divides_out_a_common_unit(monkeypatch):
    monkeypatch.setattr(knapsack, "isolated", None)
    small = random_instance(1, density=0)
    instance = Instance(10**16 + small.profits, small.weights * 10**10, small.capacity * 10**10 + 7)
    assert solve(instance, "decomposition", knapsack="dp").solution.profit == optimum(instance)


def test_no_table_is_made_for_a_huge_capacity(monkeypatch):
    instance = random_instance(2, density=0, largest=10**9)
    pipeline.warm_up(alone("decomposition"))
    monkeypatch.setattr(knapsack, "_by_table", None)
    assert solve(instance, "decomposition", knapsack="dp").solution.profit == optimum(instance)


def test_direction_reverses_the_order():
    instance = Instance([5, 9], [1, 2], 2, [(0, 1)])
    assert solve(instance, "decomposition", order="weight").solution.items == (0,)
    assert solve(instance, "decomposition", order="weight", direction="reversed").solution.items == (1,)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["edge", "clique"])
@pytest.mark.parametrize("emphasis", ["default", "fast", "feasibility"])
def test_scip_finds_and_proves_the_optimum(model, emphasis):
    for seed in range(4):
        instance = random_instance(seed, n=16, density=0.15 * (seed + 1))
        result = solve(instance, "scip", model=model, emphasis=emphasis)
        assert result.optimal and result.solution.profit == optimum(instance)


def test_scip_is_not_misled_by_an_excess_within_its_tolerance():
    instance = Instance([10, 10, 6, 6], [10**12 + 1, 10**12, 10**12 - 1, 10**12], 2 * 10**12)
    assert solve(instance, "scip").solution.profit == optimum(instance) == 16


def relax_and_fix_by_highs(instance, size):
    rows = np.zeros((len(instance.conflicts), instance.n))
    np.put_along_axis(rows, instance.conflicts, 1, axis=1)
    constraints = [LinearConstraint(rows, ub=1), LinearConstraint(instance.weights, ub=instance.capacity)]
    lower, upper = np.zeros(instance.n), np.ones(instance.n)
    order = np.argsort(-instance.profits)
    for part in np.split(order, range(size, instance.n, size)):
        integrality = np.isin(np.arange(instance.n), part)
        options = {"constraints": constraints, "bounds": Bounds(lower, upper), "options": {"mip_rel_gap": 0}}
        lower[part] = upper[part] = (
            milp(-instance.profits, integrality=integrality, **options).x[part].round()
        )
    return tuple(np.flatnonzero(lower))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_relax_and_fix_agrees_with_a_literal_version_on_another_solver(seed):
    instance = random_instance(seed, n=30, density=0.2, largest=100_000, tightness=0.25)
    values = {"order": "profit", "part_size": 4, "model": "edge", "fill_up": False}
    assert solve(instance, "relax_fix", **values).solution.items == relax_and_fix_by_highs(instance, 4)


@pytest.mark.parametrize("fix", ["all", "ones"])
def test_relax_and_fix_with_one_part_is_exact(fix):
    instance = random_instance(5, n=16)
    assert solve(instance, "relax_fix", part_size=16, fix=fix).solution.profit == optimum(instance)


@pytest.mark.slow
@pytest.mark.parametrize("remedy", [{"model": "clique"}, {"fix": "ones"}, {"fill_up": True}])
def test_each_remedy_helps_relax_and_fix_on_a_dense_instance(remedy):
    instance = random_instance(0, n=50, density=0.4, tightness=0.9)
    literal = {"order": "profit", "part_size": 5, "model": "edge", "fix": "all", "fill_up": False}
    before, after = (solve(instance, "relax_fix", **literal | change) for change in ({}, remedy))
    assert after.solution.profit > before.solution.profit


@pytest.mark.parametrize("kind", ["sequential", "independent_set", "random"])
def test_parts_hold_each_item_once(kind):
    instance = random_instance(1, n=43, tightness=1)
    parts = list(partition(instance, PartsParams(kind, "profit", 5), np.random.default_rng(0)))
    items = np.concatenate(parts)
    assert sorted(items) == list(range(43)) and max(map(len, parts)) == 5
    assert all(is_feasible(instance, part.tolist()) for part in parts) == (kind == "independent_set")
    assert (np.diff(instance.profits[items]) <= 0).all() == (kind == "sequential")


@pytest.mark.parametrize("seed", range(3))
def test_relax_fix_knapsack_packs_the_most_profitable_independent_set(seed):
    instance = random_instance(seed, largest=100_000, tightness=0.2)
    fitting = set(np.flatnonzero(instance.weights <= instance.capacity))
    unbounded = Instance(instance.profits, instance.weights, 10**9, instance.conflicts)
    independent = max((s for s in solutions(unbounded) if s <= fitting), key=lambda s: profit(instance, s))
    result = solve(instance, "relax_fix_knapsack", objective="profit", part_size=12)
    assert result.solution.profit == optimum(instance, lambda items: items <= independent)


def test_the_relaxation_guides_greedy_past_a_tempting_hub():
    star = Instance([10, 6, 6, 6], [1, 1, 1, 1], 4, [(0, 1), (0, 2), (0, 3)])
    result = solve(star, "lp_greedy", restarts=1)
    assert result.solution.items == (1, 2, 3) and result.optimal
