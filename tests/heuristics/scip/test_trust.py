"""No setting of SCIP, and no faulty stage, gives a false proof."""

import random
from dataclasses import dataclass

import numpy as np
import pytest

from heuristics import pipeline
from heuristics.budget import Budget
from heuristics.scip import model, settings, trust
from heuristics.scip.isolation import isolated
from heuristics.stage import Stage
from instances.instance import Instance
from tests.heuristics.truth import alone, optimum, random_instance

WEIGHTS = np.array([3, 5, 4, 1, 2, 1, 4, 3, 2, 5, 1, 2])
CORRELATED = Instance(WEIGHTS + 100, WEIGHTS, 9, [(0, 1)])


def solve_with(instance, native):
    params = alone("scip") | {f"scip.set.{name}": value for name, value in native.items()}
    return pipeline.solve(instance, params, work_limit=10**7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("native", "trusted"),
    [
        ({"numerics/feastol": 1e-13}, False),
        ({"numerics/hugeval": 1.0}, False),
        ({"constraints/countsols/active": True}, False),
        ({"lp/checkdualfeas": False, "separating/maxrounds": 1}, False),
        ({"numerics/feastol": 1e-6, "separating/maxrounds": 1, "heuristics/rins/freq": 3}, True),
    ],
    ids=str,
)
def test_only_settings_known_to_be_safe_leave_a_proof(native, trusted):
    instance = random_instance(1, n=18)
    result, greedy = solve_with(instance, native), pipeline.solve(instance, alone("greedy"))
    assert greedy.upper_bound > optimum(instance)
    assert result.upper_bound == (optimum(instance) if trusted else greedy.upper_bound)
    assert solve_with(CORRELATED, native).upper_bound >= optimum(CORRELATED)


def random_safe_settings(rng, count):
    known = settings.native_parameters()
    names = [name for name in known if trust.is_safe(name) and not name.startswith(("limits", "memory"))]
    native = {}
    for name in rng.sample(names, count):
        parameter = known[name]
        nearby = [-1, 0, 1, 3, parameter.default * 2] if not parameter.values else []
        native[name] = rng.choice(parameter.values or [parameter.nearest(value) for value in nearby])
    return native


@pytest.mark.slow
def test_random_safe_settings_keep_the_bound_true():
    results = []
    for seed in range(12):
        instance = random_instance(seed, n=18)
        results.append(solve_with(instance, random_safe_settings(random.Random(seed), 40)))
        assert results[-1].upper_bound >= optimum(instance), seed
    assert sum(result.optimal for result in results) >= 10


@dataclass(frozen=True)
class NoParams:
    pass


@pytest.mark.parametrize("in_a_child", [False, True])
@pytest.mark.parametrize("claim_first", [False, True])
def test_a_bound_that_a_solution_beats_is_withdrawn(claim_first, in_a_child):
    def claims(budget):
        budget.prove(400)
        if claim_first:
            budget.prove(250)
        yield budget.report([3, 5, 10]).items
        budget.prove(250)
        budget.prove(303)

    def run(instance, params, budget, rng, start):
        return isolated(claims(budget), budget) if in_a_child else list(claims(budget))[-1]

    stage = Stage("boast", "construction", NoParams, run)
    result = pipeline.solve(CORRELATED, alone("boast"), work_limit=10**6, stages=[stage])
    assert result.solution.profit == 303 and not result.optimal and result.proved_at is None
    assert result.upper_bound >= optimum(CORRELATED)


@pytest.mark.parametrize(("work", "is_limited"), [(100_000, True), (10**9, False), (None, False)])
def test_a_small_work_limit_reaches_the_solves_that_scip_does_not_count(work, is_limited):
    instance = Instance(np.arange(100) + 9000, np.arange(100) + 8000, 400_000)
    built = model.build_model(instance, "edge", Budget(instance, work=work), settings.DEFAULT_SETTINGS)
    built._set_limits()
    limits = built._scip.getParams()
    for name in "heuristics/lpface", "heuristics/rens", "separating/rapidlearning":
        assert limits[f"{name}/maxnodes"] < 50 if is_limited else limits[f"{name}/maxnodes"] == 5000
    assert limits["constraints/knapsack/dualpresolving"] != is_limited


def test_rounds_of_cuts_that_do_not_move_the_bound_end_at_the_work_limit():
    weights = np.random.default_rng(0).integers(600, 60_000, 120)
    instance = Instance(weights, weights, 500_000, random_instance(0, n=120, density=0.1).conflicts)
    params = alone("scip", presolving="fast", cuts="aggressive", heuristics="off", model="edge")
    assert 200_000 <= pipeline.solve(instance, params, work_limit=200_000).work < 400_000
