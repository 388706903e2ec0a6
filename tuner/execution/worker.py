"""The worker processes of one machine. Every pool and joblib backend makes its runs through these."""

import socket
import threading
from dataclasses import dataclass, replace

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome
from tuner.execution import child
from tuner.execution.errors import CallError
from tuner.execution.guardian import Guardian
from tuner.execution.machine import processor_name
from tuner.execution.shipping import PackedTarget
from tuner.execution.worker_process import KilledError, WorkerProcess

MAX_TRIES = 3
"""A run whose process is killed from outside this many times in a row is assumed to be the cause."""


@dataclass(frozen=True)
class Setup:
    """Everything that a worker process needs before its first run."""

    target: PackedTarget
    run_timeout: float | None
    cache_bytes: int


class Workers:
    """Makes runs for any number of threads. Processes are started when needed, and reused until they die."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._guardian = Guardian()
        self._lock = threading.Lock()
        self._idle: list[WorkerProcess] = []

    @property
    def closed(self) -> bool:
        return self._guardian.closed

    def run(self, job: Job, pickled_payload: bytes) -> Outcome | None:
        """Make a run and wait for it. If its process is killed from outside, the run is repeated.

        Returns:
            The outcome, or None if ``close`` cut the run short.

        Raises:
            InputError: The target cannot be prepared.
        """
        for _ in range(MAX_TRIES):
            process = self._take_idle(job.instance) or self._start()
            if process is None:
                return None
            outcome = process.run(job, pickled_payload, self._setup.run_timeout)
            if outcome.error and (output := process.take_output()):
                outcome = replace(outcome, details={"output": output, **outcome.details})
            with self._lock:
                if self.closed:
                    process.stop()
                    return None
                if not process.stopped:
                    self._idle.append(process)
            if not outcome.lost:
                break
        return replace(outcome, host=socket.gethostname(), machine=processor_name(), lost=False)

    def close(self) -> None:
        """Kill all worker processes, busy or idle, and every process that they started."""
        self._guardian.close()
        with self._lock:
            while self._idle:
                self._idle.pop().stop()

    def _take_idle(self, instance: str) -> WorkerProcess | None:
        """Take an idle process, preferably one that has the instance loaded."""
        with self._lock:
            process = max(self._idle, key=lambda process: instance in process.loaded, default=None)
            if process:
                self._idle.remove(process)
            return process

    def _start(self) -> WorkerProcess | None:
        """Start a process and prepare the target in it. Return None if ``close`` has been called."""
        setup, tries = self._setup, 0
        while not self.closed:
            process, tries = WorkerProcess(self._guardian), tries + 1
            try:
                process.call(child.prepare, setup.target, setup.cache_bytes)
                return process
            except CallError as error:
                process.stop()
                if not self.closed and (tries == MAX_TRIES or not isinstance(error, KilledError)):
                    message = f"The target could not start: {error}\n{process.take_output()}"
                    raise InputError(message.strip()) from None
        return None
