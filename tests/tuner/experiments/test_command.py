"""The command as users run it: resumed, extended, killed, with a failing study, and on a cluster."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import joblib
import pytest

import tuner
from tests.tuner.execution.processes import LoopbackCluster, descendants, wait_until, wait_until_gone
from tests.tuner.experiments.valleys import calls, held_out, true_cost
from tuner.analysis.evaluation import FIRST_FRESH_SEED

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_charts")]

COMMAND = "experiment", "low.toml", "high.toml", "--out", "out"


def costs(result):
    return [cell["by_repeat"] for cell in result["transfer"]]


def test_it_states_its_cost_and_then_resumes_and_extends(cli, studies, monkeypatch):
    monkeypatch.setattr("tuner.core.progress.LOG_INTERVAL_SECONDS", 0)
    planned = cli(*COMMAND, "--repeats", 1, "--runs", 10, "--dry-run").out
    assert "3 studies of 10 runs, 30 runs in all" in planned
    assert not calls(studies) and not Path("out").exists()

    first = cli(*COMMAND, "--repeats", 1, "--runs", 10)
    assert first.err.startswith(planned)
    shares = [int(line.partition("%")[0]) for line in first.err.removeprefix(planned).splitlines()]
    assert shares == sorted(shares) and shares[0] < 20 and shares[-1] == 100  # one bar, and nothing else
    assert first.out.splitlines()[-1] == "Report: out/report.html"
    stated = int(planned.partition("up to about ")[2].partition(",")[0])
    assert 30 < (made := len(calls(studies))) <= 30 + stated

    again = cli(*COMMAND, "--runs", 10)
    assert (again.out, len(calls(studies))) == (first.out, made)
    assert "30 runs are already stored" in again.err

    result = json.loads(cli(*COMMAND, "--repeats", 2, "--runs", 15, "--json").out)
    assert [tuner.status(study).runs for study in result["studies"]] == [15] * 6
    assert sum(int(call[4]) < FIRST_FRESH_SEED for call in calls(studies)) == 90
    assert list(map(len, costs(result))) == [2] * 4

    made = len(calls(studies))
    assert "holds a different study" in cli(*COMMAND, "--seed", 7, status=2).err
    assert len(calls(studies)) == made


def test_it_resumes_after_kill_9_in_tuning_and_in_the_reruns(cli, studies):
    arguments = [*COMMAND, "--repeats", "2", "--runs", "10"]
    for held_after in 25, 100:
        (hold := studies / f"hold-{held_after}").touch()
        process = subprocess.Popen([sys.executable, "-m", "tuner", *arguments], stderr=subprocess.DEVNULL)
        try:
            wait_until(lambda most=held_after: len(calls(studies)) > most, "a run is held")
            assert "is in use" in cli(*arguments, status=2).err
            workers = descendants(process.pid)
        finally:
            os.kill(process.pid, signal.SIGKILL)
            process.wait()
        wait_until_gone(workers)
        hold.unlink()
    assert int(calls(studies)[-1][4]) >= FIRST_FRESH_SEED
    result = json.loads(cli(*arguments, "--json").out)
    assert [tuner.status(study).runs for study in result["studies"]] == [10] * 6
    assert sum(int(call[4]) < FIRST_FRESH_SEED for call in calls(studies)) in (61, 62)  # those in flight
    tested = [call[1:] for call in calls(studies) if float(call[3]) in held_out("low") + held_out("high")]
    assert len(tested) - len(set(tested)) <= 2
    truth = [true_cost(tuner.Study(study).best, held_out("low")) for study in result["studies"][:2]]
    assert costs(result)[0] == pytest.approx(truth)


def test_a_study_that_fails_loses_no_other_and_is_made_up_later(cli, studies):
    command = "experiment", "broken.toml", *COMMAND[1:], "--repeats", 1, "--runs", 20, "--json"
    failed = cli(*command, status=1)
    result = json.loads(failed.out)
    assert "no licence" in result["failures"]["tuning broken, repeat 1"] and "no licence" in failed.err
    assert [tested["name"] for tested in result["tested"]] == ["low", "high"]
    assert len(result["pooled"]) == 2 and "no licence" in Path("out/report.html").read_text()

    (studies / "repaired").touch()
    repaired = json.loads(cli(*command).out)
    assert (len(repaired["transfer"]), len(repaired["pooled"]), repaired["failures"]) == (9, 3, {})
    assert costs(repaired)[4] == costs(result)[0]


def test_an_experiment_in_which_everything_fails_says_why(cli, studies):
    assert (
        "no licence"
        in cli("experiment", "broken.toml", "--repeats", 1, status=1).err.partition("Error: No")[2]
    )


def test_one_program_on_several_sets_of_files(cli, tmp_path):
    """The files of the two sets are equal, and only their folders tell the program which set it is on."""
    for name in "near", "far":
        Path(name).mkdir()
        for number in range(4):
            Path(name, f"{number}.txt").write_text(str(number))
    Path("solver").write_text('#!/bin/sh\ncase "$1" in */near/*) echo "$2";; *) echo $((9 - $2));; esac\n')
    Path("solver").chmod(0o755)
    Path("s.toml").write_text('[target]\ncommand = "./solver {instance} {n}"\n[space]\nn = [5, 1, 8]\n')
    sets = "--instance-set", "near=near", "--instance-set", "far=far"
    result = json.loads(cli("experiment", "s.toml", *sets, "--repeats", 1, "--runs", 25, "--json").out)
    assert costs(result) == [[1], [8], [8], [1]]
    assert len({member.key for member in tuner.Study(result["studies"][-1]).definition.train}) == 6


def test_a_winner_that_is_a_start_is_named_and_is_no_gain(tmp_path):
    result = tuner.experiment(
        lambda params, instance, seed: params["n"] + instance,
        instance_sets={"only": range(30)},
        space={"n": [5, 1]},
        starts={"n": 1},
        runs=12,
        repeats=2,
        out=tmp_path / "out",
    )
    assert [winner.start for winner in result.tuned[0].winners] == ["start 1"] * 2
    assert result.tested[0].finding == "undecided"
    assert "Winners that are starts: start 1 on only (2 of 2)" in result.report.read_text()


def test_a_second_study_uses_the_workers_that_a_race_leaves_idle(tmp_path):
    """A study of one run cannot use two workers. Each run here succeeds only if it meets another."""

    def meet(params, instance, seed):
        import time

        (tmp_path / f"arrived-{os.getpid()}").touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.glob("arrived-*"))) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return params["n"]

    settings = {"space": {"n": [1, 2]}, "instances": range(3), "runs": 1, "jobs": 2}
    assert not tuner.experiment(meet, repeats=2, out=tmp_path / "out", **settings).failures


def test_the_reruns_follow_joblib(studies):
    with joblib.parallel_config(backend="threading", n_jobs=2):
        tuner.experiment(studies / "low.toml", repeats=1, runs=10, out=studies / "out")
    tuning, reruns = (
        {c[0] for c in calls(studies) if (int(c[4]) >= FIRST_FRESH_SEED) == fresh} for fresh in (0, 1)
    )
    assert (len(tuning), len(reruns - tuning)) == (1, 2)


def test_it_runs_on_a_cluster(cli, studies, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(sys, "path", list(sys.path))
    with LoopbackCluster(studies / "cluster") as cluster:
        cluster.add_worker(threads=2)
        result = json.loads(
            cli(*COMMAND, "--repeats", 1, "--runs", 10, "--scheduler", cluster.address, "--json").out
        )
    assert len({call[0] for call in calls(studies)}) == 2  # a study alone has one job
    assert costs(result)[1] == pytest.approx(
        [true_cost(tuner.Study(result["studies"][0]).best, held_out("high"))]
    )
