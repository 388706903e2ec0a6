"""The commands on a real Dask scheduler, with workers that die and join."""

import os
import signal
import sys
from contextlib import closing

import pytest

from tests.tuner.execution.processes import PATIENCE, LoopbackCluster, lines_of, wait_until_gone
from tests.tuner.execution.workbench import RUNS, Workbench
from tuner.dckp.results.file import read_results

pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    with LoopbackCluster(tmp_path / "cluster") as started:
        yield started


@pytest.mark.slow
def test_a_study_outlives_an_interrupt_a_killed_worker_and_a_new_one(cluster, tmp_path, cli):
    def held():
        return [int(pid) for pid in lines_of(tmp_path / "held")]

    doomed = cluster.add_worker()
    cluster.add_worker()
    with closing(Workbench("tune", tmp_path, cli)) as bench:
        process = bench.start_and_hold("--scheduler", cluster.address)
        assert "To resume" in bench.end(process, lambda: os.killpg(process.pid, signal.SIGINT))
        wait_until_gone(held())
        (tmp_path / "held").unlink()

        process = bench.start_and_hold("--scheduler", cluster.address, after=25)
        cluster.kill(doomed)
        cluster.add_worker()
        bench.wait_for(process, lambda: len(held()) == 3, "the new worker has the dead one's run")
        bench.release()
        _, errors = process.communicate(timeout=PATIENCE)
        assert process.returncode == 0, errors
        assert bench.stored_errors() == [""] * RUNS
        assert len(bench.query("SELECT DISTINCT configuration, pair FROM runs WHERE host != ''")) == RUNS
        assert len(bench.calls()) == RUNS + 2 + 1  # those in flight at the interrupt, and at the kill

        before = len(bench.calls())
        cli("validate", "study", "--seeds", 5, "--scheduler", cluster.address)
        validation = bench.calls()[before:]
        assert len(set(validation)) == len(validation) == RUNS


@pytest.mark.slow
def test_knapsack_runs_on_a_cluster_equal_local_ones(cluster, tmp_path, cli):
    cluster.add_worker()
    Workbench("run", tmp_path, cli)
    command = [
        "run",
        "--config",
        "default",
        "--instances",
        "items",
        "--seeds",
        "3",
        "--work-limit",
        "2000",
        "--jobs",
        "1",
    ]
    cli(*command, "--out", "local.csv")
    cli(*command, "--out", "cluster.csv", "--scheduler", cluster.scheduler_file)
    local, remote = (
        [row["items"] for row in read_results(tmp_path / f)] for f in ("local.csv", "cluster.csv")
    )
    assert len(local) == 6
    assert all(local)
    assert remote == local
