"""The limit as a parameter, from tuning to export, validation and the report."""

import json
import sys

import pytest

import tuner
from instances import families
from tuner.analysis.validation import read_validation

SPACE = [tuner.Categorical("x", [0, 1], default=1)]
# The least work within a gap is 1,000 / (1 + gap). Instances from 100 on need more.
MODEL = """
def cost(params, instance, seed, work_limit):
    assert work_limit == params["work_limit"]
    return params["x"] + (1000 / work_limit - 1) * (10 if instance >= 100 else 1) + 1
"""


def tune(out, **settings):
    usual = {"space": SPACE, "instances": range(4), "held_out": range(10, 18), "runs": 200, "out": out}
    (model := out.with_name("model.py")).write_text(MODEL)
    return tuner.tune(
        target={"function": f"{model}:cost"}, **usual | {"work_limit": 1000, "within": 2.5} | settings
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return tune(tmp_path_factory.mktemp("within") / "s")


@pytest.mark.slow
def test_the_quickest_within_the_gap_wins_everywhere(study, cli):
    assert study.best["x"] == 0
    assert 1000 / 3.5 <= study.best["work_limit"] <= 1.3 * 1000 / 3.5
    status = study.status()
    assert status.incumbent["params"] == json.loads(tuner.export(study))["params"] == study.best
    assert status.front[-1]["params"] == {"x": 0, "work_limit": 1000}
    assert json.loads(tuner.export(study, max_work=1000))["params"] == status.front[-1]["params"]
    text = cli("status", study.directory).out
    assert "export a point with --max-work" in text
    assert f"it takes {study.best['work_limit']} units of work in place of 1,000" in text
    with pytest.raises(tuner.InputError, match="Use --max-work"):
        tuner.export(study, max_seconds=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instances", "finding"), [(None, "within"), (range(100, 108), "outside"), (range(10, 13), "undecided")]
)
def test_validation_runs_each_point_under_its_own_limit(study, instances, finding):
    result = tuner.validate(study, instances=instances)
    assert result.front.finding == finding
    assert result.work_limit == study.best["work_limit"]
    assert [summary.name for summary in result.configs] == ["tuned", "default"]
    front = study.status().front
    assert [point.configuration for point in result.front.points] == [p["configuration"] for p in front]
    for point, trained in zip(result.front.points, front, strict=True):
        cost = trained["params"]["x"] + (1000 / point.limit - 1) * (10 if finding == "outside" else 1) + 1
        assert point.mean_cost == pytest.approx(cost)
        assert (point.excess or 0) == pytest.approx(cost - 1)
    assert read_validation(study).front == result.front


@pytest.mark.slow
def test_the_confirmed_front_is_shown(study, cli):
    assert "The winner is confirmed to be within 2.5 of the best." in cli("validate", study.directory).out
    assert json.loads(cli("validate", study.directory, "--json").out)["front"]["finding"] == "within"
    assert study.figure("front-held-out").axes[0].get_xlabel() == "work limit (units of work)"


@pytest.mark.slow
def test_another_gap_picks_another_winner_from_the_same_runs(tmp_path):
    study = tune(tmp_path / "s", runs=60)
    best = study.status().front[-1]["params"]
    assert study.best["work_limit"] < best["work_limit"]
    study = tuner.tune(study.directory, within=0)
    assert (study.best, study.status().runs, study.status().state) == (best, 60, "finished")


def test_what_cannot_be_tuned_is_refused(tmp_path):
    with pytest.raises(tuner.InputError, match="needs a time_limit or a work_limit"):
        tune(tmp_path / "s", work_limit=None)
    with pytest.raises(tuner.InputError, match="whole numbers"):
        tune(tmp_path / "s", space=[tuner.Real("work_limit", 0.5, 9)])
    with pytest.raises(tuner.InputError, match=r"add \{time_limit\}"):
        tuner.tune(target={"command": "echo {x}"}, space=SPACE, time_limit=1, within=1, out=tmp_path / "s")


@pytest.mark.slow
@pytest.mark.parametrize(
    "limit", [{"work_limit": 100}, {"space": [*SPACE, tuner.Integer("work_limit", 1, 100, log=True)]}]
)
def test_a_command_gets_the_tuned_work_limit(tmp_path, limit):
    command = [sys.executable, "-S", "-c", "print({x} - {work_limit})"]
    settings = {"space": SPACE, "objective": "time", "runs": 12, "out": tmp_path / "s"} | limit
    study = tuner.tune(target={"command": command}, **settings)
    params = {entry.number: entry.params for entry in study.configurations()}
    assert len({p["work_limit"] for p in params.values()}) > 1
    for run in study.results():
        given = params[run.request.configuration]
        assert run.outcome.cost == given["x"] - given["work_limit"]


@pytest.mark.slow
def test_solve_and_run_use_the_work_limit_of_an_export(tmp_path):
    instances = list(families.generate("R1", 1, 0))
    settings = {"methods": "compiled", "from_scratch": True, "held_out": 0, "jobs": 1, "out": tmp_path / "s"}
    study = tuner.tune(instances=instances, within=100, work_limit=2000, runs=40, **settings)
    work, export = study.best["work_limit"], tmp_path / "quick.json"
    assert work < 2000
    tuner.export(study, export)
    assert list(tuner.run(export, instances, jobs=1)["work_limit"]) == [work]
    assert tuner.export(study, format="command").endswith(f"--work-limit {work}\n")
    instance = instances[0].instance
    assert tuner.solve(instance, export).trace == tuner.solve(instance, export, work_limit=work).trace
