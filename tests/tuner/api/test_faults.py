"""Kills, interrupts, failing solvers and full disks, inflicted on the real commands."""

import json
import os
import random
import signal
import sys
import time
from contextlib import closing

import psutil
import pytest

from instances.families import Recipe
from tests.tuner.execution.processes import PATIENCE
from tests.tuner.execution.workbench import RUNS, Workbench


@pytest.fixture(params=["tune", "validate", "run"])
def bench(request, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    with closing(Workbench(request.param, tmp_path, cli)) as workbench:
        yield workbench


def only(*verbs):
    return pytest.mark.parametrize("bench", verbs, indirect=True)


def assert_resumes(bench, *, lost):
    """The same command finishes the work, and repeats no run but those that were in flight."""
    before, stored = bench.calls(), len(bench.stored_errors())
    assert len(before) - stored <= lost
    bench.cli(*bench.arguments)
    assert bench.stored_errors() == [""] * RUNS
    resumed = bench.calls()[len(before) :]
    assert len(set(resumed)) == len(resumed) == RUNS - stored
    assert len(set(resumed) & set(before)) <= len(before) - stored


@pytest.mark.slow
def test_a_second_writer_is_refused_and_kill_9_loses_only_the_runs_in_flight(bench):
    process = bench.start_and_hold()
    assert "is in use" in bench.cli(*bench.arguments, status=2).err
    bench.end(process, process.kill)
    bench.release()
    assert_resumes(bench, lost=2)


@pytest.mark.slow
@only("tune")
def test_kill_9_at_random_moments_and_a_move_spoil_nothing(optuna_file, bench):
    moments, kills = random.Random(0), 3
    for kill in range(kills):
        process, enough = bench.start("--runs", "100000"), len(bench.calls()) + 10
        if kill == 0:
            bench.wait_for(process, (bench.folder / "study").exists, "the study is being created")
        else:
            bench.wait_for(process, lambda enough=enough: len(bench.calls()) > enough, "runs are being made")
        time.sleep(moments.uniform(0, 0.05))
        process.kill()
        process.communicate(timeout=PATIENCE)
    stored = len(bench.stored_errors())
    assert 0 <= len(bench.calls()) - stored <= 2 * kills

    (bench.folder / "study").rename(bench.folder / "moved")
    bench.cli("tune", "moved", "--runs", stored + 30)
    (bench.folder / "moved").rename(bench.folder / "study")
    runs = bench.query("SELECT params, pair FROM runs JOIN configurations ON number = configuration")
    assert len(set(runs)) == len(runs) == stored + 30
    proposals = bench.query("SELECT params FROM configurations")
    assert len(set(proposals)) == len(proposals)
    assert set(bench.query("SELECT state FROM trials", "optuna.sqlite")) - {("PRUNED",)} == {("COMPLETE",)}


@pytest.mark.slow
@only("tune")
def test_a_larger_budget_extends_a_finished_study_and_a_change_is_refused(bench):
    bench.cli(*bench.arguments, "--runs", 25)
    assert_resumes(bench, lost=0)
    for old, new, named in [
        ("low = 0,", "low = 0.5,", "space differs in x"),
        ("5, 6]", "5, 60]", "are new: 60"),
    ]:
        bench.edit_study(old, new)
        refusal = bench.cli(*bench.arguments, status=2).err
        assert named in refusal
        assert "another --out" in refusal
    assert len(bench.calls()) == RUNS


@pytest.mark.slow
@only("run")
def test_run_refuses_to_resume_with_another_limit_instance_or_configuration(bench):
    bench.cli(*bench.arguments, "--seeds", 1, "--jobs", 1)
    assert "time limit of 1" in bench.cli(*bench.arguments, "--time-limit", 2, status=2).err
    bench.configure(improvement1="anneal")
    assert "probe.json has changed" in bench.cli(*bench.arguments, status=2).err
    bench.write_instances(Recipe(31, 400, 0.2, (1, 100), correlated=True))
    assert "0.json has changed" in bench.cli(*bench.arguments, status=2).err
    assert len(bench.calls()) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bench", "number"),
    [("tune", signal.SIGINT), ("validate", signal.SIGTERM)],
    indirect=["bench"],
)
def test_a_study_can_be_read_while_it_runs_and_an_interrupt_says_how_to_resume(bench, number):
    process = bench.start_and_hold()
    status = json.loads(bench.cli("status", "study", "--json").out)
    assert status["runs"] >= 10
    assert "x" in json.loads(bench.cli("export", "study").out)["params"]
    errors = bench.end(process, lambda: os.killpg(process.pid, number))
    assert process.returncode == 130
    assert f"To resume, repeat the command: dckp-tuner {' '.join(bench.arguments)}" in errors
    if bench.verb == "tune":
        assert status["state"] == "running"
        assert "The incumbent is #" in errors
    bench.release()
    assert_resumes(bench, lost=2)


@pytest.mark.slow
@only("run")
@pytest.mark.parametrize(
    ("stage", "number"), [("anneal", signal.SIGINT), ("local_branching", signal.SIGTERM)]
)
def test_an_interrupt_stops_a_kernel_and_scip(bench, stage, number):
    def cpu_seconds():
        return sum(
            sum(child.cpu_times()[:4]) for child in psutil.Process(process.pid).children(recursive=True)
        )

    bench.configure(improvement1=stage)
    bench.write_instances(Recipe(300, 2000, 0.1, (1, 100), correlated=True))
    process = bench.start("--time-limit", "1000", "--jobs", "1")
    bench.wait_for(process, bench.calls, "the construction is done")
    constructed = cpu_seconds()
    bench.wait_for(process, lambda: cpu_seconds() > constructed + 0.3, "the stage is at work")
    assert "To resume" in bench.end(process, lambda: os.killpg(process.pid, number))
    assert process.returncode == 130
    assert bench.stored_errors() == []


@pytest.mark.slow
def test_a_failing_run_is_stored_with_its_reason_and_costs_no_other(bench):
    reasons = {"raise": "on purpose", "segfault": "SIGSEGV", "hang": "timed out", "nan": ""}
    for fault in reasons:
        (bench.folder / f"once {fault}").touch()
    if bench.verb == "run":
        bench.cli(*bench.arguments, "--time-limit", 0.1)
    else:
        reasons["nan"] = "NaN"
        bench.edit_study("timeout = 600", "timeout = 2")
        if bench.verb == "validate":
            bench.cli("tune", "study.toml", "--out", "study")
        bench.cli(*bench.arguments)
    errors = [error for error in bench.stored_errors() if error]
    assert len(errors) == len(reasons)
    assert all(any(reason in error for error in errors) for reason in reasons.values())
    assert len(bench.stored_errors()) == RUNS
    assert len(set(bench.calls())) == len(bench.calls()) == RUNS
    if bench.verb == "tune":
        assert json.loads(bench.cli("status", "study", "--json").out)["failed_runs"] == len(reasons)


@pytest.mark.slow
def test_if_everything_fails_the_command_stops_early_with_the_first_error(bench):
    (bench.folder / "always fail").touch()
    assert "no licence for the solver" in bench.cli(*bench.arguments, status=1).err
    assert len(bench.calls()) < RUNS / 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits another process, which only Linux allows")
def test_a_full_disk_is_explained_and_spoils_nothing(bench):
    process = bench.start_and_hold()
    # A limit on file size makes writes fail as a full disk does, in the middle of a row or a page.
    room = (bench.folder / "r.csv").stat().st_size + 20 if bench.verb == "run" else 5000
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (room, room))
    errors = bench.end(process, bench.release)
    assert process.returncode == 1
    assert "If the disk is full, free some space" in errors
    if bench.verb != "run":
        assert bench.query("PRAGMA integrity_check") == [("ok",)]
    assert_resumes(bench, lost=2)
