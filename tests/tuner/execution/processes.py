"""Real processes for tests: waiting on them, and a Dask cluster on the loopback interface."""

import json
import subprocess
import sys
import time
from contextlib import suppress

import psutil

PATIENCE = 90
"""Seconds. Generous, since the tests must pass on a busy machine."""


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.02)
    return result


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def descendants(pid):
    return [process.pid for process in psutil.Process(pid).children(recursive=True)]


def wait_until_gone(pids):
    assert pids
    wait_until(lambda: not any(map(is_alive, pids)), f"processes {pids} ended")


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


class LoopbackCluster:
    """A scheduler and workers started with Dask's own commands, in a folder of their own."""

    def __init__(self, folder):
        self.folder = folder
        self.scheduler_file = folder / "scheduler.json"
        self.processes = []

    def __enter__(self):
        self.folder.mkdir(exist_ok=True)
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", self.scheduler_file)
        self.address = wait_until(self._read_address, "the scheduler listens")
        return self

    def __exit__(self, *exception):
        for process in self.processes:
            self.kill(process)

    def add_worker(self, *, threads=1, nanny=False, preload=None):
        """``preload`` is Python code that the worker runs first."""
        supervision = "--nanny" if nanny else "--no-nanny"
        options = ("--nthreads", threads, "--memory-limit", 0, "--local-directory", self.folder)
        if preload:
            script = self.folder / f"preload{len(self.processes)}.py"
            script.write_text(preload)
            options += ("--preload", script)
        return self._start("worker", self.address, supervision, *options)

    def kill(self, process):
        """Like a power cut: the process and all below it."""
        if process.poll() is None:
            for pid in [process.pid, *descendants(process.pid)]:
                with suppress(psutil.NoSuchProcess):
                    psutil.Process(pid).kill()
            process.wait()

    def _start(self, *arguments):
        loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", "dask", *map(str, arguments), *loopback]
        with (self.folder / "log").open("a") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log))
        return self.processes[-1]

    def _read_address(self):
        with suppress(FileNotFoundError, ValueError):
            return json.loads(self.scheduler_file.read_text())["address"]
