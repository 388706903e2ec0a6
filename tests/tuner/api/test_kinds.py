"""The contract that every kind of target keeps: tune, be killed and resume, export, validate, report."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import tuner
from instances.families import Recipe
from instances.formats import write_instance
from tests.tuner.api import toy_kind
from tests.tuner.execution.processes import wait_until
from tests.tuner.targets.solvers import toy_solver
from tuner.study.kinds import KINDS
from tuner.targets.solvers.solver import SOLVERS

RUNS = 80
SPACE = '[space]\nx = { type = "integer", low = 0, high = 300, default = 300 }\n'
INSTANCES = f"instances = {list(range(24))}\n"


def knapsack():
    Path("data").mkdir()
    rng = np.random.default_rng(0)
    for number in range(24):
        instance = Recipe(60, 400, 0.2, (1, 100), correlated=False).draw(rng)
        write_instance(instance, Path(f"data/{number}.json"), "json")
    Path("s.toml").write_text(
        'instances = "data"\nwork_limit = 5000\nobjective = "final"\nmethods = "compiled"'
    )
    return ["s.toml"]


def function():
    Path("f.py").write_text(
        "import time\ndef cost(p, i, seed):\n    time.sleep(0.005)\n    return p['x'] + i"
    )
    Path("s.toml").write_text(f'{INSTANCES}[target]\nfunction = "f.py:cost"\n{SPACE}')
    return ["s.toml"]


def command():
    Path("run.sh").write_text("sleep 0.005; echo $(($1 + $2))")
    Path("s.toml").write_text(f'{INSTANCES}[target]\ncommand = "sh run.sh {{x}} {{instance}}"\n{SPACE}')
    return ["s.toml"]


def irace():
    Path("target-runner").write_text("#!/bin/sh\nsleep 0.005; echo $(($4 + $6))")
    Path("target-runner").chmod(0o755)
    Path("parameters.txt").write_text('x "-x " i (0, 300)')
    Path("start.txt").write_text("x\n300")
    Path("s.txt").write_text('instances = 1:12\ntestInstances = 13:20\nconfigurationsFile = "start.txt"')
    return ["--scenario", "s.txt"]


def smac():
    Path("w.sh").write_text('sleep 0.005; echo "Result for SMAC: SUCCESS, 1, 0, $(($1 + $7)), $5"')
    Path("x.pcs").write_text("x [0, 300] [300]i")
    Path("train").write_text("\n".join(map(str, range(1, 13))))
    Path("test").write_text("\n".join(map(str, range(13, 21))))
    options = "algo sh w.sh", "paramfile x.pcs", "run_obj quality", "instances train", "test_instances test"
    Path("s.txt").write_text("\n".join(options))
    return ["--scenario", "s.txt"]


def solver():
    toy_solver.write_instances(24)
    return ["--solver", "toy", "--instances", "data", "--objective", "final"]


def toy():
    Path("s.toml").write_text(f"words = {['x' * length for length in range(1, 17)]}")
    return ["s.toml"]


SET_UPS = {
    "dckp": knapsack,
    "function": function,
    "command": command,
    "irace": irace,
    "smac": smac,
    "solver": solver,
    "toy": toy,
}


def stored_runs():
    with suppress(tuner.InputError):
        return tuner.Study("study").runs()
    return ()


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*(kind for kind in KINDS if kind != "external"), "toy"])
def test_the_contract(kind, cli, monkeypatch):
    monkeypatch.setitem(KINDS, "toy", toy_kind.REFERENCE)
    monkeypatch.setitem(SOLVERS, "toy", toy_solver.REFERENCE)
    tune = ["tune", *SET_UPS[kind](), "--jobs", "1", "--out", "study", "--runs"]

    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    program = [sys.executable, "-m", toy_kind.__name__, *tune, "100000"]
    with subprocess.Popen(program, env=environment, start_new_session=True) as process:
        try:
            wait_until(lambda: process.poll() is not None or len(stored_runs()) >= 5, "five runs are stored")
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    before = stored_runs()
    assert len(before) >= 5
    assert json.loads(cli("status", "study", "--json").out)["state"] == "stopped"

    cli(*tune, len(before) + RUNS)
    study = tuner.Study("study")
    assert study.definition.target["kind"] == kind
    assert study.runs().head(len(before)).equals(before)
    assert (study.status().state, study.status().failed_runs) == ("finished", 0)
    assert study.status().runs > len(before)

    exported = json.loads(cli("export", "study").out)
    assert exported["params"] == study.best
    assert study.space.contains(study.best)
    line = cli("export", "study", "--format", "command").out
    assert all(str(value) in line for value in study.best.values())

    validation = json.loads(cli("validate", "study", "--json").out)
    tuned = validation["configs"][0]
    assert validation["params"]["tuned"] == study.best
    assert (tuned["instances"], tuned["failed_runs"]) == (len(study.definition.held_out), 0)
    if kind != "dckp":  # the others start from their worst configuration
        assert validation["verdict"].startswith("Tuning helped")

    cli("report", "study")
    page = Path("study/report.html").read_text(encoding="utf-8")
    assert study.kind.subject in page
    assert f"Mean {study.objective.noun}" in page


def test_a_key_of_another_kind_is_refused(cli):
    arguments = function()
    assert (
        "methods: cannot be set for a solver" in cli("tune", *arguments, "--methods", "paper", status=2).err
    )
