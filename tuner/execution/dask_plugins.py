"""What a pool installs on a Dask cluster, and the task that makes a run there.

A Dask thread hands its run to a `Worker` process, as a local slot does. A crash or a hang therefore costs
only that run, and a target that holds the GIL cannot silence the Dask worker's heartbeat.
"""

import asyncio
import multiprocessing
import threading
import time
from enum import Enum, auto
from importlib.metadata import version
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome
from tuner.execution.cache import InstanceCache
from tuner.execution.guardian import Guardian
from tuner.execution.worker import Setup, Worker

SILENT_SECONDS = 30.0
"""A worker without a heartbeat for so long is given up, well before Dask does so."""


class Retry(Enum):
    WITH_PAYLOAD = auto()
    ELSEWHERE = auto()


Reply = Outcome | Retry


class PoolPlugin(WorkerPlugin):
    """One pool's worker processes and instances on one Dask worker, including workers that join later."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._version = version("dckp-tuner")
        self._fault = ""

    def setup(self, worker: Any) -> None:
        # A nanny marks its worker as a daemon, which may have no children. The guardian ends ours.
        multiprocessing.current_process().daemon = False
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._payloads = InstanceCache(self._setup.cache_bytes)
        try:
            self._guardian = Guardian()
            if (installed := version("dckp-tuner")) != self._version:
                self._fault = (
                    f"Version mismatch: {worker.address} has dckp-tuner {installed}, not {self._version}."
                )
        except Exception as error:
            self._fault = f"The set-up failed on {worker.address}: {type(error).__name__}: {error}."

    def is_ready(self) -> bool:
        if self._fault:
            raise InputError(self._fault)
        return hasattr(self, "_guardian") and not self._guardian.closed

    def teardown(self, worker: Any) -> None:
        if not hasattr(self, "_guardian"):
            return
        self._guardian.close()
        with self._lock:
            idle, self._idle = self._idle, []
        for process in idle:
            process.stop()

    def run(self, job: Job, payload: bytes | None) -> Reply:
        with self._lock:
            if job.instance in self._payloads:
                payload = self._payloads.get(job.instance)
            elif payload is None:
                return Retry.WITH_PAYLOAD
            else:
                self._payloads.add(job.instance, payload)
            worker = self._take_worker(job.instance)
        outcome = None
        try:
            while outcome is None and not self._guardian.closed:
                outcome = worker.run(job, payload)
        except InputError:
            if not self._guardian.closed:
                raise
        with self._lock:
            if not self._guardian.closed:
                self._idle.append(worker)
                return outcome or Retry.ELSEWHERE
        # This Dask worker is leaving, and has killed the run: that is no failure of the configuration.
        worker.stop()
        return Retry.ELSEWHERE

    def _take_worker(self, instance: str) -> Worker:
        if not self._idle:
            return Worker(self._setup, self._guardian)
        worker = next((worker for worker in self._idle if worker.holds(instance)), self._idle[0])
        self._idle.remove(worker)
        return worker


def run_on_worker(name: str, job: Job, payload: bytes | None) -> Reply:
    plugin = get_worker().plugins.get(name)
    return Retry.ELSEWHERE if plugin is None else plugin.run(job, payload)


def is_ready(name: str) -> bool:
    plugin = get_worker().plugins.get(name)
    return plugin is not None and plugin.is_ready()


def _responsive_workers(scheduler: Any) -> dict[str, int]:
    """The number of threads of each worker that is neither paused, closing nor silent."""
    return {
        address: worker.nthreads
        for address, worker in scheduler.workers.items()
        if worker.status.name == "running" and time.time() - worker.last_seen < SILENT_SECONDS
    }


class PoolSchedulerPlugin(SchedulerPlugin):
    """Tells a pool of the workers, and removes its plugins when its client disconnects or is killed."""

    def __init__(self, name: str, client: str) -> None:
        self.name = name
        self._client = client

    async def start(self, scheduler: Any) -> None:
        # `Client.run_on_scheduler` would write a line to the scheduler's log at every call.
        scheduler.handlers["dckp_tuner_workers"] = lambda: _responsive_workers(scheduler)

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            self._removal = asyncio.create_task(self._remove(scheduler))

    async def _remove(self, scheduler: Any) -> None:
        scheduler.remove_plugin(self.name)
        if self.name in scheduler.worker_plugins:
            await scheduler.unregister_worker_plugin(None, self.name)
