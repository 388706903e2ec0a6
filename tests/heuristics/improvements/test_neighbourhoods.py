import math

import numpy as np
import pytest

from heuristics import pipeline
from heuristics.budget import Budget
from heuristics.improvements import alns, destroy
from tests.heuristics.truth import after_greedy, alone, is_feasible, optimum, random_instance


def greedy_items(instance):
    return pipeline.solve(instance, alone("greedy", order="weight"), work_limit=10**6).solution.items


@pytest.mark.slow
@pytest.mark.parametrize(("remove", "sign"), [("heaviest", -1), ("lightest", 1)])
@pytest.mark.parametrize(("percent", "model"), [(30, "edge"), (50, "clique")])
def test_one_pass_is_optimal_among_solutions_with_the_kept_items(remove, sign, percent, model):
    for seed in range(4):
        instance = random_instance(seed, n=16, density=0.15)
        start = sorted(greedy_items(instance), key=lambda item: sign * instance.weights[item])
        kept = set(start[math.ceil(len(start) * percent / 100) :])
        params = after_greedy("lns", destroy_percent=percent, remove=remove, model=model)
        result = pipeline.solve(instance, params, work_limit=10**8)
        assert result.solution.profit == optimum(instance, kept.issubset)


def test_repeated_passes_go_further_than_one():
    instance = random_instance(2, n=60, density=0.1)
    once, repeated = (
        pipeline.solve(instance, after_greedy("lns", remove="random", repeat=repeat), work_limit=200_000)
        for repeat in (False, True)
    )
    assert repeated.solution.profit > once.solution.profit


@pytest.mark.parametrize("seed", range(3))
def test_local_branching_widens_its_radius_up_to_a_proof(seed):
    instance = random_instance(seed, n=16)
    result = pipeline.solve(instance, after_greedy("local_branching", radius=1), work_limit=10**8)
    assert result.optimal and result.solution.profit == optimum(instance)


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [{"destroy": name} for name in ("random", "weight", "ratio", "conflicts")]
    + [{"acceptance": rule} for rule in ("no_worse", "annealing")]
    + [{"repair": "scip", "repair_time_share": 0.2}],
    ids=str,
)
def test_adaptive_lns_reaches_the_optimum(values):
    for seed in range(2):
        instance = random_instance(seed, n=18)
        work = 600_000 if "repair" in values else 100_000
        result = pipeline.solve(instance, after_greedy("alns", **values), work_limit=work)
        assert result.solution.profit == optimum(instance) > result.trace[0][1]


@pytest.mark.parametrize(("effort", "grows"), [(1, True), (10_000, False)])
def test_the_neighbourhood_follows_the_time_that_repairs_take(effort, grows):
    instance = random_instance(1, n=80, density=0.1)
    budget = Budget(instance, work=100_000)
    start = np.array(budget.report(greedy_items(instance)).items)
    params = alns.AlnsParams(destroy="random", acceptance="no_worse", repair_effort=effort)
    search = alns._Search(instance, params, budget, np.random.default_rng(0), start)
    list(search.incumbents())
    assert (search.fraction > params.destroy_percent / 100) == grows


@pytest.mark.parametrize("name", destroy.OPERATORS)
def test_operators_free_enough_items_and_fix_a_feasible_set(name):
    rng = np.random.default_rng(0)
    instance = random_instance(3, n=60, density=0.1)
    current = np.array(greedy_items(instance))
    other = np.array(pipeline.solve(instance, alone("greedy"), work_limit=10**6).solution.items)
    for _ in range(20):
        found = destroy.OPERATORS[name](instance, current, 4, [current, other], rng)
        assert is_feasible(instance, found.fixed.tolist())
        assert len(set(current) - set(found.fixed)) >= 4
        assert len(set(found.fixed) - set(current)) == (name == "conflicts")
        if name == "elite_union":
            assert set(found.among) == {*current, *other} and set(found.fixed) <= set(other)
