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
from tuner.core.target import Job, Outcome
from tuner.execution import child
from tuner.execution.guardian import Guardian
from tuner.execution.machine import processor_name
from tuner.execution.output import OutputTail
from tuner.execution.process import describe_exit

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
_KILLED_FROM_OUTSIDE = {-signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT, -signal.SIGHUP}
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


class _ProcessLostError(child.CallError):
    """The process died or was ended, and its instances with it."""

    def __init__(self, reason: str, *, from_outside: bool = False) -> None:
        super().__init__(reason)
        self.from_outside = from_outside


class Worker:
    """For use by one thread at a time. Closing the guardian ends a call in progress."""

    def __init__(self, setup: Setup, guardian: Guardian) -> None:
        self._setup = setup
        self._guardian = guardian
        self._executor: ProcessPoolExecutor | None = None
        self._loaded: set[str] = set()

    def holds(self, instance: str) -> bool:
        return instance in self._loaded

    def start(self) -> None:
        """Have a prepared process ready. Raises InputError if the target cannot be prepared."""
        if self._executor is not None:
            return
        try:
            self._await(self._spawn())
        except child.CallError as error:
            self.stop()
            raise InputError(f"The target could not start: {error}\n{self._output.take()}".strip()) from None

    def run(self, job: Job, pickled_payload: bytes | None, *, last_try: bool = False) -> Outcome | None:
        """Make a run. None asks for the job again, with its payload.

        That happens when the instance is not loaded, and, unless this is the last try, when the process was
        killed from outside, which is seldom the configuration's fault.
        """
        if pickled_payload is None and not self.holds(job.instance):
            return None
        self.start()
        self._output.take()
        started = time.perf_counter()
        try:
            if not self.holds(job.instance):
                self._load(job.instance, pickled_payload)
                started = time.perf_counter()
            outcome = self._await(self._submit(child.run, job), self._setup.run_timeout)
        except child.CallError as error:
            if isinstance(error, _ProcessLostError) and error.from_outside and not last_try:
                return None
            outcome = Outcome(None, time.perf_counter() - started, str(error))
        if outcome.error and (output := self._output.take()):
            outcome = replace(outcome, details={"output": output, **outcome.details})
        return replace(outcome, host=socket.gethostname(), machine=processor_name())

    def stop(self) -> None:
        """Kill the process and all that it started. The next run starts a new one."""
        executor, self._executor = self._executor, None
        self._loaded = set()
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
        except child.CallError as error:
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
        while not wait([future], min(_LIVENESS_SECONDS, deadline - time.monotonic())).done:
            # loky misses a death for as long as a child of the worker holds the worker's pipes open.
            if self._process.exitcode is not None:
                raise self._death()
            if time.monotonic() >= deadline:
                self.stop()
                raise _ProcessLostError(f"timed out: no result after {timeout:g} s")
        try:
            return future.result()
        except child.CallError:
            raise
        except BrokenExecutor:
            raise self._death() from None
        except Exception as error:
            raise child.CallError(f"the result could not be sent: {type(error).__name__}: {error}") from None

    def _death(self) -> _ProcessLostError:
        self.stop()
        status = self._process.exitcode
        reason = "died" if status is None else describe_exit(status)
        return _ProcessLostError(f"the worker {reason}", from_outside=status in _KILLED_FROM_OUTSIDE)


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
