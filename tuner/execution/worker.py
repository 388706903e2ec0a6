"""One worker process, seen from outside: it makes runs one at a time and is replaced when it dies.

Each worker has a loky executor of its own, because a crash breaks a whole executor.
"""

import math
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, wait
from dataclasses import dataclass, replace
from multiprocessing import resource_tracker as standard_tracker
from typing import Any, TypeVar

from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend import resource_tracker as loky_tracker
from joblib.externals.loky.backend.process import LokyProcess

from instances.errors import InputError
from tuner.core.target import Job, Outcome, timed_outcome
from tuner.execution import child, memory
from tuner.execution.errors import CallError
from tuner.execution.guardian import Guardian
from tuner.execution.machine import processor_name
from tuner.execution.output import OutputTail
from tuner.execution.process import KILLED_FROM_OUTSIDE, describe_exit

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMEXPR_NUM_THREADS",
        "NUMBA_NUM_THREADS",
    ),
    "1",
)
TRIES = 3
"""A run whose process is killed from outside so many times in a row is taken to cause that itself."""
_LIVENESS_SECONDS = 0.5
_spawning = threading.Lock()

Result = TypeVar("Result")


@dataclass(frozen=True)
class Setup:
    """All that a worker must know before its first run."""

    pickled_target: bytes
    search_path: tuple[str, ...]
    run_timeout: float | None
    cache_bytes: int


class _ProcessLostError(CallError):
    """The process died or was ended, and its instances with it."""

    def __init__(self, reason: str, *, from_outside: bool = False) -> None:
        super().__init__(reason)
        self.from_outside = from_outside


class _HungError(CallError):
    """The process was ended at the run timeout."""


class Worker:
    """For use by one thread at a time. Closing the guardian ends a call in progress."""

    def __init__(self, setup: Setup, guardian: Guardian) -> None:
        self._setup = setup
        self._guardian = guardian
        self._executor: ProcessPoolExecutor | None = None
        self._loaded: set[str] = set()
        self._memory: memory.MemoryWatch | None = None
        self._losses = 0

    def holds(self, instance: str) -> bool:
        return instance in self._loaded

    def start(self) -> None:
        """Have a prepared process ready. Raises InputError if the target cannot be prepared."""
        tries = 0
        while self._executor is None:
            tries += 1
            try:
                self._await(self._spawn())
            except CallError as error:
                self.stop()
                lost = isinstance(error, _ProcessLostError) and error.from_outside
                if not lost or tries == TRIES or self._guardian.closed:
                    output = self._output.take()
                    raise InputError(f"The target could not start: {error}\n{output}".strip()) from None

    def run(self, job: Job, pickled_payload: bytes | None) -> Outcome | None:
        """Make a run. None asks for the job again, with its payload.

        That happens when the instance is not loaded, and when the process was killed from outside, which is
        seldom the configuration's fault.
        """
        if pickled_payload is None and not self.holds(job.instance):
            return None
        self.start()
        self._output.take()
        outcome = self._attempt(job, pickled_payload)
        self._losses += outcome.lost
        if outcome.lost and self._losses < TRIES:
            return None
        self._losses = 0
        if outcome.error and (output := self._output.take()):
            outcome = replace(outcome, details={"output": output, **outcome.details})
        if self._memory and self._memory.exceeded(share=0.5):  # the next run must not pay for this one's leak
            self.stop()
        return replace(outcome, host=socket.gethostname(), machine=processor_name(), lost=False)

    def _attempt(self, job: Job, pickled_payload: bytes | None) -> Outcome:
        started, limit = time.perf_counter(), job.limit
        try:
            if not self.holds(job.instance):
                self._memory = None
                self._load(job.instance, pickled_payload)
                started = time.perf_counter()
            if limit.memory != (self._memory and self._memory.limit):
                self._memory = memory.MemoryWatch(self._process.pid, limit.memory) if limit.memory else None
            return self._await(self._submit(child.run, job), self._setup.run_timeout)
        except CallError as error:
            seconds = time.perf_counter() - started
            if isinstance(error, _HungError) and limit.clock and limit.cutoff:
                return timed_outcome(job, limit.cutoff, seconds, solved=False)
            lost = isinstance(error, _ProcessLostError) and error.from_outside
            return Outcome(None, seconds, str(error), lost=lost)

    def stop(self) -> None:
        """Kill the process and all that it started. The next run starts a new one."""
        executor, self._executor = self._executor, None
        self._loaded, self._memory = set(), None
        if executor is not None:
            self._guardian.kill(self._process.pid)
            executor.shutdown(kill_workers=True)

    def _spawn(self) -> Future[None]:
        with _spawning:
            _start_resource_trackers()
            self._output = OutputTail()
            # The child inherits the blocked signal, so Ctrl-C cannot interrupt its imports with a traceback.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                executor = ProcessPoolExecutor(
                    1, initializer=child.detach, initargs=(os.getpid(), self._output.writer), env=_ONE_THREAD
                )
                self._process = _launch(executor)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                self._output.writer.close()
        self._executor = executor
        self._guardian.watch(self._process.pid)
        setup = self._setup
        return self._submit(child.prepare, setup.pickled_target, setup.search_path, setup.cache_bytes)

    def _load(self, key: str, pickled_payload: bytes | None) -> None:
        try:
            self._loaded.difference_update(self._await(self._submit(child.load, key, pickled_payload)))
        except CallError as error:
            error.args = (f"while loading the instance: {error}",)
            raise
        self._loaded.add(key)

    def _submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        assert self._executor is not None
        try:
            return self._executor.submit(function, *arguments)
        except BrokenExecutor:
            self.stop()
            raise _ProcessLostError("the worker died while it was idle", from_outside=True) from None

    def _await(self, future: Future[Result], timeout: float | None = None) -> Result:
        deadline = time.monotonic() + (timeout or math.inf)
        watch = self._memory
        pause = memory.POLL_SECONDS if watch else _LIVENESS_SECONDS
        while not wait([future], min(pause, deadline - time.monotonic())).done:
            # loky misses a death for as long as a child of the worker holds the worker's pipes open.
            if self._process.exitcode is not None:
                raise self._death()
            if watch and watch.exceeded():
                self.stop()
                raise CallError(watch.reason)
            if time.monotonic() >= deadline:
                self.stop()
                raise _HungError(f"timed out: no result after {timeout:g} s")
        try:
            return future.result()
        except CallError:
            raise
        except BrokenExecutor:
            raise self._death() from None
        except Exception as error:
            raise CallError(f"the result could not be sent: {type(error).__name__}: {error}") from None

    def _death(self) -> _ProcessLostError:
        self.stop()
        status = self._process.exitcode
        reason = "died" if status is None else describe_exit(status)
        return _ProcessLostError(f"the worker {reason}", from_outside=status in KILLED_FROM_OUTSIDE)


def _launch(executor: ProcessPoolExecutor) -> LokyProcess:
    """Start an executor's only process and return it, which loky offers no public way to do."""
    executor._adjust_process_count()
    # While the parent holds the worker's ends too, a message cut short by a kill blocks loky for ever.
    executor._call_queue._reader.close()
    executor._result_queue._writer.close()
    (process,) = executor._processes.values()
    return process


def _start_resource_trackers() -> None:
    """Start the processes that remove semaphores after a kill, and tell them to do it without a warning."""
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        loky_tracker.ensure_running()
        standard_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()
