"""The record, read back through Optuna itself."""

import math
import sqlite3
import subprocess
import sys
from datetime import datetime

import optuna
import pytest

from tuner.racing.optuna_file import OptunaRecord
from tuner.racing.racer import Racer
from tuner.space import Categorical, Integer, Ordinal, Real, Space

SPACE = Space(
    [
        Categorical("on", [True, False]),
        Real("x", 0.01, 1, log=True, when="on"),
        Integer("n", 1, 9),
        Integer("k", 0, "n"),
        Ordinal("level", ["low", "high"]),
    ]
)


def advance(racer, runs):
    for _ in range(runs):
        request = racer.ask()
        params = racer.configurations[request.configuration - 1].params
        racer.tell(request, math.inf if params["n"] > 7 else params["k"] + request.seed % 5 / 10)


def new_racer():
    return Racer(SPACE, ["a", "b"], starts=[SPACE.default()], budget=80, seed=0)


def load_trials(path):
    return optuna.load_study(study_name="study", storage=f"sqlite:///{path}").trials


def assert_recorded(path, racer):
    trials = load_trials(path)
    assert [trial.number for trial in trials] == list(range(len(racer.ranking())))
    by_number = {trial.user_attrs["configuration"]: trial for trial in trials}
    for standing in racer.ranking():
        trial = by_number[standing.configuration.number]
        assert trial.params == standing.configuration.params
        assert trial.user_attrs["runs"] == standing.runs
        expected = ("FAIL", None) if standing.cost == math.inf else ("COMPLETE", standing.cost)
        assert (trial.state.name, trial.value) == expected


def test_trials_follow_the_race_across_reopening(tmp_path):
    path, racer = tmp_path / "optuna.db", new_racer()
    for _ in range(2):
        record = OptunaRecord(path, SPACE, "study")
        for _ in range(4):
            record.sync(racer)
            advance(racer, 10)
        record.sync(racer)
        record.close()
    assert_recorded(path, racer)
    assert any(standing.cost == math.inf for standing in racer.ranking())


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_damaged_file_is_rebuilt(tmp_path, content):
    path, racer = tmp_path / "optuna.db", new_racer()
    path.write_bytes(content)
    advance(racer, 80)
    record = OptunaRecord(path, SPACE, "study")
    record.sync(racer)
    record.close()
    assert_recorded(path, racer)


def test_a_reader_only_delays_the_record(tmp_path):
    path, racer = tmp_path / "optuna.db", new_racer()
    advance(racer, 80)
    record = OptunaRecord(path, SPACE, "study")
    reader = sqlite3.connect(path)
    reader.execute("BEGIN")
    reader.execute("SELECT * FROM trials")
    record.sync(racer)
    reader.close()
    assert load_trials(path) == []
    record.sync(racer)
    record.close()
    assert_recorded(path, racer)


def test_a_kill_while_writing_leaves_the_last_state(tmp_path):
    script = f"""
import os, runpy
test = runpy.run_path({__file__!r})
racer, record = test["new_racer"](), test["OptunaRecord"]("optuna.db", test["SPACE"], "study")
test["advance"](racer, 1)
record.sync(racer)
test["advance"](racer, 79)
write = record._write
record._write = lambda s, w: write(s, w) if s.configuration.number < 9 else os.kill(os.getpid(), 9)
record.sync(racer)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert [trial.state.name for trial in load_trials(tmp_path / "optuna.db")] == ["COMPLETE"]


def test_enqueued_trials_are_raced_and_completed(tmp_path, capsys):
    path, racer = tmp_path / "optuna.db", new_racer()
    record = OptunaRecord(path, SPACE, "study")
    advance(racer, 20)
    record.sync(racer)
    wished = {"on": True, "x": 0.123, "n": 4, "k": 0, "level": "high"}
    study = optuna.load_study(study_name="study", storage=f"sqlite:///{path}")
    for params in wished, {"n": 99}, SPACE.default():
        study.enqueue_trial(params)
    first = len(study.trials) - 3
    record.sync(racer)
    advance(racer, 60)
    record.sync(racer)
    record.close()
    trials = load_trials(path)
    assert [trial.state.name for trial in trials[first : first + 3]] == ["COMPLETE", "FAIL", "FAIL"]
    assert trials[first].params == wished and trials[first].user_attrs["runs"] >= 2
    assert [trial.number for trial in trials] == list(range(len(racer.ranking()) + 2))
    assert abs((datetime.now() - trials[0].datetime_start).total_seconds()) < 900
    assert "99 is outside the range" in capsys.readouterr().err


def test_a_locked_file_is_not_taken_for_damaged(tmp_path):
    path = tmp_path / "optuna.db"
    OptunaRecord(path, SPACE, "study").close()
    writer, before = sqlite3.connect(path), path.stat().st_ino
    writer.execute("BEGIN EXCLUSIVE")
    OptunaRecord(path, SPACE, "study").close()
    writer.close()
    assert path.stat().st_ino == before
