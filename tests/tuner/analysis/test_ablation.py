"""Ablation of real studies, whose targets have planted gains."""

import json
import random

import pytest

import tuner
from tuner import Categorical, InputError, Real
from tuner.analysis.ablation import ABLATION_FILE, read_ablation

TUNED = {"big": 1, "small": 1, "idle": 1}


def study_of(function, out, instances=range(24), best=TUNED, **settings):
    """A study whose winner is ``best``: a bonus during tuning, whose seeds are below 2^30, sees to that."""

    def target(params, instance, seed):
        return function(params, instance, seed) if seed >= 2**30 else float(params != best)

    space = [Categorical(name, [0, 1], default=0) for name in best]
    study = tuner.tune(
        target,
        space=space,
        starts=[best],
        instances=list(instances),
        held_out=0,
        runs=40,
        out=out,
        **settings,
    )
    assert study.best == best
    return study


def planted(params, instance, seed):
    noise = random.Random(f"{params} {instance} {seed}").gauss(0, 0.2)
    return 20 + instance - 6 * params["big"] - 2 * params["small"] + noise


def test_gains_are_found_stored_and_not_measured_twice(tmp_path):
    log = tmp_path / "calls"

    def logged(params, instance, seed):
        with log.open("a") as file:
            file.write(f"{params} {instance} {seed}\n")
        return planted(params, instance, seed)

    study = study_of(logged, tmp_path / "study")
    assert read_ablation(study) is None
    ablation = tuner.ablate(study)
    assert [step.label for step in ablation.steps] == ["big: 0 -> 1", "small: 0 -> 1", "idle: 0 -> 1"]
    assert [step.gain for step in ablation.steps] == pytest.approx([6, 2, 0], abs=0.25)
    assert [step.share for step in ablation.steps] == pytest.approx([0.75, 0.25, 0], abs=0.04)
    assert [step.significant for step in ablation.steps] == [True, True, False]
    assert sum(step.gain for step in ablation.steps) == pytest.approx(ablation.gain)
    assert ablation.baseline_cost - ablation.gain == pytest.approx(ablation.steps[-1].cost)
    assert "2 of 3 steps" in ablation.verdict
    assert read_ablation(study) == ablation

    calls = log.read_text().splitlines()
    assert len(set(calls)) == len(calls)
    assert tuner.ablate(study) == ablation
    assert log.read_text().splitlines() == calls

    (study.directory / ABLATION_FILE).write_text('{"format_version": 1, "steps": 3}')
    with pytest.raises(InputError, match="damaged"):
        read_ablation(study)


@pytest.mark.parametrize("instances", [24, 1])
def test_the_runs_that_chose_a_step_do_not_measure_it(tmp_path, instances):
    log = tmp_path / "calls"

    def cost(params, instance, seed):
        with log.open("a") as file:
            file.write(json.dumps([params, instance, seed]) + "\n")
        return -(2 * params["a"] + params["b"]) * seed

    study = study_of(cost, tmp_path / "study", range(instances), {"a": 1, "b": 1})
    first = tuner.ablate(study).steps[0]
    calls = [json.loads(line) for line in log.read_text().splitlines()]
    # The change that lost the first round ran on the ordering runs only.
    ordering = {seed for params, _, seed in calls if params == {"a": 0, "b": 1}}
    others = {seed for params, _, seed in calls if params == {"a": 1, "b": 0}} - ordering
    assert ordering and first.gain == pytest.approx(2 * sum(others) / len(others), rel=1e-12)
    assert first.gain_interval is not None


def test_a_step_whose_runs_fail_does_not_stop_the_walk(tmp_path):
    def cost(params, instance, seed):
        return float("nan") if params["a"] != params["b"] else 10.0 - 4 * params["a"]

    first, second = tuner.ablate(study_of(cost, tmp_path / "study", best={"a": 1, "b": 1})).steps
    assert (first.cost, first.gain, first.failed_runs) == (None, None, 16)
    assert (second.cost, second.gain, second.share) == (6, 4, 1)


def test_no_shares_are_given_of_a_gain_that_is_not_there(tmp_path):
    ablation = tuner.ablate(study_of(lambda p, i, s: -planted(p, i, s), tmp_path / "study"))
    assert [step.share for step in ablation.steps] == [None] * 3
    assert "not clearly better" in ablation.verdict


def test_where_time_was_tuned_every_step_has_the_winners_limit(tmp_path):
    def cost(params, instance, seed):
        return 1 / params["time_limit"] - params["a"]

    space = [Categorical("a", [0, 1]), Real("time_limit", 0.1, 10, default=0.1)]
    settings = {"instances": [1, 2], "held_out": 0, "deterministic": True, "runs": 40}
    study = tuner.tune(cost, space=space, objective="time", out=tmp_path / "study", **settings)
    ablation = tuner.ablate(study)
    assert ablation.time_limit == study.best["time_limit"] > 0.1
    assert [(step.label, step.gain) for step in ablation.steps] == [("a: 0 -> 1", pytest.approx(1))]


def test_a_winner_that_is_the_default_needs_no_runs(tmp_path, cli):
    study = study_of(planted, tmp_path / "study", best={"big": 0, "small": 0})
    assert "no change to explain" in cli("ablate", study.directory).out
    assert read_ablation(study).steps == []
    assert "sample" in cli("ablate", study.directory, "--sample", 0, status=2).err


def test_the_command_walks_into_a_space_that_excludes_the_default(tmp_path, cli):
    (tmp_path / "study.toml").write_text(
        'family = "SR"\ngenerate = 6\nwork_limit = 3000\nruns = 12\njobs = 1\n'
        '[space]\nconstruction = "greedy"\nimprovement1 = "none"\n'
    )
    cli("tune", "study.toml", "--out", "study")
    result = json.loads(cli("ablate", "study", "--seeds", 1, "--json").out)
    assert result["steps"][-1]["params"] == tuner.Study("study").best
    assert result["baseline_params"]["improvement1"] != "none"
    assert (
        f"improvement1: {result['baseline_params']['improvement1']} -> none"
        in cli("ablate", "study", "--seeds", 1).out
    )


def test_runs_that_a_step_makes_fail_count_against_its_gain(tmp_path):
    def cost(params, instance, seed):
        return float("nan") if params["a"] and instance == 5 else 100 * (instance == 5) + 10 - params["a"]

    ablation = tuner.ablate(study_of(cost, tmp_path / "study", range(6), {"a": 1}), seeds=1)
    assert (ablation.steps[0].cost, ablation.gain) == pytest.approx(((5 * 9 + 110) / 6, 5 / 6))
    assert "Failed runs: 0 of the default, 1 of the tuned configuration" in ablation.verdict
