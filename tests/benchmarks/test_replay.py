"""A replayed scenario's true costs must be the means of the runs that tuners see."""

import random
from statistics import fmean

import numpy as np
import pytest

from benchmarks.tuners.replay import catalogue
from benchmarks.tuners.replay.store import add_cost
from benchmarks.tuners.replay.summary import summarise
from benchmarks.tuners.scenario import TRAIN


def test_no_scenario_serves_both_development_and_test():
    assert not set(catalogue.DEVELOPMENT) & set(catalogue.TEST)


@pytest.mark.slow
@pytest.mark.parametrize("kind", catalogue.SIMULATIONS)
def test_a_simulation_knows_its_true_costs_and_its_optimum(kind):
    replayed, rng = catalogue.load(f"{kind}-1", None), random.Random(0)
    scenario = replayed.scenario
    samples = [scenario.space.sample(rng) for _ in range(100)]
    assert min(map(replayed.true_cost, [*samples, scenario.space.default()])) >= replayed.best_cost
    costs = [scenario.cost(samples[0], run % scenario.instances, run) for run in range(2000)]
    assert fmean(costs) == pytest.approx(replayed.true_cost(samples[0]), rel=0.15)


def test_a_table_of_runtimes_is_replayed_with_its_timeouts(tmp_path):
    np.savez(tmp_path / "cplex_cls.npz", runtime=[[1, 10], [2, 3], [4, 5], [12, 10]], cutoff=10)
    replayed = catalogue.load("cplex_cls", tmp_path)
    assert replayed.scenario.space.default() == {"row": 2}
    assert [replayed.true_cost({"row": row}) for row in range(4)] == [50_500, 2500, 4500, 100_000]
    assert [replayed.scenario.cost({"row": 0}, instance, 1) for instance in (0, 1)] == [1000, 100_000]
    assert replayed.best_cost == 2500


@pytest.mark.slow
def test_a_surrogate_knows_the_mean_of_its_own_runs(monkeypatch):
    pytest.importorskip("sklearn", reason="the extra 'benchmark' is not installed")
    from benchmarks.tuners.replay import surrogates

    monkeypatch.setattr(surrogates, "TREES", 3)
    model = surrogates.SolverSurrogate("minisat-factoring")
    default, cutoff = model.real.space.default(), model.real.cutoff
    results = [model.solve(default, len(TRAIN) + run % 100, run, cutoff) for run in range(3000)]
    assert fmean(map(model.real.penalised, results)) == pytest.approx(model.held_out_cost(default), rel=0.15)


def test_the_summary_of_known_regrets(tmp_path):
    for tuner, costs in ("best", [10]), ("start", [12]), ("a", [11, 11]), ("b", [14, 14]):
        for seed, cost in enumerate(costs):
            add_cost(tmp_path, tuner, "s", 300 * (len(costs) > 1), seed, cost)
    summary = summarise(tmp_path, ["a", "b"], ["s"], 300)
    assert "| s | 20.0 | 10.0 (2) | 40.0* (2) |" in summary
    assert "| 0.25 (0.25 to 0.25) |" in summary
    assert "| 0 of 2 | 2 of 2 |" in summary
