"""Fixed lists of runs follow an active joblib.parallel_config."""

import os
import signal
import subprocess
import sys
import time

import joblib
import pytest

from tests.tuner.execution.processes import PATIENCE, descendants, lines_of, wait_until, wait_until_gone
from tuner.core.errors import InputError, TunerError
from tuner.core.target import Job
from tuner.execution.jobs import run_jobs
from tuner.execution.pool import count_jobs
from tuner.targets.function.target import FunctionTarget


def costs_of(target, seeds, **options):
    """The cost of each seed's run, or its error."""
    target = FunctionTarget(target) if callable(target) else target
    results = {}

    def keep(job, outcome):
        assert job.seed not in results
        results[job.seed] = outcome.error or outcome.cost

    options = {"jobs": None, "scheduler": None, "timeout": None, "succeeded_before": False} | options
    run_jobs(target, [Job(1, {}, "a", seed) for seed in seeds], {"a": 100}, keep, **options)
    return [results[seed] for seed in seeds]


def meeting_of(count, folder):
    """A target that returns the id of its worker's parent, once ``count`` workers have had a run."""

    def cost(params, instance, seed):
        (folder / str(os.getpid())).touch()
        deadline = time.monotonic() + PATIENCE
        while len(list(folder.iterdir())) < count:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return os.getppid()

    return cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "options", "workers", "in_this_process"),
    [
        ({"n_jobs": 2}, {"default_jobs": 1}, 2, True),
        ({"backend": "threading", "n_jobs": 2}, {}, 2, True),
        ({"backend": "threading", "n_jobs": 3}, {"jobs": 1}, 1, True),
        ({"backend": "loky", "n_jobs": 2}, {}, 2, False),
        ({"backend": "multiprocessing", "n_jobs": 2}, {}, 2, False),
    ],
)
def test_the_backend_and_n_jobs_decide_where_runs_are_made(
    tmp_path, config, options, workers, in_this_process
):
    with joblib.parallel_config(**config):
        parents = set(costs_of(meeting_of(workers, tmp_path), range(10), **options))
    pids = [int(file.name) for file in tmp_path.iterdir()]
    assert len(pids) == workers
    assert parents == {os.getpid()} if in_this_process else len(parents - {os.getpid()}) == workers
    if in_this_process:
        wait_until_gone(pids)


@pytest.mark.slow
def test_the_dask_backend_runs_on_the_clusters_workers(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert set(costs_of(meeting_of(2, tmp_path), range(6))) == set(client.run(os.getpid).values())
        wait_until_gone([int(file.name) for file in tmp_path.iterdir()])  # though the cluster lives on


@pytest.mark.slow
def test_a_crash_or_a_hang_fails_only_its_own_run():
    def cost(params, instance, seed):
        if seed == 1:
            os.abort()
        time.sleep(600 * (seed == 2))
        return instance + seed

    with joblib.parallel_config(backend="threading", n_jobs=2):
        first, crashed, hung, last = costs_of(cost, range(4), timeout=1)
    assert (first, last) == (100, 103)
    assert "SIGABRT" in crashed
    assert "timed out" in hung


@pytest.mark.slow
def test_exclusive_runs_do_not_overlap(tmp_path):
    class Exclusive(FunctionTarget):
        exclusive_runs = True

    def cost(params, instance, seed):
        (tmp_path / "busy").mkdir()
        time.sleep(0.3)
        (tmp_path / "busy").rmdir()
        return seed

    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert costs_of(Exclusive(cost), range(3)) == [0, 1, 2]


@pytest.mark.slow
def test_a_killed_joblib_worker_is_explained():
    coordinator = os.getpid()

    def cost(params, instance, seed):
        assert os.getppid() != coordinator
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(600)

    with joblib.parallel_config(backend="loky", n_jobs=2), pytest.raises(TunerError, match="Repeat the call"):
        costs_of(cost, [1])


STUCK = """
import joblib, os, sys, time
from tests.tuner.execution.test_joblib_backend import costs_of
def cost(params, instance, seed, log=sys.argv[2]):
    with open(log, "a") as file:
        print(os.getpid(), file=file)
    time.sleep(600)
try:
    with joblib.parallel_config(backend=sys.argv[1], n_jobs=2):
        costs_of(cost, range(4))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "number", "status"), [("loky", signal.SIGKILL, -9), ("threading", signal.SIGINT, 130)]
)
def test_a_signal_to_the_coordinator_ends_every_process(tmp_path, pytestconfig, backend, number, status):
    command = [sys.executable, "-c", STUCK, backend, tmp_path / "started"]
    with subprocess.Popen(command, cwd=pytestconfig.rootpath) as script:
        try:
            wait_until(lambda: len(lines_of(tmp_path / "started")) == 2, "two runs are stuck")
            family = descendants(script.pid)
            script.send_signal(number)
            assert script.wait(PATIENCE) == status
        finally:
            script.kill()
    wait_until_gone(family)


def test_negative_jobs_count_back_from_all_cores(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    assert [count_jobs(jobs) for jobs in (3, -1, -2, -8, -100)] == [3, 8, 7, 1, 1]


@pytest.mark.parametrize("jobs", [0, 1025, True, 1.5, "all"])
def test_other_numbers_of_jobs_are_refused(jobs):
    with pytest.raises(InputError, match="or -1 for all cores"):
        count_jobs(jobs)
