"""The plugins that a pool installs on a Dask cluster, and the task that makes a run there.

A Dask thread hands its run to a worker process, as the local pool does. A crash or a hang therefore costs
only that run, and a target that holds the GIL cannot block the Dask worker's heartbeat.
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
from tuner.execution.worker import Setup, Workers

SILENT_SECONDS = 30.0
"""A worker that sends no heartbeat for this long counts as gone. Dask itself would wait much longer."""


class Retry(Enum):
    """Why a Dask worker returned a job without a result: it lacks the instance, or is shutting down."""

    WITH_PAYLOAD = auto()
    ELSEWHERE = auto()


Reply = Outcome | Retry


class PoolPlugin(WorkerPlugin):
    """Holds a pool's processes and instances on one Dask worker. Dask also installs it on late joiners."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._version = version("dckp-tuner")
        self._fault = ""
        self._workers: Workers | None = None

    def setup(self, worker: Any) -> None:
        # A nanny marks its worker as a daemon, which may not have children. Our guardian cleans them up.
        multiprocessing.current_process().daemon = False
        self._lock = threading.Lock()
        self._payloads = InstanceCache(self._setup.cache_bytes)
        try:
            self._workers = Workers(self._setup)
            if (installed := version("dckp-tuner")) != self._version:
                self._fault = (
                    f"Version mismatch: {worker.address} has dckp-tuner {installed}, not {self._version}."
                )
        except Exception as error:
            self._fault = f"The set-up failed on {worker.address}: {type(error).__name__}: {error}."

    def is_ready(self) -> bool:
        """Tell whether this Dask worker can take runs now. Raises InputError if it never will."""
        if self._fault:
            raise InputError(self._fault)
        return self._workers is not None and not self._workers.closed

    def teardown(self, worker: Any) -> None:
        if self._workers:
            self._workers.close()

    def run(self, job: Job, payload: bytes | None) -> Reply:
        """Make a run. ``payload`` is the pickled instance, or None if the pool has sent it here before."""
        with self._lock:
            if job.instance in self._payloads:
                payload = self._payloads.get(job.instance)
            elif payload is None:
                return Retry.WITH_PAYLOAD
            else:
                self._payloads.add(job.instance, payload)
        # A run that is killed because this Dask worker shuts down is not a failure of the configuration.
        return (self._workers and self._workers.run(job, payload)) or Retry.ELSEWHERE


def run_on_worker(name: str, job: Job, payload: bytes | None) -> Reply:
    plugin = get_worker().plugins.get(name)
    return Retry.ELSEWHERE if plugin is None else plugin.run(job, payload)


def is_ready(name: str) -> bool:
    plugin = get_worker().plugins.get(name)
    return plugin is not None and plugin.is_ready()


def _responsive_workers(scheduler: Any) -> dict[str, int]:
    """Return the number of threads of each worker that is not paused, closing or without a heartbeat."""
    return {
        address: worker.nthreads
        for address, worker in scheduler.workers.items()
        if worker.status.name == "running" and time.time() - worker.last_seen < SILENT_SECONDS
    }


class PoolSchedulerPlugin(SchedulerPlugin):
    """Lists the workers for a pool, and removes the pool's plugins when its client disconnects or dies."""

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
