"""``tuner.objective`` and ``tuner.suggest``, used as an Optuna user would."""

import gc
import json
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import optuna
import psutil
import pytest
from optuna.pruners import NopPruner, WilcoxonPruner
from optuna.samplers import RandomSampler
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

import tuner
from instances.families import generate

SPACE = [tuner.Real("x", 0, 1, default=0.9)]
pytestmark = pytest.mark.filterwarnings("ignore:WilcoxonPruner is experimental")

OWN = {"space": SPACE, "instances": range(1, 13)}


def cost(params, instance, seed):
    return params["x"] * instance


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def knapsacks():
    return [named.instance for named in generate("C1", 3)]


def optimized(objective, *params, n_jobs=1, **options):
    study = optuna.create_study(**{"sampler": RandomSampler(0), "pruner": NopPruner()} | options)
    for values in params:
        study.enqueue_trial(values)
    study.optimize(objective, n_trials=len(params), n_jobs=n_jobs)
    return study


def test_suggest_gives_the_active_parameters_and_prunes_what_is_forbidden():
    space = tuner.Space(
        [
            tuner.Integer("k", 0, "n", when="deep"),
            tuner.Categorical("deep", [True, False]),
            tuner.Integer("n", 1, 9, log=True),
            tuner.Ordinal("level", ["low", "high"]),
            tuner.Real("fine", 1000, 2000, step=1e-5),
        ],
        ["n == 1"],
    )
    found = []
    study = optimized(lambda trial: found.append(tuner.suggest(trial, space)) or 0, *30 * [{}])
    assert all(map(space.contains, found)) and {"k" in params for params in found} == {True, False}
    assert {trial.params["n"] for trial in study.trials if trial.state.name == "PRUNED"} == {1}
    assert tuner.suggest(optuna.trial.FixedTrial({"a": 2}), {"a": [1, 2]}) == {"a": 2}


@pytest.mark.slow
def test_a_trial_runs_the_training_instances_of_tune_and_is_pruned():
    race = tuner.tune(cost, **OWN, runs=1, out="race").definition
    train = [int(member.name) for member in race.train]
    objective = tuner.objective(cost, **OWN)
    study = optimized(objective, {"x": 0.5}, {"x": 0.8}, {"x": 0.25}, pruner=WilcoxonPruner())
    first, worse, better = study.trials
    assert first.intermediate_values == {step: 0.5 * size for step, size in enumerate(train)}
    assert (first.value, better.value) == (0.5 * fmean(train), 0.25 * fmean(train))
    assert worse.state.name == "PRUNED" and len(worse.intermediate_values) == 4  # 2 ** -4 < 0.1
    assert list(first.intermediate_values) != list(better.intermediate_values)
    assert objective(study.best_trial) == better.value

    exported = json.loads(tuner.export(study, top=2))
    assert [entry["params"] for entry in exported["top"]] == [{"x": 0.25}, {"x": 0.5}]
    assert exported["provenance"]["runs"] == 2 * len(train) + 4
    validation = tuner.validate(study)
    assert {run.key for run in validation.observations} == {member.key for member in race.held_out}
    assert validation.params == {"tuned": {"x": 0.25}, "default": {"x": 0.9}}


@pytest.mark.slow
def test_threads_run_at_the_same_time_and_their_workers_end(tmp_path):
    def meeting(params, instance, seed):
        import time

        (tmp_path / f"arrived {params['x']}").touch()
        while len(list(tmp_path.glob("arrived*"))) < 2:
            time.sleep(0.01)
        return params["x"]

    before = set(psutil.Process().children())
    objective = tuner.objective(meeting, space=SPACE, timeout=60, maximize=True)
    study = optimized(objective, {"x": 0.1}, {"x": 0.2}, n_jobs=2, direction=objective.direction)
    assert study.best_value == 0.2 and json.loads(tuner.export(study))["params"] == {"x": 0.2}
    started = set(psutil.Process().children()) - before
    workers = [process for process in started if "resource_tracker" not in " ".join(process.cmdline())]
    del objective
    gc.collect()
    assert workers and not psutil.wait_procs(workers, timeout=20)[1]


@pytest.mark.slow
def test_processes_share_a_storage_and_a_later_one_validates(tmp_path):
    Path("f.py").write_text("def cost(params, instance, seed):\n    return params['x'] * instance\n")
    Path("study.toml").write_text(
        'instances = [1, 2, 3]\n[target]\nfunction = "f.py:cost"\n'
        '[space]\nx = { type = "real", low = 0, high = 1 }\n'
    )
    storage = JournalStorage(JournalFileBackend(str(tmp_path / "journal.log")))
    study = optuna.create_study(storage=storage, pruner=NopPruner())
    script = """
import multiprocessing, optuna, tuner

def optimize(objective=None):
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend("journal.log"))
    study = optuna.load_study(study_name=None, storage=storage)
    study.optimize(objective or tuner.objective("study.toml"), n_trials=1)

def in_two_forks(*arguments):
    forks = [multiprocessing.get_context("fork").Process(target=optimize, args=arguments) for _ in range(2)]
    [fork.start() for fork in forks], [fork.join() for fork in forks]

in_two_forks()
objective = tuner.objective("study.toml")
optimize(objective)
in_two_forks(objective)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=240)
    assert [trial.state.name for trial in study.trials] == 5 * ["COMPLETE"]
    assert tuner.validate(study).params["tuned"] == study.best_params
    shutil.rmtree("runs")
    with pytest.raises(tuner.InputError, match=r"is missing\. Call tuner\.objective"):
        tuner.export(study)
    tuner.objective("study.toml", out="elsewhere")
    assert json.loads(tuner.export(study))["params"] == study.best_params


@pytest.mark.slow
def test_a_failed_run_fails_its_trial_only():
    def fragile(params, instance, seed):
        return 1 / params["x"]

    study = optimized(tuner.objective(fragile, space=SPACE), {"x": 0.0}, {"x": 0.5})
    assert [trial.state.name for trial in study.trials] == ["FAIL", "COMPLETE"]
    assert "ZeroDivisionError" in study.trials[0].user_attrs["error"]


@pytest.mark.slow
def test_a_study_takes_a_wider_space_but_no_other_costs():
    study = optimized(tuner.objective(cost, **OWN), {"x": 0.5})
    study.optimize(tuner.objective(cost, **OWN | {"space": [tuner.Real("x", -1, 0)]}), n_trials=1)
    assert json.loads(tuner.export(study))["params"]["x"] < 0
    with pytest.raises(tuner.InputError, match="differ in: training instances"):
        study.optimize(tuner.objective(cost, space=SPACE, instances=range(5)), n_trials=1)


@pytest.mark.slow
def test_studies_that_do_not_fit_are_refused():
    foreign = optimized(lambda trial: 0, {})
    for verb in tuner.validate, tuner.export:
        with pytest.raises(tuner.InputError, match=r"has no trial of tuner\.objective"):
            verb(foreign)
    with pytest.raises(tuner.InputError, match="Expected a study"):
        tuner.validate(foreign.best_trial)
    with pytest.raises(tuner.InputError, match="direction='minimize'"):
        optimized(tuner.objective(cost, **OWN), {}, direction="maximize")
    pruned = optimized(tuner.objective(cost, **OWN, forbidden="x < 0.5"), {"x": 0.1})
    with pytest.raises(tuner.InputError, match="no complete and feasible trial"):
        tuner.export(pruned)


@pytest.mark.parametrize(
    ("what", "settings", "message"),
    [
        ("relax_fx", {}, "no such stage.*relax_fix"),
        (3, {}, "expected a stage"),
        ("lns", {}, "instances: name some"),
        ("lns", {"runs": 5}, "pass n_trials"),
        ("lns", {"helt_out": 0}, "unknown key.*held_out"),
        ("lns", {"time_limit": (2, 1)}, "shortest, longest"),
    ],
)
def test_wrong_arguments(what, settings, message):
    with pytest.raises(tuner.InputError, match=message):
        tuner.objective(what, **settings)
    assert not Path("runs").exists()


@pytest.mark.slow
def test_a_stage_has_only_its_own_parameters_searched(knapsacks):
    from heuristics import registry

    for name in registry.stages():
        space = tuner.objective(name, knapsacks, held_out=0).space
        trial = optuna.create_study(sampler=RandomSampler(0)).ask()
        params = tuner.suggest(trial, space)
        assert name in params.values()
        assert all(key.startswith(f"{name}.") or trial.distributions[key].single() for key in params)


@pytest.mark.slow
def test_gap_against_time_and_the_export_solves(knapsacks):
    objective = tuner.objective("tabu", knapsacks, time_limit=(0.001, 0.02))
    study = optimized(objective, {"time_limit": 0.001}, {}, {}, directions=2 * ["minimize"])
    assert all(0.001 <= trial.values[1] == trial.params["time_limit"] <= 0.02 for trial in study.trials)
    assert json.loads(tuner.export(study, max_seconds=0.001))["params"] == study.trials[0].params
    tuner.export(study, "tuned.json")
    assert tuner.solve(knapsacks[0], "tuned.json").profit > 0


@pytest.mark.slow
def test_a_built_in_study_of_time_gives_its_gap_in_two_directions():
    objective = tuner.objective("SC", generate=2, work_limit=2000, methods="compiled")
    stages = {"construction": "greedy", "improvement1": "tabu", "improvement2": "none"}
    study = optimized(objective, stages, directions=2 * ["minimize"])
    assert abs(study.trials[0].values[0]) < 100
    assert json.loads(tuner.export(study))["provenance"]["objective"] == "final"
