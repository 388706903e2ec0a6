"""Ablation of real studies, whose targets have planted gains."""

import json
import random
import re
import shutil

import pytest

import tuner
from tuner import Categorical, InputError, Real
from tuner.analysis.ablation import ABLATION_FILE, read_ablation
from tuner.analysis.ablation_gains import Scale
from tuner.analysis.evaluation import fresh_seed
from tuner.core.configuration_file import read_export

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


@pytest.mark.slow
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
    assert "has 2 of the 3 changes (big: 0 -> 1; small: 0 -> 1), and keeps" in ablation.verdict
    assert ablation.minimal.params == ablation.steps[1].params == {"big": 1, "small": 1, "idle": 0}
    assert ablation.minimal.share == pytest.approx(1 - ablation.steps[2].share)
    assert read_ablation(study) == ablation

    calls = log.read_text().splitlines()
    assert len(set(calls)) == len(calls)
    assert tuner.ablate(study) == ablation
    assert log.read_text().splitlines() == calls

    (study.directory / ABLATION_FILE).write_text('{"format_version": 1, "steps": 3}')
    with pytest.raises(InputError, match="damaged"):
        read_ablation(study)


@pytest.mark.slow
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
    measuring = {seed for params, _, seed in calls if params == {"a": 0, "b": 0}}
    measuring &= {fresh_seed(member.key, repeat) for member in study.definition.train for repeat in range(24)}
    screening = {seed for _, _, seed in calls if seed >= 2**30} - measuring
    assert len(measuring) == 24 <= len(screening)
    assert first.gain == pytest.approx(2 * sum(measuring) / 24, rel=1e-12)
    assert first.gain_interval is not None


@pytest.mark.slow
def test_a_step_whose_runs_fail_does_not_stop_the_walk(tmp_path):
    def cost(params, instance, seed):
        return float("nan") if params["a"] != params["b"] else 10.0 - 4 * params["a"]

    first, second = tuner.ablate(study_of(cost, tmp_path / "study", best={"a": 1, "b": 1})).steps
    assert (first.cost, first.gain, first.failed_runs) == (None, None, 24)
    assert (second.cost, second.gain, second.share) == (6, 4, 1)


@pytest.mark.slow
def test_no_shares_are_given_of_a_gain_that_is_not_there(tmp_path):
    ablation = tuner.ablate(study_of(lambda p, i, s: -planted(p, i, s), tmp_path / "study"))
    assert [step.share for step in ablation.steps] == [None] * 3
    assert "not clearly better" in ablation.verdict


@pytest.mark.slow
def test_where_time_was_tuned_every_step_has_the_winners_limit(tmp_path):
    def cost(params, instance, seed):
        return 1 / params["time_limit"] - params["a"]

    space = [Categorical("a", [0, 1]), Real("time_limit", 0.1, 10, default=0.1)]
    settings = {"instances": [1, 2], "held_out": 0, "deterministic": True, "runs": 40}
    study = tuner.tune(cost, space=space, objective="time", out=tmp_path / "study", **settings)
    ablation = tuner.ablate(study)
    assert ablation.time_limit == study.best["time_limit"] > 0.1
    assert [(step.label, step.gain) for step in ablation.steps] == [("a: 0 -> 1", pytest.approx(1))]


@pytest.mark.slow
def test_a_winner_that_is_the_default_needs_no_runs(tmp_path, cli):
    study = study_of(planted, tmp_path / "study", best={"big": 0, "small": 0})
    assert "no change to explain" in cli("ablate", study.directory).out
    assert read_ablation(study).steps == []
    assert "sample" in cli("ablate", study.directory, "--sample", 0, status=2).err


@pytest.mark.slow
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


@pytest.mark.slow
def test_runs_that_a_step_makes_fail_count_against_its_gain(tmp_path):
    def cost(params, instance, seed):
        return float("nan") if params["a"] and instance == 5 else 100 * (instance == 5) + 10 - params["a"]

    ablation = tuner.ablate(study_of(cost, tmp_path / "study", range(6), {"a": 1}), seeds=1)
    assert (ablation.steps[0].cost, ablation.gain) == pytest.approx(((5 * 9 + 110) / 6, 5 / 6))
    assert "Failed runs: 0 of the default, 1 of the tuned configuration" in ablation.verdict


MANY = {f"p{k}": 1 for k in range(30)}


def two_of_many(params, instance, seed):
    noise = random.Random(f"{params} {instance} {seed}").gauss(0, 0.1)
    return 20 + instance - 3 * params["p7"] - 5 * params["p21"] + noise


@pytest.fixture(scope="module")
def ablated(tmp_path_factory):
    study = study_of(two_of_many, tmp_path_factory.mktemp("many") / "study", best=MANY)
    return study, tuner.ablate(study)


@pytest.mark.slow
def test_the_changes_that_do_not_matter_are_one_step(ablated):
    _, ablation = ablated
    assert [s.short_label for s in ablation.steps] == ["p21: 0 -> 1", "p7: 0 -> 1", "28 changes together"]
    assert ablation.steps[-1].params == MANY
    assert ablation.minimal.params == {name: int(name in ("p7", "p21")) for name in MANY}
    low, high = ablation.minimal.share_interval
    assert 0.95 < low < ablation.minimal.share < high < 1.05
    assert ablation.runs < 400


@pytest.mark.slow
def test_validation_shows_the_minimal_configuration_at_no_cost_in_power(ablated):
    study, ablation = ablated
    result = tuner.validate(study, instances=range(100, 108))
    assert [config.name for config in result.configs][:3] == ["tuned", "minimal", "default"]
    assert result.params["minimal"] == ablation.minimal.params
    assert re.search("with 2 changes, keeps (99|100|101)% of the gain over the default", result.verdict)
    tests = len(result.configs) - 2
    assert result.configs[2].versus.p_value == tests * 2 / 2**8


@pytest.mark.slow
def test_the_winner_is_shown_in_the_order_of_its_own_ablation_only(ablated, tmp_path, cli):
    copy = shutil.copytree(ablated[0].directory, tmp_path / "copy")
    listed = "measured by ablate):\n  p21=1 (was 0)\n  p7=1 (was 0)\n  and 28 more, which export --minimal"
    assert listed in cli("status", copy).out
    shown = json.loads(cli("status", copy, "--json").out)["from_default"]
    assert (len(shown["changes"]), shown["changes"][0]) == (30, {"name": "p21", "before": 0, "after": 1})
    for text in json.dumps(ablated[1].summary() | {"configuration": 1}), "{":
        (copy / ABLATION_FILE).write_text(text)
        assert "30 changes from the default, the most important first (a rough" in cli("status", copy).out


@pytest.mark.slow
def test_without_an_ablation_the_runs_of_tuning_order_the_changes(tmp_path):
    def cost(params, instance, seed):
        return instance - 9 * params["p5"] - 3 * params["p2"] - 0.01 * sum(params.values())

    space = [Real(f"p{k}", 0, 1, default=0) for k in range(8)]
    study = tuner.tune(cost, space=space, instances=list(range(4)), held_out=0, runs=80, out=tmp_path / "s")
    assert [change.name for change in study.status().from_default.changes][:2] == ["p5", "p2"]


def test_gains_in_a_geometric_mean_add_up_to_the_difference_of_the_means():
    scale = Scale("ab", geometric_cutoff=1000)  # the shift is 1
    before, after = [[3.0], [15.0]], [[1.0], [7.0]]
    assert (scale.mean(before), scale.mean(after)) == pytest.approx((7, 3))
    assert scale.gains(before, after).values == pytest.approx([4, 4])


@pytest.mark.slow
def test_the_minimal_configuration_is_exported_in_every_format(ablated, tmp_path, cli):
    copy, ablation = shutil.copytree(ablated[0].directory, tmp_path / "copy"), ablated[1]
    cli("export", copy, "--minimal", "-o", tmp_path / "minimal.json")
    assert read_export(tmp_path / "minimal.json").params == ablation.minimal.params
    command = tuner.export(copy, minimal=True, format="command")
    assert re.findall(r"(\w+)=1", command) == ["p7", "p21"]
    assert "--top" in cli("export", copy, "--minimal", "--top", 2, status=2).err

    for other, cause in ({"configuration": 1}, "is of #1"), ({"minimal": None}, "earlier release"):
        (copy / ABLATION_FILE).write_text(json.dumps(ablation.summary() | other))
        assert cause in cli("export", copy, "--minimal", status=2).err
    (copy / ABLATION_FILE).unlink()
    assert f"run: dckp-tuner ablate {copy}" in cli("export", copy, "--minimal", status=2).err


@pytest.mark.slow
def test_a_notebook_shows_the_most_important_change_first(ablated):
    names = re.findall(r"<tr><td>(\w+)</td>", ablated[0]._repr_html_())
    assert names[:4] == ["Cost", "Runs", "p21", "p7"]
    assert "28 changes together" in ablated[1]._repr_html_()
