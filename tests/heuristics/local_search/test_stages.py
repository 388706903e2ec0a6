import subprocess
import sys
import tarfile

import numpy as np
import pytest

from heuristics import pipeline
from heuristics.budget import Budget
from heuristics.local_search import annealing, search, tabu
from heuristics.parameters import declared
from instances.formats import read_instance
from instances.instance import Instance
from tests.heuristics.awkward import awkward_instance
from tests.heuristics.truth import is_feasible, optimum, profit, random_instance

each_stage = pytest.mark.parametrize("stage", [annealing.STAGE, tabu.STAGE], ids=lambda stage: stage.name)


def run(stage, instance, work, seed=0, start=None, **values):
    budget = Budget(instance, work=work)
    budget.report(stage.run(instance, stage.params(**values), budget, np.random.default_rng(seed), start))
    return budget


def planted_instance(seed, n=600, size=40, density=0.15):
    """Only a hidden set of items, which fills the knapsack exactly, is known to reach the returned profit."""
    rng = np.random.default_rng(seed)
    weights, hidden = rng.integers(1, 101, n), rng.choice(n, size, replace=False)
    pairs = np.argwhere(np.triu(rng.random((n, n)) < density, 1))
    capacity = int(weights[hidden].sum())
    return Instance(
        weights + 10, weights, capacity, pairs[~np.isin(pairs, hidden).all(axis=1)]
    ), capacity + 10 * size


@pytest.mark.slow
@each_stage
def test_awkward_instances_are_solved_and_proved(stage):
    for seed in range(150):
        instance = awkward_instance(seed)
        budget = run(stage, instance, 50_000, seed)
        assert budget.best.profit == budget.upper_bound == optimum(instance), seed


@pytest.mark.slow
@each_stage
def test_the_walk_alone_finds_the_optimum(stage):
    for seed in range(15):
        instance = random_instance(seed, n=22, density=0.3)
        budget = run(stage, instance, 10_000, proof_share=0)
        assert (budget.best.profit, budget.upper_bound) == (optimum(instance), None), seed


@pytest.mark.slow
@each_stage
def test_a_planted_solution_is_matched(stage):
    instance, planted = planted_instance(0)
    assert run(stage, instance, 1).best.profit < planted <= run(stage, instance, 200_000).best.profit


@pytest.mark.slow
def test_the_conflict_bonus_helps_on_an_auction(published_data, tmp_path):
    with tarfile.open(published_data / "auctions.tar.xz") as archive:
        member = next(member for member in archive if member.name.endswith("in401.grf"))
        (tmp_path / "in401.grf").write_bytes(archive.extractfile(member).read())
    instance = read_instance(tmp_path / "in401.grf", edges="compatible")
    plain, helped = (
        run(annealing.STAGE, instance, 60_000, proof_share=0, conflict_bonus=bonus) for bonus in (0, 5)
    )
    assert plain.best.profit < helped.best.profit == 77_417_482  # the optimum


def test_the_default_matches_dynamic_programming_without_conflicts():
    instance = random_instance(1, n=400, density=0, largest=200, tightness=0.3)
    table = np.zeros(instance.capacity + 1, np.int64)
    for item_profit, weight in zip(instance.profits, instance.weights, strict=True):
        table[weight:] = np.maximum(table[weight:], table[:-weight] + item_profit)
    assert pipeline.solve(instance, {}, work_limit=100_000).solution.profit == table[-1]


@pytest.mark.slow
@each_stage
def test_the_unit_of_profit_and_weight_does_not_matter(stage):
    small, _ = planted_instance(1)
    large = Instance(small.profits << 34, small.weights << 30, small.capacity << 30, small.conflicts)
    profits = run(stage, small, 100_000).best.profit, run(stage, large, 100_000).best.profit / 2**34
    assert profits[1] == pytest.approx(profits[0], rel=0.005)


@each_stage
def test_the_seed_and_the_work_limit_decide_the_run(stage):
    instance = random_instance(0, n=1500, density=0.02)
    first, again, other = (run(stage, instance, 20_000, seed).progress for seed in (1, 1, 2))
    assert (first.best, first.trace, first.work) == (again.best, again.trace, again.work)
    assert first.trace != other.trace
    assert 20_000 <= first.work < 21_000


@each_stage
def test_every_parameter_works_at_its_hard_limits(stage):
    instance = random_instance(0, n=100, density=0.1)
    for name, parameter in declared(stage.params).items():
        for value in parameter.values or (
            max(parameter.minimum, 1e-300 * parameter.log),
            min(parameter.maximum, 1e300),
        ):
            value = parameter.read(name, value)
            budget = run(stage, instance, 3000, **{name: value})
            assert budget.best.profit > 0
            assert budget.progress.work < 6000, (name, value)


@pytest.mark.slow
@each_stage
def test_the_limit_holds_where_the_penalty_turns_down_most_moves(stage):
    rng = np.random.default_rng(0)
    weights, pairs = rng.integers(1, 10**6, 20_000), rng.integers(20_000, size=(400_000, 2))
    instance = Instance(weights + 10, weights, 2 * 10**7, pairs[pairs[:, 0] != pairs[:, 1]])
    assert run(stage, instance, 100_000, slack=0.001).progress.work < 150_000


@pytest.mark.slow
@each_stage
def test_huge_instances_are_searched_in_windows(stage, monkeypatch):
    instance = random_instance(0, n=600, density=0.005, tightness=0.2)
    whole = run(stage, instance, 50_000).best.profit
    monkeypatch.setattr(search, "MAX_GRAPH_ITEMS", 100)
    monkeypatch.setattr(search, "WINDOW_ITEMS", 160)
    monkeypatch.setattr(search, "_WINDOW_WORK", 2000)
    budget = run(stage, instance, 200_000)
    assert is_feasible(instance, budget.best.items)
    assert profit(instance, budget.best.items) > 0.98 * whole
    assert budget.upper_bound is None


@pytest.mark.slow
def test_nothing_is_compiled_after_the_warm_up():
    script = """
import gc, numba
from heuristics import pipeline
from instances.families import generate

def signatures():
    kernels = [found for found in gc.get_objects() if type(found) is numba.core.registry.CPUDispatcher]
    return sum(len(kernel.signatures) for kernel in kernels)

for params in {"improvement1": "anneal", "improvement2": "tabu"}, {"improvement1": "branch_bound"}:
    pipeline.warm_up(params)
    before = signatures()
    for family in ("C15", "SR", "SC"):
        for named in generate(family, 3, 0):
            pipeline.solve(named.instance, params, work_limit=20_000)
            pipeline.solve(named.instance, params, time_limit=0.02)
    assert before == signatures() > 0, params
"""
    subprocess.run([sys.executable, "-c", script], check=True)
