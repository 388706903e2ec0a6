"""Runs of functions and commands under the runtime objective."""

import sys
import time
from pathlib import Path

import pytest

from tests.tuner.execution.processes import PATIENCE
from tuner.core.target import Job, Limit
from tuner.execution.pool import open_pool
from tuner.targets.command.target import CommandTarget
from tuner.targets.function.target import FunctionTarget

SPIN = "while :; do :; done"


def burn(seconds):
    """A shell command that uses this much CPU time."""
    return f"{sys.executable} -S -c 'import time\nwhile time.process_time() < {seconds}: pass'"


def run_script(script, limit, cap=None, **table):
    target = CommandTarget.from_table({"command": ["sh", "-c", script], **table}, Path())
    return target.run(Job(1, {}, "key", 1, limit, cap=cap), "instance")


def seconds(limit, clock="auto"):
    return Limit(limit, clock=clock)


@pytest.mark.slow
def test_a_run_costs_the_cpu_time_of_all_its_processes_and_not_its_sleep(tmp_path):
    orphan = f"( ({burn(0.1)}; touch {tmp_path}/done) & )"
    script = f"{orphan}; {burn(0.1)}; sleep 0.5; until [ -e {tmp_path}/done ]; do sleep 0.1; done; echo 99"
    outcome = run_script(script, seconds(30))
    assert outcome.status == "solved"
    assert 0.2 <= outcome.time < 0.45


@pytest.mark.slow
def test_the_wall_clock_counts_sleep():
    assert run_script("sleep 0.2", seconds(60, "wall")).time >= 0.2
    assert run_script("sleep 600", seconds(0.1, "wall")).status == "timeout"


@pytest.mark.parametrize("script", [f"({SPIN}) & ({SPIN}) & wait", f"( ({SPIN}) & ); sleep 600", "sleep 600"])
@pytest.mark.slow
def test_a_program_is_ended_at_its_limit_and_that_is_no_failure(script):
    outcome = run_script(script, seconds(0.1))
    assert (outcome.status, outcome.error) == ("timeout", "")
    assert outcome.seconds < 0.5


def test_a_program_is_ended_at_its_cap():
    outcome = run_script(SPIN, seconds(60), cap=0.05)
    assert (outcome.status, outcome.time) == ("capped", 0.05)
    assert outcome.seconds < 0.5


def test_a_program_that_stops_itself_at_the_limit_has_not_solved_anything():
    assert run_script("sleep {time_limit}", seconds(0.1)).status == "timeout"
    assert run_script("sleep {time_limit}; exit 124", seconds(0.1)).status == "timeout"
    assert "status 124" in run_script("exit 124 # {time_limit}", seconds(60)).error
    assert run_script("echo UNKNOWN", seconds(60), solved_regex="^(UN)?SAT").status == "timeout"


@pytest.mark.parametrize(
    ("needed", "cap", "expected"),
    [(30, None, ("solved", 30)), (300, None, ("timeout", 100)), (30, 19.5, ("capped", 20))],
)
@pytest.mark.parametrize("solved_status", [0, 10])
def test_a_counter_serves_as_time(needed, cap, expected, solved_status):
    finish = f"echo conflicts {needed}; exit {solved_status}"
    script = f"if [ {needed} -lt {{work_limit}} ]; then {finish}; fi; echo conflicts {{work_limit}}"
    table = {"cost_regex": r"conflicts (\d+)", "exit_codes": [solved_status]}
    outcome = run_script(script, Limit(work=100, clock="reported"), cap, **table)
    assert (outcome.status, outcome.time) == expected


def test_a_reported_time_is_taken_unless_a_clock_is_named():
    table = {"cost_regex": r"took (\S+)"}
    assert run_script("echo took 7.5", seconds(60), **table).time == 7.5
    assert run_script("echo took 7.5", seconds(60, "cpu"), **table).time < 1
    assert "-1" in run_script("echo took -1", seconds(60), **table).error


@pytest.mark.slow
def test_a_time_limit_that_the_command_does_not_pass_is_enforced():
    script = "echo best 9; echo best 7; printf 'best 1'; sleep 600"
    assert run_script(script, Limit(0.5), cost_regex=r"best (\d+)").cost == 7
    assert "time_limit of 0.01 s" in run_script(script, Limit(0.01)).error


def evaluate(params, instance, seed):
    import ctypes
    import os
    import subprocess

    return eval(params["code"], {"os": os, "time": time, "subprocess": subprocess, "ctypes": ctypes})


@pytest.mark.slow
def test_a_function_is_timed_and_ended_without_the_loss_of_its_worker():
    with open_pool(FunctionTarget(evaluate), str) as pool:

        def run(code, limit=30, cap=None):
            pool.submit(Job(1, {"code": code}, "a", 1, seconds(limit), cap=cap))
            return pool.next_finished(PATIENCE)[1]

        worker = run("{'worker': os.getppid()}").details["metrics"]
        assert 0.1 <= run(f"subprocess.run({burn(0.1)!r}, shell=True)").time < 0.4
        assert run("time.sleep(0.3)").time < 0.1
        assert run("12.5").time == 12.5
        assert run("{'time': 2, 'solved': False}").status == run("False").status == "timeout"
        assert run("sum(range(10**15))", limit=0.05).status == "timeout"
        assert run("time.sleep(600)", limit=0.05).status == "timeout"
        assert run("sum(range(10**15))", cap=0.05).status == "capped"
        raised = run("1 / 0")
        assert raised.error == "ZeroDivisionError: division by zero"
        assert "Traceback" in raised.details["output"]
        assert "SIGSEGV" in run("ctypes.string_at(0)").error
        assert "status 0" in run("os._exit(0)").error
        assert run("{'worker': os.getppid()}").details["metrics"] == worker


@pytest.mark.slow
def test_a_function_that_hangs_under_a_work_limit_times_out():
    with open_pool(FunctionTarget(evaluate), str, run_timeout=0.2) as pool:
        pool.submit(Job(1, {"code": "time.sleep(600)"}, "a", 1, Limit(work=50, clock="reported")))
        outcome = pool.next_finished(PATIENCE)[1]
    assert (outcome.status, outcome.time, outcome.error) == ("timeout", 50, "")


def test_a_function_gets_the_limit_that_it_names():
    job = Job(1, {}, "a", 1, Limit(work=100, clock="reported"), cap=40)
    assert FunctionTarget(lambda p, i, s, work_limit: work_limit).run(job, 0).status == "capped"
    assert FunctionTarget(lambda p, i, s, limit: limit.work - 1).run(job, 0).time == 39
    own_default = FunctionTarget(lambda p, i, s, time_limit=5: time_limit)
    assert [own_default.run(Job(1, {}, "a", 1, limit), 0).cost for limit in (Limit(), Limit(2))] == [5, 2]
