"""Optuna's samplers under our race, and ours in Optuna's studies."""

import math
import pickle
import random

import optuna
import pytest

import tuner
from instances.errors import InputError
from tests.tuner.racing.races import assert_nothing_twice, best, bowl, drive, make, true_cost
from tuner.racing import trials
from tuner.space import Categorical, Integer, Real, Space


class Recording(optuna.samplers.RandomSampler):
    def sample_independent(self, study, trial, name, distribution):
        self.study = study
        return super().sample_independent(study, trial, name, distribution)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tpe", "qmc", "nsgaii"])
def test_a_named_sampler_proposes_the_challengers(name):
    racer = make(budget=120, workers=4)
    racer.use_sampler(name)
    assert_nothing_twice(racer, drive(racer, bowl, 4))
    assert sum(c.origin == name for c in racer.configurations) > 0.8 * len(racer.configurations)
    assert true_cost(best(racer)) < 0.4


def test_a_sampler_sees_every_configuration_with_its_estimate():
    racer, sampler = make(budget=90), Recording(seed=0)
    racer.use_sampler(sampler)
    drive(racer, lambda params, request: true_cost(params))
    told = [trial for trial in sampler.study.trials if trial.value is not None]
    assert len(told) > 20 and told[0].params == racer.configurations[0].params
    assert [trial.value for trial in told] == pytest.approx(
        [true_cost(t.params) for t in told], abs=0.4, rel=0.25
    )


def test_every_configuration_of_the_own_proposer_is_a_trial_that_was_asked(monkeypatch):
    asked, ask = [], optuna.Study.ask
    monkeypatch.setattr(optuna.Study, "ask", lambda study: asked.append(ask(study)) or asked[-1])
    sampled, sample = [], tuner.RaceSampler.sample_relative
    monkeypatch.setattr(
        tuner.RaceSampler, "sample_relative", lambda *a: sampled.append(sample(*a)) or sampled[-1]
    )
    racer = make(budget=120, workers=4)
    drive(racer, bowl, 4)
    assert all(c.params in sampled for c in racer.configurations if c.origin in ("random", "local"))
    assert {"start", "random", "local"} <= {c.origin for c in racer.configurations}
    assert all(c.params in [trial.params for trial in asked] for c in racer.configurations)


def test_a_grid_that_runs_out_in_a_space_with_forbidden_cells():
    space = Space([Integer("a", 1, 3), Categorical("b", ["x", "y"])], ["a == 1 and b == 'y'"])
    racer = make(space, budget=60)
    racer.use_sampler(optuna.samplers.GridSampler({"a": [1, 2, 3], "b": ["x", "y"]}))
    assert len(drive(racer, lambda params, request: params["a"] + (params["b"] == "x") / 2)) == 60
    assert len(racer.configurations) == 5 and best(racer) == {"a": 1, "b": "x"}


@pytest.mark.slow
def test_a_study_takes_a_sampler_as_an_object_or_by_name(tmp_path):
    def tune(**settings):
        options = {"space": [Real("x", 0, 1)], "jobs": 1, "out": tmp_path / "s"}
        return tuner.tune(lambda params, instance, seed: params["x"], **options, **settings)

    study = tune(runs=20, sampler=Recording())
    assert "recording" in set(study.trials()["origin"])
    assert "tpe" in set(tuner.tune(study, runs=40, sampler="TPE").trials()["origin"])
    with pytest.raises(InputError, match="sampler: unknown name 'tep'"):
        tune(sampler="tep")


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_our_sampler_beats_random_search_in_a_plain_study(sign):
    def objective(trial):
        cost = sum((trial.suggest_float(f"x{n}", -1, 1) - 0.3) ** 2 for n in range(4))
        cost += abs(trial.suggest_int("even", 0, 10, step=2) - 4) / 10
        if trial.suggest_categorical("kind", [None, "deep"]) == "deep":
            return sign * (cost + trial.suggest_int("depth", 1, 64, log=True) / 100)
        return sign * (cost + 0.5)

    found = []
    for sampler in pickle.loads(pickle.dumps(tuner.RaceSampler(seed=0))), optuna.samplers.RandomSampler(0):
        study = optuna.create_study(sampler=sampler, direction="minimize" if sign > 0 else "maximize")
        study.optimize(objective, n_trials=70)
        found.append(sign * study.best_value)
    assert found[0] < found[1] / 3


def test_a_seeded_sampler_goes_on_after_resuming():
    def race(**options):
        racer = make(Space([Real("x", 0, 1), Real("y", 0, 1)]), **options)
        racer.use_sampler(optuna.samplers.RandomSampler(seed=1))
        return racer, drive(racer, lambda params, request: params["x"] + params["y"])

    first, results = race(budget=80)
    second, _ = race(budget=130, configurations=first.configurations, results=results)
    origins = [c.origin for c in second.configurations[len(first.configurations) :]]
    assert "random" in origins and set(origins) <= {"random", "simplified"}


def test_a_sampler_whose_package_is_missing_is_refused_before_any_run(tmp_path, monkeypatch):
    monkeypatch.setattr(trials, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="sampler: cmaes needs the package cmaes"):
        tuner.tune(
            lambda params, instance, seed: 0, space=[Real("x", 0, 1)], sampler="cmaes", out=tmp_path / "s"
        )
    assert not (tmp_path / "s").exists()


def test_a_real_with_a_very_fine_step_stays_on_its_grid():
    space = Space([Real("x", 1000, 2000, step=1e-5)])
    racer = make(space, budget=60)
    drive(racer, lambda params, request: abs(math.sin(params["x"])))
    assert all(space.contains(c.params) for c in racer.configurations)


@pytest.mark.slow
@pytest.mark.parametrize("refusal", ["prune", "fail", "constraint"])
def test_our_sampler_learns_to_keep_out_of_an_infeasible_region(refusal):
    refused = []

    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        refused.append(x > 0.4)
        if refusal == "constraint":
            trial.set_constraint("x", x - 0.4)
        elif refused[-1]:
            raise optuna.TrialPruned if refusal == "prune" else MemoryError
        return (y - 0.5) ** 2 - x

    study = optuna.create_study(sampler=tuner.RaceSampler(seed=0))
    study.optimize(objective, n_trials=45, catch=MemoryError)
    assert sum(refused[15:]) <= 12 and study.best_value < -0.3


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after", "best_x"), [(1, 5, 1.3), (5, 1, 0.7)])
def test_our_sampler_follows_a_range_that_changes(before, after, best_x):
    study = optuna.create_study(sampler=tuner.RaceSampler(seed=0))
    for high, count in (before, 12), (after, 35):
        study.optimize(
            lambda t, high=high: sum((t.suggest_float(n, 0, high) - best_x) ** 2 for n in "ab"), count
        )
    assert study.best_value < 0.01


def test_our_sampler_repeats_nothing_in_a_small_conditional_space():
    def objective(trial):
        cost = trial.suggest_int("a", 1, 4)
        return cost + (
            trial.suggest_int("b", 1, 5) if trial.suggest_categorical("deep", [False, True]) else 0
        )

    study = optuna.create_study(sampler=tuner.RaceSampler(seed=0))
    study.enqueue_trial({"a": 1, "deep": True, "b": 1})
    study.optimize(objective, n_trials=4 + 4 * 5)
    assert len({frozenset(trial.params.items()) for trial in study.trials}) == 4 + 4 * 5


@pytest.mark.slow
def test_our_sampler_compares_pruned_trials_instance_by_instance():
    rng = random.Random(0)

    def objective(trial):
        x, costs = trial.suggest_float("x", 0, 1), []
        for instance in rng.sample(range(8), 8 if trial.number == 0 else 2):
            costs.append(100 * instance + (x - 0.7) ** 2)
            trial.report(costs[-1], instance)
        if trial.number:
            raise optuna.TrialPruned
        return sum(costs) / 8

    study = optuna.create_study(sampler=tuner.RaceSampler(seed=0))
    study.optimize(objective, n_trials=35)
    assert sum(abs(trial.params["x"] - 0.7) < 0.1 for trial in study.trials[25:]) >= 7
