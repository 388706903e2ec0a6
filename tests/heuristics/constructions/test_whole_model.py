"""SCIP after another stage."""

import random

import numpy as np
import pytest

from heuristics import configuration, pipeline
from heuristics.constructions import whole_model
from heuristics.parameters import declared
from instances.errors import InputError
from instances.instance import Instance
from tests.heuristics.awkward import awkward_instance
from tests.heuristics.truth import after_greedy, alone, optimum, random_instance


def random_settings(seed):
    rng = random.Random(seed)
    return {name: rng.choice(p.values) for name, p in declared(whole_model.WholeModelParams).items()}


def correlated_instance(seed, n=16):
    base = random_instance(seed, n=n, density=0.2)
    return Instance(base.weights + 10, base.weights, base.capacity, base.conflicts)


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_instance, correlated_instance, awkward_instance])
def test_any_settings_give_true_bounds_and_with_small_values_a_proof(make):
    for seed in range(20):
        instance, params = make(seed), after_greedy("scip", **random_settings(seed))
        result, best = pipeline.solve(instance, params, work_limit=10**8), optimum(instance)
        assert result.solution.profit <= best <= result.upper_bound, params
        assert result.optimal or np.concatenate((instance.profits, instance.weights)).max() > 10**5, params


@pytest.mark.slow
def test_a_run_cut_short_at_any_point_has_a_true_bound():
    instance = random_instance(5, n=70, density=0.15)
    whole = pipeline.solve(instance, alone("scip", emphasis="fast"), work_limit=10**8)
    results = [
        pipeline.solve(instance, after_greedy("scip", **random_settings(work)), work_limit=work)
        for work in range(10_000, 100_000, 9_000)
    ]
    assert whole.optimal and all(result.upper_bound >= whole.solution.profit for result in results)
    assert len({result.upper_bound for result in results}) > 3


def test_fixing_proves_without_starting_scip(monkeypatch):
    monkeypatch.setattr(whole_model, "isolated", None)
    path = Instance([3, 5, 3, 3, 1], [1] * 5, 5, [(0, 1), (1, 2), (2, 3), (3, 4)])
    result = pipeline.solve(path, after_greedy("scip"), work_limit=10**6, start=[1, 3])
    assert result.optimal and result.proved_at > 0


def test_scip_fills_one_slot_only():
    with pytest.raises(InputError, match="construction and improvement1 are both 'scip'"):
        configuration.complete({"construction": "scip", "improvement1": "scip"})
