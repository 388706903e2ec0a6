"""What only a cluster can do wrong: workers come and go, files are not shared, the scheduler is away."""

import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from instances.errors import InputError
from tests.tuner.execution.processes import PATIENCE, LoopbackCluster, lines_of, wait_until, wait_until_gone
from tuner.core.target import Job
from tuner.execution.importing import load_object
from tuner.execution.pool import open_pool
from tuner.targets.function.target import FunctionTarget

pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    with LoopbackCluster(tmp_path / "cluster") as started:
        yield started


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_the_runs_of_a_worker_that_ends_go_to_one_that_joins_later(cluster, tmp_path, number):
    def cost(params, instance, seed):
        if not (tmp_path / "go").exists():
            with (tmp_path / "pids").open("a") as pids:
                print(os.getpid(), file=pids)
            time.sleep(600)
        return seed + instance

    first = cluster.add_worker(threads=2)
    with open_pool(FunctionTarget(cost), int, scheduler=str(cluster.scheduler_file)) as pool:
        wait_until(lambda: pool.slots == 2, "both threads count")
        for seed in range(6):
            pool.submit(Job(1, {}, "100", seed))
        wait_until(lambda: pool.next_finished(0) or len(lines_of(tmp_path / "pids")) == 2, "two runs started")
        first.send_signal(number)
        wait_until_gone([int(pid) for pid in lines_of(tmp_path / "pids")])
        (tmp_path / "go").touch()
        cluster.add_worker()
        assert sorted(pool.next_finished(PATIENCE)[1].cost for _ in range(6)) == list(range(100, 106))
        assert pool.next_finished(0.2) is None


@pytest.mark.slow
def test_a_run_that_always_kills_its_dask_worker_fails_alone(cluster, tmp_path):
    def cost(params, instance, seed):
        if seed == 1:
            with (tmp_path / "kills").open("a") as kills:
                print(seed, file=kills)
            os.kill(os.getppid(), signal.SIGKILL)
        if len(lines_of(tmp_path / "kills")) < 2:
            time.sleep(600)
        return seed

    cluster.add_worker(threads=2, nanny=True)
    with open_pool(FunctionTarget(cost), str, scheduler=cluster.address) as pool:
        for seed in (1, 2):
            pool.submit(Job(1, {}, "a", seed))
        outcomes = {job.seed: outcome for job, outcome in (pool.next_finished(PATIENCE) for _ in range(2))}
    assert outcomes[1].error == "3 Dask workers died during this run"
    assert outcomes[2].cost == 2


BAD_WORKERS = {
    "its set-up fails": "from tuner.execution import dask_plugins\ndask_plugins.Workers = None",
    "it has another version": (
        "from tuner.execution import dask_plugins\ndask_plugins.version = lambda name: '0.1'"
    ),
    "its target cannot start": "import os\nos.environ['PYTHONHOME'] = '/absent'",
}


@pytest.mark.slow
def test_bad_workers_are_named_and_hold_up_no_other(cluster, caplog):
    from distributed import Client

    for code in BAD_WORKERS.values():
        cluster.add_worker(preload=code)
    target = FunctionTarget(lambda params, instance, seed: time.sleep(0.05) or seed)
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(len(BAD_WORKERS))
        with open_pool(target, str, scheduler=cluster.address) as pool:
            pool.submit(Job(1, {}, "a", 1))
            with pytest.raises(InputError):
                pool.next_finished(PATIENCE)
        frozen = cluster.add_worker()
        cluster.add_worker()
        client.wait_for_workers(len(BAD_WORKERS) + 2)
    frozen.send_signal(signal.SIGSTOP)
    faults = "set-up failed", "has dckp-tuner 0.1", "could not start"
    with open_pool(target, str, scheduler=cluster.address) as pool:

        def all_are_named():
            for seed in range(3):
                pool.submit(Job(1, {}, "a", seed))
            assert sorted(pool.next_finished(PATIENCE)[1].cost for _ in range(3)) == [0, 1, 2]
            return all(fault in caplog.text for fault in faults)

        wait_until(all_are_named, "every bad worker is named")


def test_a_version_mismatch_is_named():
    from tuner.execution.dask_roster import version_mismatch

    def having(python, dask):
        return {"packages": {"python": python, "dask": dask, "distributed": dask}}

    versions = {"client": having("3.11.2", "2"), "scheduler": having("3.11.9", "2"), "workers": {}}
    assert not version_mismatch(versions)
    assert "worker w has Python 3.12" in version_mismatch(
        versions | {"workers": {"w": having("3.12.0", "2")}}
    )
    assert "scheduler has dask 1" in version_mismatch(versions | {"scheduler": having("3.11.2", "1")})


@pytest.mark.slow
def test_the_users_modules_travel_and_a_lost_scheduler_is_reported(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    files = {
        "travelling_part.py": "def triple(x):\n    return 3 * x\n",
        "travelling.py": "from travelling_part import triple\ndef cost(p, i, seed): return triple(seed)\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    target = FunctionTarget(load_object("travelling.py:cost", tmp_path))
    for name in files:
        (tmp_path / name).unlink()
    cluster.add_worker()
    with open_pool(target, str, scheduler=cluster.address) as pool:
        pool.submit(Job(1, {}, "a", 5))
        assert pool.next_finished(PATIENCE)[1].cost == 15
        cluster.kill(cluster.scheduler)
        with pytest.raises(ConnectionError, match="Repeat the command"):
            pool.next_finished(PATIENCE)


@pytest.mark.slow
def test_killing_the_coordinator_ends_its_runs_on_the_cluster(cluster, tmp_path):
    script = f"""
import os, time
from tuner.execution.pool import open_pool
from tuner.core.target import Job
from tuner.targets.function.target import FunctionTarget
def cost(params, instance, seed):
    os.system(f"echo {{os.getpid()}} > {tmp_path}/pid")
    time.sleep(600)
with open_pool(FunctionTarget(cost), str, scheduler="{cluster.address}") as pool:
    pool.submit(Job(1, {{}}, "a", 1))
    pool.next_finished()
"""
    worker = cluster.add_worker()
    with subprocess.Popen([sys.executable, "-c", script]) as coordinator:
        try:
            (pid,) = wait_until(lambda: lines_of(tmp_path / "pid"), "the run started")
        finally:
            coordinator.kill()
    wait_until_gone([int(pid)])
    assert worker.poll() is None


def refusal(scheduler):
    with pytest.raises(InputError) as raised, open_pool(FunctionTarget(print), str, scheduler=scheduler):
        pass
    return str(raised.value)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("tuner.execution.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert f"No Dask scheduler answered at {address}" in refusal(address)


def test_malformed_addresses_are_explained(tmp_path):
    assert "tcp://HOST:8786" in refusal("pigeon://127.0.0.1")
    assert "tcp://HOST:8786" in refusal("tcp://127.0.0.1:port")
    assert "no such scheduler file" in refusal(str(tmp_path / "absent.json"))


def test_the_missing_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "dckp-tuner[dask]" in refusal(str(tmp_path / "scheduler.json"))
