import ast
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tuner

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_script(name, folder):
    shutil.copy(EXAMPLES / name, folder)
    done = subprocess.run([sys.executable, name], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_own_function(tmp_path):
    assert "Tuning helped" in run_script("own_function.py", tmp_path)


@pytest.mark.slow
def test_own_function_from_a_study_file(cli):
    cli("tune", EXAMPLES / "own_function.toml", "--runs", 60, "--out", "s")
    tuned, default = json.loads(cli("validate", "s", "--json").out)["configs"]
    assert tuned["mean_cost"] < default["mean_cost"] / 2


@pytest.mark.slow
def test_own_stage(tmp_path):
    best, verdict = run_script("own_stage.py", tmp_path).splitlines()
    study = tuner.Study(tmp_path / "runs/shake")
    assert ast.literal_eval(best) == study.best
    assert verdict == json.loads((study.directory / "validation.json").read_text())["verdict"]
    assert study.status().failed_runs == 0
    shaking = {c.number for c in study.configurations() if c.params["improvement1"] == "shake"}
    traces = [run.outcome.trace for run in study.results() if run.request.configuration in shaking]
    assert any(len(trace) > 1 for trace in traces), "the stage never improved on the construction"


@pytest.mark.slow
def test_an_export_loads_its_own_stage_only_when_asked(cli, tmp_path):
    reference = f"{EXAMPLES / 'own_stage.py'}:STAGE"
    lines = "family = 'SR'", "generate = 3", f"stages = ['{reference}']", "space.improvement1 = 'shake'"
    (tmp_path / "s.toml").write_text("\n".join(lines))
    cli("tune", "s.toml", "--runs", 4, "--work-limit", 2000, "--jobs", 1, "--out", "s")
    cli("export", "s", "-o", "best.json")
    (tmp_path / "i.txt").write_text("3 1 10\n5 4 3\n4 4 4\n1 2\n")
    assert f"--stage {reference}" in cli("solve", "i.txt", "--config", "best.json", status=2).err
    solved = cli(
        "solve", "i.txt", "--config", "best.json", "--stage", reference, "--work-limit", 2000, "--json"
    )
    assert json.loads(solved.out)["items"] == [0, 2]


@pytest.mark.slow
def test_a_small_form_of_faster_scip(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / "faster_scip.py")["main"](rows=80, instances=6, solver_time=1.5)
    study = tuner.Study("runs/faster-scip")
    runs = study.runs()
    assert (study.status().failed_runs, runs.status[0]) == (0, "solved")
    assert runs.seconds.sum() > 0.75
    validation = json.loads((study.directory / "validation.json").read_text())
    assert all(run["solved"] for run in validation["observations"])
    assert capsys.readouterr().out.splitlines() == [str(study.best), validation["verdict"]]
