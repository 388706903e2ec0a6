"""The contract of a pool, which the local one and the Dask one both keep."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from instances.errors import InputError
from tests.tuner.execution.processes import PATIENCE, LoopbackCluster, lines_of, wait_until, wait_until_gone
from tuner.core.target import Job, Limit
from tuner.execution.pool import open_pool
from tuner.targets.function.target import FunctionTarget


@pytest.fixture(scope="module", params=["local", "dask"])
def scheduler(request, tmp_path_factory):
    if request.param == "local":
        yield None
        return
    pytest.importorskip("distributed")
    with LoopbackCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker(nanny=True)
        yield cluster.address


@pytest.fixture
def pool_of(scheduler):
    """Opens a pool with one worker."""

    @contextmanager
    def opened(target, payload_of=str, **options):
        target = FunctionTarget(target) if callable(target) else target
        with open_pool(target, payload_of, scheduler=scheduler, **options) as pool:
            yield pool

    return opened


def outcome_of(pool, instance="a", limit=None, **params):
    job = Job(1, params, instance, 7, limit or Limit())
    pool.submit(job)
    finished, outcome = pool.next_finished(PATIENCE)
    assert finished == job
    return outcome


def evaluate(params, instance, seed):
    import math

    import numpy

    print("a last word")
    names = {"math": math, "numpy": numpy, "os": os, "sys": sys, "ctypes": ctypes, "signal": signal}
    return eval(params["code"], names)


FAILURES = {
    "1 / 0": "ZeroDivisionError: division by zero",
    "sys.exit(3)": "sys.exit(3)",
    "input()": "EOFError",
    "math.nan": "NaN",
    "-math.inf": "-inf",
    "None": "not a number: None",
    "'12'": "not a number: '12'",
    "True": "not a number: True",
    "numpy.ones(3)": "not a number",
    "(i for i in ())": "not a number",
    "os._exit(4)": "exited with status 4",
    "ctypes.string_at(0)": "SIGSEGV",
    "os.kill(os.getpid(), signal.SIGKILL)": "SIGKILL",
}


@pytest.mark.slow
def test_each_failure_has_its_reason_and_costs_no_other_run(pool_of):
    with pool_of(evaluate) as pool:
        for code, reason in FAILURES.items():
            failed = outcome_of(pool, code=code)
            assert (failed.cost, failed.rejected) == (None, False), code
            assert reason in failed.error
            assert failed.details["output"].count("a last word") == 1
        rejected = outcome_of(pool, code="math.inf")
        assert (rejected.cost, rejected.rejected) == (None, True)
        good = outcome_of(pool, code="numpy.int64(5)")
    assert (good.cost, type(good.cost), good.error, good.details) == (5, float, "", {})
    assert good.host == socket.gethostname()
    assert good.machine


@pytest.mark.slow
def test_every_queued_job_comes_back_once_and_each_instance_travels_once(pool_of):
    asked = []

    def payload_of(key):
        asked.append((key, threading.current_thread()))
        return int(key)

    jobs = [Job(number, {"x": number}, str(number % 3), 10 * number) for number in range(30)]
    with pool_of(lambda params, instance, seed: params["x"] + instance + seed, payload_of) as pool:
        for job in jobs:
            pool.submit(job)
        finished = [pool.next_finished(PATIENCE) for _ in jobs]
        assert pool.next_finished(0) is None
    costs = {job.configuration: outcome.cost for job, outcome in finished}
    assert costs == {number: 11 * number + number % 3 for number in range(30)}
    assert asked == [(key, threading.current_thread()) for key in "012"]


@pytest.mark.slow
def test_a_full_cache_drops_the_least_recently_used_instance(pool_of, tmp_path):
    class Logged(FunctionTarget):
        def load(self, payload):
            with (tmp_path / "loads").open("a") as log:
                print(payload[0], file=log)
            return payload

    target = Logged(lambda params, instance, seed: ord(instance[0]))
    with pool_of(target, lambda key: key * 100_000, cache_bytes=250_000) as pool:
        assert [outcome_of(pool, key).cost for key in "abacab"] == list(b"abacab")
    assert lines_of(tmp_path / "loads") == list("abcb")


def hang_with_a_child(params, instance, seed):
    if "pids" in params:
        child = subprocess.Popen(["sleep", "600"], start_new_session=True)
        Path(params["pids"]).write_text(f"{os.getpid()}\n{child.pid}\n")
        ctypes.PyDLL(None).sleep(600)  # native code that keeps the GIL
    return 1


@pytest.mark.slow
def test_a_hang_is_ended_with_its_children(pool_of, tmp_path):
    with pool_of(hang_with_a_child, run_timeout=1) as pool:
        assert "timed out" in outcome_of(pool, pids=str(tmp_path / "pids")).error
        wait_until_gone([int(pid) for pid in lines_of(tmp_path / "pids")])
        assert outcome_of(pool).cost == 1


@pytest.mark.slow
def test_leaving_the_block_ends_the_runs_in_flight(pool_of, tmp_path):
    with pool_of(hang_with_a_child) as pool:
        pool.submit(Job(1, {"pids": str(tmp_path / "pids")}, "a", 1))
        pids = wait_until(lambda: pool.next_finished(0) or lines_of(tmp_path / "pids"), "the run started")
    wait_until_gone([int(pid) for pid in pids])


@pytest.mark.slow
def test_preparing_and_loading_do_not_count_towards_the_timeout(pool_of):
    class Slow(FunctionTarget):
        def prepare(self):
            time.sleep(1.1)

        def load(self, payload):
            time.sleep(1.1)

    with pool_of(Slow(lambda *_: 1), run_timeout=1) as pool:
        assert outcome_of(pool).cost == 1


@pytest.mark.slow
def test_an_instance_that_cannot_be_loaded_fails_only_its_own_runs(pool_of):
    class Parsing(FunctionTarget):
        def load(self, payload):
            return int(payload)

    with pool_of(Parsing(lambda params, instance, seed: instance)) as pool:
        assert "while loading the instance: ValueError" in outcome_of(pool, "x").error
        assert outcome_of(pool, "3").cost == 3


@pytest.mark.slow
@pytest.mark.parametrize(("code", "reason"), [("1 / 0", "division by zero"), ("os._exit(9)", "status 9")])
def test_a_target_that_cannot_be_prepared_raises(pool_of, code, reason):
    class Broken(FunctionTarget):
        def prepare(self):
            eval(code, {"os": os})

    with pool_of(Broken(print)) as pool, pytest.raises(InputError, match=reason):
        outcome_of(pool)


@pytest.mark.slow
def test_a_worker_killed_from_outside_fails_no_run(pool_of, tmp_path):
    def killed_twice(params, instance, seed):
        if params and len(killed := list(tmp_path.iterdir())) < 2:
            (tmp_path / str(len(killed))).touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return os.getpid()

    with pool_of(killed_twice) as pool:
        idle = int(outcome_of(pool).cost)
        os.kill(idle, signal.SIGKILL)
        wait_until_gone([idle])
        assert outcome_of(pool).cost not in (None, idle)
        assert outcome_of(pool, die=True).error == ""


@pytest.mark.slow
def test_a_run_past_the_memory_limit_fails_and_the_next_goes_on(pool_of):
    def hold(params, instance, seed):
        code = f"import time; data = b'x' * ({params['megabytes']} << 20); time.sleep({params['seconds']})"
        children = [subprocess.Popen([sys.executable, "-S", "-c", code]) for _ in range(params["children"])]
        if not children:
            exec(code, {})
        return sum(child.wait() for child in children)

    limit = Limit(memory=64 << 20)
    forked = Limit(60, memory=64 << 20, clock="cpu")
    with pool_of(hold, lambda key: b"x" * (70 << 20) if key == "large" else key) as pool:
        for megabytes, children in (80, 0), (40, 2):
            outcome = outcome_of(pool, limit=limit, megabytes=megabytes, children=children, seconds=600)
            assert "memory limit of 64 MB" in outcome.error
        assert outcome_of(pool, "large", forked, megabytes=30, children=0, seconds=0.1).status == "solved"


@pytest.mark.slow
def test_numerical_libraries_get_one_thread(pool_of):
    with pool_of(lambda *_: max(int(os.environ[f"{name}_NUM_THREADS"]) for name in ("OMP", "NUMBA"))) as pool:
        assert outcome_of(pool).cost == 1
