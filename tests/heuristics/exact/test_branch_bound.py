import csv
import tarfile
from functools import cache

import numpy as np
import pytest
from scipy import optimize, sparse

from heuristics import pipeline
from heuristics.budget import Budget
from heuristics.exact import bitset_search, branch_bound
from heuristics.exact.settings import BranchBoundParams
from heuristics.parameters import declared
from instances.families import Recipe
from instances.formats import read_instance
from instances.instance import Instance
from tests.heuristics.awkward import awkward_instance
from tests.heuristics.truth import optimum, random_instance

each_bound = pytest.mark.parametrize("bound", ["colouring", "linear"])


def run(instance, work, start=None, **values):
    budget = Budget(instance, work=work)
    if start is not None:
        budget.report(start)
    budget.report(
        branch_bound.run(instance, BranchBoundParams(**values), budget, np.random.default_rng(0), start)
    )
    return budget


def random_values(seed, **fixed):
    rng, values = np.random.default_rng(seed), {}
    for name, parameter in declared(BranchBoundParams).items():
        inside = parameter.low + (parameter.high - parameter.low) * rng.random() ** 4
        options = parameter.values or (parameter.low, parameter.high, type(parameter.default)(inside))
        values[name] = options[rng.integers(len(options))]
    return values | fixed


@pytest.mark.slow
@each_bound
def test_awkward_instances_are_solved_and_proved_with_any_settings(bound):
    for seed in range(300):
        instance = awkward_instance(seed)
        budget = run(instance, 10**7, **random_values(seed, bound=bound))
        assert budget.best.profit == budget.upper_bound == optimum(instance), seed


@cache
def middling_instance(seed):
    """Large enough for cuts, restarts and several words, and its optimum by HiGHS."""
    rng = np.random.default_rng(seed)
    n, density = [(45, 0.1), (35, 0.25), (70, 0.04), (80, 0.02)][seed % 4]
    lightest = int(rng.choice([1, 50]))
    capacity = int(n * rng.choice([4, 12, 25]))
    instance = Recipe(n, capacity, density, (lightest, 100), correlated=seed % 3 == 0).draw(rng)
    pairs = len(instance.conflicts)
    edges = sparse.csr_array(
        (np.ones(2 * pairs), instance.conflicts.ravel(), 2 * np.arange(pairs + 1)), (pairs, n)
    )
    rows = [optimize.LinearConstraint(edges, ub=1), optimize.LinearConstraint(instance.weights, ub=capacity)]
    found = optimize.milp(
        -instance.profits, constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    return instance, round(-found.fun)


@pytest.mark.slow
@each_bound
def test_proofs_and_the_bounds_of_runs_cut_short_agree_with_a_milp_solver(bound):
    cut_short = 0
    for seed in range(24):
        instance, best = middling_instance(seed)
        for work in (900, 1500, 3000, 100_000):
            budget = run(instance, work, **random_values(seed + work, bound=bound, bound_share=0.7))
            assert budget.best.profit <= best <= budget.upper_bound, (seed, work)
            cut_short += not budget.optimal
        assert run(instance, 10**6, bound=bound).upper_bound == best, seed
    assert cut_short > 10


@pytest.mark.slow
@each_bound
@pytest.mark.parametrize("seed", range(3))
def test_dense_conflicts_over_several_words(bound, seed):
    instance = random_instance(seed, n=140, density=0.85, tightness=0.02)
    budget = run(instance, 10**7, **random_values(seed, bound=bound))
    assert budget.best.profit == budget.upper_bound == optimum(instance)


@each_bound
def test_every_parameter_works_at_its_hard_limits(bound):
    instance, best = middling_instance(1)
    for name, parameter in declared(BranchBoundParams).items():
        for value in (
            () if parameter.values else (max(parameter.minimum, 1e-300 * parameter.log), parameter.maximum)
        ):
            budget = run(instance, 20_000, bound=bound, **{name: parameter.read(name, value)})
            assert budget.best.profit <= best <= budget.upper_bound, (name, value)
            assert budget.progress.work < 25_000, (name, value)


def test_counting_items_proves_what_profit_alone_does_not():
    instance = Recipe(500, 1000, 0.02, (1, 100), correlated=True).draw(np.random.default_rng(0))
    start = np.array(pipeline.solve(instance, {}, work_limit=50_000).solution.items)
    counting, plain = (run(instance, 20_000, start, cardinality=flag) for flag in (True, False))
    assert counting.optimal and not plain.optimal


def test_the_last_share_of_the_limit_lowers_the_bound():
    instance = Recipe(500, 15_000, 0.4, (20, 100), correlated=False).draw(np.random.default_rng(0))
    lowered, plain = (run(instance, 100_000, bound_share=share) for share in (0.5, 0))
    assert not lowered.optimal
    assert plain.best.profit < lowered.upper_bound < 0.6 * plain.upper_bound


def test_a_relaxation_that_is_cut_short_still_lowers_the_bound():
    instance = Recipe(1000, 4000, 0.04, (1, 100), correlated=False).draw(np.random.default_rng(0))
    early, late = (run(instance, work, bound="linear") for work in (15_000, 30_000))
    assert (
        early.upper_bound > late.upper_bound > pipeline.solve(instance, {}, work_limit=20_000).solution.profit
    )


def test_a_tree_that_runs_out_of_memory_proves_nothing(monkeypatch):
    instance, best = middling_instance(0)
    monkeypatch.setattr(bitset_search, "_MAX_WORDS", 50)
    budget = run(instance, 10**6, bound="colouring", cardinality=False)
    assert budget.upper_bound > best and budget.progress.work < 10**5


def test_huge_instances_are_improved_in_windows():
    rng, n = np.random.default_rng(0), branch_bound.MAX_ITEMS + 1
    pairs = rng.integers(n, size=(n, 2))
    instance = Instance(*rng.integers(1, 100, (2, n)), 20_000, pairs[pairs[:, 0] != pairs[:, 1]])
    greedy = pipeline.solve(instance, {"improvement1": "none"}, work_limit=10**5).solution
    budget = run(instance, 100_000, np.array(greedy.items))
    assert budget.best.profit > greedy.profit and budget.upper_bound is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "name"),
    [
        ("satellite", "42.json"),
        ("satellite", "509.json"),
        ("auctions", "in403.grf"),
        ("SR", "test_500_2000_r0.01-2.dat"),
        ("SC", "test_500_1000_r0.02-5.dat"),
    ],
)
def test_published_optima_are_found_and_proved_from_a_greedy_start(published_data, tmp_path, family, name):
    with tarfile.open(published_data / f"{family}.tar.xz") as archive:
        member = next(member for member in archive if member.name.split("/")[-1] == name)
        (tmp_path / name).write_bytes(archive.extractfile(member).read())
    instance = read_instance(tmp_path / name, **({"edges": "compatible"} if family == "auctions" else {}))
    lines = [
        (published_data / table).read_text().splitlines() for table in ("best-known.csv", "real-optima.csv")
    ]
    proved = next(row[3] for row in csv.reader(lines[0] + lines[1]) if row[:2] == [family, name])
    result = pipeline.solve(instance, {"improvement1": "branch_bound"}, work_limit=10**6)
    assert result.solution.profit == result.upper_bound == int(proved)
