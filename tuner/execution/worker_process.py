"""The parent's side of one worker process, which answers one call at a time and may die during any.

The process is started by joblib's loky, which needs no ``__main__`` guard in the user's script. loky's
executors are not used, because one crash breaks a whole executor, and they cannot stop a single task.
"""

import math
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any, TypeVar

import cloudpickle
from joblib import ParallelBackendBase
from joblib.externals.loky.backend import get_context

from tuner.core.target import Job, Outcome, timed_outcome
from tuner.execution import child
from tuner.execution.errors import CallError
from tuner.execution.guardian import Guardian
from tuner.execution.memory import MemoryWatch
from tuner.execution.output import PipeOutput
from tuner.execution.process import KILLED_FROM_OUTSIDE, describe_exit

_ONE_THREAD = dict.fromkeys(ParallelBackendBase.MAX_NUM_THREADS_VARS, "1")
"""The environment that limits OpenMP, BLAS, numba and the like to one thread each."""
_STORED_OUTPUT_BYTES = 8000
_ALIVE_CHECK_SECONDS = 0.5
_MEMORY_CHECK_SECONDS = 0.01
_spawning = threading.Lock()

Result = TypeVar("Result")


class KilledError(CallError):
    """The process was killed from outside, by a user or by the system."""


class TimedOutError(CallError):
    """The process was killed because the call passed its timeout."""


class WorkerProcess:
    """A process that makes runs. One thread at a time may use it; closing the guardian ends its call."""

    def __init__(self, guardian: Guardian) -> None:
        self.loaded: set[str] = set()
        """The keys of the instances that the process has in its cache."""
        self._guardian = guardian
        self._memory: MemoryWatch | None = None
        context = get_context("loky")
        with _spawning:
            _start_resource_trackers()
            self._output_pipe, output_writer = context.Pipe(duplex=False)
            self._calls, their_end = context.Pipe()
            arguments = os.getpid(), their_end, output_writer
            self._process = context.Process(target=child.serve, args=arguments, env=_ONE_THREAD)
            # The child inherits the blocked signal, so Ctrl-C cannot interrupt its imports with a traceback.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                self._process.start()
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                their_end.close()
                output_writer.close()
        self._output = PipeOutput(self._output_pipe.fileno())
        guardian.watch(self._process.pid)

    @property
    def stopped(self) -> bool:
        return self._calls.closed

    def run(self, job: Job, pickled_payload: bytes, timeout: float | None) -> Outcome:
        """Load the instance if it is not cached, and make the run. Any failure becomes a failed outcome."""
        started, limit = time.perf_counter(), job.limit
        self.take_output()
        try:
            if job.instance not in self.loaded:
                self._load(job.instance, pickled_payload)
                started = time.perf_counter()
            if limit.memory != (self._memory and self._memory.limit):
                self._memory = MemoryWatch(self._process.pid, limit.memory) if limit.memory else None
            outcome = self.call(child.run, job, timeout=timeout)
        except CallError as error:
            seconds = time.perf_counter() - started
            if isinstance(error, TimedOutError) and limit.clock and limit.cutoff:
                return timed_outcome(job, limit.cutoff, seconds, solved=False)
            outcome = Outcome(None, seconds, str(error), lost=isinstance(error, KilledError))
        if self._memory and self._memory.exceeded(share=0.5):
            self.stop()  # or the memory that this run left behind would count against the next one
        return outcome

    def call(self, function: Callable[..., Result], *arguments: Any, timeout: float | None = None) -> Result:
        """Call a function of `tuner.execution.child` in the process, and return its result.

        Raises:
            CallError: The function raised an exception. Or the process died or passed its time or memory
                limit, and is now ``stopped``.
        """
        if self._process.exitcode is not None:
            self.stop()
            raise KilledError("the worker died while it was idle")
        message = cloudpickle.dumps((function, arguments))
        try:
            self._calls.send_bytes(message)
            self._wait_for_answer(timeout)
            message = self._calls.recv_bytes()
        except (EOFError, OSError):
            raise self._cause_of_death() from None
        try:
            result = pickle.loads(message)
        except Exception as error:
            raise child.unsendable(error) from None
        if isinstance(result, CallError):
            raise result
        return result

    def take_output(self) -> str:
        """Return the end of what the process has printed since the previous call of this method."""
        if not self.stopped:
            self._output.read()
        return self._output.take_new(_STORED_OUTPUT_BYTES).strip()

    def stop(self) -> None:
        """Kill the process and every process that it started."""
        if self.stopped:
            return
        self._guardian.kill(self._process.pid)
        self._output.read()
        self._output_pipe.close()
        self._calls.close()
        with _spawning:  # starting a process polls the others, and could take this one's exit status
            self._process.join()

    def _load(self, key: str, pickled_payload: bytes) -> None:
        self._memory = None  # instances do not count towards a run's memory limit
        try:
            self.loaded.difference_update(self.call(child.load, key, pickled_payload))
        except CallError as error:
            raise type(error)(f"while loading the instance: {error}") from None
        self.loaded.add(key)

    def _wait_for_answer(self, timeout: float | None) -> None:
        """Wait for the call to end. Meanwhile collect its output, and enforce the time and memory limits."""
        deadline = time.monotonic() + (timeout or math.inf)
        interval = _MEMORY_CHECK_SECONDS if self._memory else _ALIVE_CHECK_SECONDS
        next_check = min(time.monotonic() + interval, deadline)
        while self._calls not in wait([self._calls, self._output_pipe], next_check - time.monotonic()):
            self._output.read()
            if time.monotonic() < next_check:
                continue
            if self._process.exitcode is not None:  # a child of the worker may hold the pipe open
                raise EOFError
            if self._memory and self._memory.exceeded():
                self.stop()
                raise CallError(self._memory.reason)
            if time.monotonic() >= deadline:
                self.stop()
                raise TimedOutError(f"timed out: no result after {timeout:g} s")
            next_check = min(time.monotonic() + interval, deadline)

    def _cause_of_death(self) -> CallError:
        self._process.join(_ALIVE_CHECK_SECONDS)  # the pipe closes first, and a kill now would hide the cause
        self.stop()
        status = self._process.exitcode
        reason = "died" if status is None else describe_exit(status)
        return (KilledError if status in KILLED_FROM_OUTSIDE else CallError)(f"the worker {reason}")


def _start_resource_trackers() -> None:
    """Start the processes that remove semaphores after a kill, and tell them to do it without a warning."""
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        with suppress(OSError):  # a system without semaphores has none to remove
            get_context("loky").Lock()  # loky starts its own tracker when the first lock is created
        resource_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()
