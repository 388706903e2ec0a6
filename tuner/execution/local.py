"""A pool that makes its runs on this machine."""

import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

from tuner.core.target import Job, Outcome
from tuner.execution.cache import InstanceCache
from tuner.execution.interrupts import poll_queue
from tuner.execution.worker import Setup, Workers

_CLOSE_SECONDS = 1.0


class LocalPool:
    """A `tuner.execution.pool.Pool` of at most ``jobs`` worker processes.

    Each run is watched by a thread, where KeyboardInterrupt cannot disturb it. ``payload_of`` is only called
    in the thread that submits.
    """

    def __init__(self, setup: Setup, payload_of: Callable[[str], bytes], jobs: int) -> None:
        self.slots = jobs
        self._payload_of = payload_of
        self._payloads = InstanceCache(setup.cache_bytes)
        self._workers = Workers(setup)
        self._waiting: SimpleQueue[tuple[Job, bytes] | None] = SimpleQueue()
        self._finished: SimpleQueue[tuple[Job, Outcome] | Exception] = SimpleQueue()
        self._threads = [threading.Thread(target=self._make_runs, daemon=True) for _ in range(jobs)]
        for thread in self._threads:
            thread.start()

    def submit(self, job: Job) -> None:
        if job.instance not in self._payloads:
            self._payloads.add(job.instance, self._payload_of(job.instance))
        self._waiting.put((job, self._payloads.get(job.instance)))

    def next_finished(self, timeout: float | None = None) -> tuple[Job, Outcome] | None:
        finished = next(filter(None, poll_queue(self._finished, timeout)), None)
        if isinstance(finished, Exception):
            raise finished
        return finished

    def close(self) -> None:
        self._workers.close()
        for _ in self._threads:
            self._waiting.put(None)
        deadline = time.monotonic() + _CLOSE_SECONDS
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def _make_runs(self) -> None:
        try:
            while (waiting := self._waiting.get()) and (outcome := self._workers.run(*waiting)):
                self._finished.put((waiting[0], outcome))
        except Exception as error:
            self._finished.put(error)
