"""One worker, seen from outside: it makes runs one at a time, and its process is replaced when it dies."""

import socket
import time
from dataclasses import dataclass, replace

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome, timed_outcome
from tuner.execution import child
from tuner.execution.errors import CallError
from tuner.execution.guardian import Guardian
from tuner.execution.machine import processor_name
from tuner.execution.memory import MemoryWatch
from tuner.execution.worker_process import HungError, LostError, WorkerProcess

TRIES = 3
"""A run whose process is killed from outside so many times in a row is taken to cause that itself."""


@dataclass(frozen=True)
class Setup:
    """All that a worker must know before its first run."""

    pickled_target: bytes
    search_path: tuple[str, ...]
    run_timeout: float | None
    cache_bytes: int


class Worker:
    """For use by one thread at a time. Closing the guardian ends a call in progress."""

    def __init__(self, setup: Setup, guardian: Guardian) -> None:
        self._setup = setup
        self._guardian = guardian
        self._process: WorkerProcess | None = None
        self._loaded: set[str] = set()
        self._memory: MemoryWatch | None = None
        self._losses = 0

    def holds(self, instance: str) -> bool:
        return instance in self._loaded

    def start(self) -> WorkerProcess:
        """Have a prepared process ready. Raises InputError if the target cannot be prepared."""
        setup, tries = self._setup, 0
        while self._process is None:
            self._process = process = WorkerProcess(self._guardian)
            tries += 1
            try:
                process.call(child.prepare, setup.pickled_target, setup.search_path, setup.cache_bytes)
            except CallError as error:
                self.stop()
                if not isinstance(error, LostError) or tries == TRIES or self._guardian.closed:
                    output = process.output.take()
                    raise InputError(f"The target could not start: {error}\n{output}".strip()) from None
        return self._process

    def run(self, job: Job, pickled_payload: bytes | None) -> Outcome | None:
        """Make a run. None asks for the job again, with its payload.

        That happens when the instance is not loaded, and when the process was killed from outside, which is
        seldom the configuration's fault.
        """
        if pickled_payload is None and not self.holds(job.instance):
            return None
        process = self.start()
        process.output.take()
        outcome = self._attempt(process, job, pickled_payload)
        if process.stopped or (self._memory and self._memory.exceeded(share=0.5)):
            self.stop()  # the next run must not pay for memory that this one left behind
        self._losses += outcome.lost
        if outcome.lost and self._losses < TRIES:
            return None
        self._losses = 0
        if outcome.error and (output := process.output.take()):
            outcome = replace(outcome, details={"output": output, **outcome.details})
        return replace(outcome, host=socket.gethostname(), machine=processor_name(), lost=False)

    def stop(self) -> None:
        """Kill the process and all that it started. The next run starts a new one."""
        process, self._process = self._process, None
        self._loaded, self._memory = set(), None
        if process is not None:
            process.stop()

    def _attempt(self, process: WorkerProcess, job: Job, pickled_payload: bytes | None) -> Outcome:
        started, limit = time.perf_counter(), job.limit
        try:
            if not self.holds(job.instance):
                self._load(process, job.instance, pickled_payload)
                started = time.perf_counter()
            if limit.memory != (self._memory and self._memory.limit):
                self._memory = MemoryWatch(process.pid, limit.memory) if limit.memory else None
            return process.call(child.run, job, timeout=self._setup.run_timeout, watch=self._memory)
        except CallError as error:
            seconds = time.perf_counter() - started
            if isinstance(error, HungError) and limit.clock and limit.cutoff:
                return timed_outcome(job, limit.cutoff, seconds, solved=False)
            return Outcome(None, seconds, str(error), lost=isinstance(error, LostError))

    def _load(self, process: WorkerProcess, key: str, pickled_payload: bytes | None) -> None:
        self._memory = None  # instances do not count towards a run's memory
        try:
            self._loaded.difference_update(process.call(child.load, key, pickled_payload))
        except CallError as error:
            error.args = (f"while loading the instance: {error}",)
            raise
        self._loaded.add(key)
