"""The record, read back through Optuna itself."""

import math
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime

import optuna
import pytest

from tuner.racing.racer import Racer
from tuner.space import Categorical, Integer, Ordinal, Real, Space
from tuner.study.optuna_file import SWITCH, OptunaRecord

pytestmark = pytest.mark.usefixtures("optuna_file")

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


def write(path, racer):
    with closing(OptunaRecord(path, SPACE, "study", racer)) as record:
        record.finish()


def test_trials_follow_the_race_across_reopening(tmp_path, monkeypatch):
    monkeypatch.setattr("tuner.study.optuna_file.PAUSE_SECONDS", 0)
    monkeypatch.setattr("tuner.study.optuna_file.PAUSE_RATIO", 0)
    path, racer = tmp_path / "optuna.db", new_racer()
    advance(racer, 40)
    write(path, racer)
    earlier = len(racer.configurations)
    with closing(OptunaRecord(path, SPACE, "study", racer)) as record:
        advance(racer, 20)
        record.catch_up()
        record.poll()
        assert len(load_trials(path)) == earlier
        while record.is_behind:
            record.catch_up()
        record.poll()
        assert len(load_trials(path)) == len(racer.configurations) > earlier
        advance(racer, 20)
        record.finish()
    assert_recorded(path, racer)
    assert any(standing.cost == math.inf for standing in racer.ranking())
    written = path.stat().st_mtime_ns
    write(path, racer)
    assert path.stat().st_mtime_ns == written


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_damaged_file_is_rebuilt(tmp_path, content):
    path, racer = tmp_path / "optuna.db", new_racer()
    path.write_bytes(content)
    advance(racer, 80)
    write(path, racer)
    assert_recorded(path, racer)


@pytest.mark.parametrize("begin", ["BEGIN", "BEGIN EXCLUSIVE"])
def test_a_lock_only_delays_the_record(tmp_path, begin):
    path, racer = tmp_path / "optuna.db", new_racer()
    write(path, racer)
    advance(racer, 80)
    with closing(sqlite3.connect(path)) as other:
        other.execute(begin)
        other.execute("SELECT * FROM trials")
        write(path, racer)
    assert load_trials(path) == []
    write(path, racer)
    assert_recorded(path, racer)


def test_a_kill_while_writing_leaves_the_last_state(tmp_path):
    script = f"""
import os, resource, runpy, signal
test = runpy.run_path({__file__!r})
racer = test["new_racer"]()
test["advance"](racer, 1)
test["write"]("optuna.db", racer)
test["advance"](racer, 79)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, 2 * (os.path.getsize("optuna.db") + 4096,))
test["write"]("optuna.db", racer)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGXFSZ
    assert [trial.state.name for trial in load_trials(tmp_path / "optuna.db")] == ["COMPLETE"]


def test_enqueued_trials_are_raced_and_completed(tmp_path, capsys):
    path, racer = tmp_path / "optuna.db", new_racer()
    advance(racer, 20)
    write(path, racer)
    wished = {"on": True, "x": 0.123, "n": 4, "k": 0, "level": "high"}
    study = optuna.load_study(study_name="study", storage=f"sqlite:///{path}")
    study.set_user_attr("note", "mine")
    for params in wished, {"n": 99}, SPACE.default():
        study.enqueue_trial(params)
    with closing(OptunaRecord(path, SPACE, "study", racer)) as record:
        record.finish()
        assert [t.system_attrs["fixed_params"] for t in load_trials(path) if not t.params] == [wished]
        advance(racer, 60)
        record.finish()
    assert_recorded(path, racer)
    (raced,) = [trial for trial in load_trials(path) if trial.params == wished]
    assert raced.state.name == "COMPLETE" and raced.user_attrs["runs"] >= 2
    assert abs((datetime.now() - raced.datetime_start).total_seconds()) < 900
    assert study.user_attrs == {"note": "mine"}
    assert capsys.readouterr().err.count("99 is outside the range") == 1


def test_a_long_wait_for_the_file_is_announced(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("tuner.study.optuna_file.LONG_BACKLOG", 3)
    racer = new_racer()
    advance(racer, 20)
    write(tmp_path / "optuna.db", racer)
    assert f"Writing {len(racer.configurations)} trials" in capsys.readouterr().err


def test_the_file_can_be_switched_off(tmp_path, monkeypatch):
    monkeypatch.setenv(SWITCH, "0")
    racer = new_racer()
    advance(racer, 10)
    write(tmp_path / "optuna.db", racer)
    assert not any(tmp_path.iterdir())
