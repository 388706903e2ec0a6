"""A process that answers one call at a time, and may die or be killed during any.

joblib's loky starts it, as that needs no ``__main__`` guard in the user's script. Its executors are not
used: a crash breaks a whole one, and they cannot end a single task.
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
from typing import Any, TypeVar

import cloudpickle
from joblib.externals.loky.backend import get_context

from tuner.execution import child, memory
from tuner.execution.errors import CallError
from tuner.execution.guardian import Guardian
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
_LIVENESS_SECONDS = 0.5
_spawning = threading.Lock()

Result = TypeVar("Result")


class LostError(CallError):
    """The process was killed from outside."""


class HungError(CallError):
    """The process was ended at the call's timeout."""


class WorkerProcess:
    def __init__(self, guardian: Guardian) -> None:
        self._guardian = guardian
        context = get_context("loky")
        with _spawning:
            _start_resource_trackers()
            self.output = OutputTail()
            self._calls, their_end = context.Pipe()
            arguments = os.getpid(), their_end, self.output.writer
            self._process = context.Process(target=child.serve, args=arguments, env=_ONE_THREAD)
            # The child inherits the blocked signal, so Ctrl-C cannot interrupt its imports with a traceback.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                self._process.start()
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                their_end.close()
                self.output.writer.close()
        self.pid: int = self._process.pid
        guardian.watch(self.pid)

    @property
    def stopped(self) -> bool:
        return self._calls.closed

    def call(
        self,
        function: Callable[..., Result],
        *arguments: Any,
        timeout: float | None = None,
        watch: memory.MemoryWatch | None = None,
    ) -> Result:
        """Raises CallError if ``function`` does, or if the process ends; it is then ``stopped``."""
        if self._process.exitcode is not None:
            self.stop()
            raise LostError("the worker died while it was idle")
        message = cloudpickle.dumps((function, arguments))
        try:
            self._calls.send_bytes(message)
            self._await(timeout, watch)
            message = self._calls.recv_bytes()
        except (EOFError, OSError):
            raise self._death() from None
        try:
            result = pickle.loads(message)
        except Exception as error:
            raise child.unsendable(error) from None
        if isinstance(result, CallError):
            raise result
        return result

    def stop(self) -> None:
        """Kill the process and all that it started."""
        self._guardian.kill(self.pid)
        self._calls.close()
        with _spawning:  # starting a process polls the others, and could take this one's exit status
            self._process.join()

    def _await(self, timeout: float | None, watch: memory.MemoryWatch | None) -> None:
        deadline = time.monotonic() + (timeout or math.inf)
        pause = memory.POLL_SECONDS if watch else _LIVENESS_SECONDS
        while not self._calls.poll(max(0, min(pause, deadline - time.monotonic()))):
            if self._process.exitcode is not None:  # a child of the worker may hold the pipe open
                raise EOFError
            if watch and watch.exceeded():
                self.stop()
                raise CallError(watch.reason)
            if time.monotonic() >= deadline:
                self.stop()
                raise HungError(f"timed out: no result after {timeout:g} s")

    def _death(self) -> CallError:
        self._process.join(_LIVENESS_SECONDS)  # the pipe closes first, and a kill now would hide the cause
        self.stop()
        status = self._process.exitcode
        reason = "died" if status is None else describe_exit(status)
        return (LostError if status in KILLED_FROM_OUTSIDE else CallError)(f"the worker {reason}")


def _start_resource_trackers() -> None:
    """Start the processes that remove semaphores after a kill, and tell them to do it without a warning."""
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        with suppress(OSError):  # without semaphores there are none to remove
            get_context("loky").Lock()  # loky starts its own with the first
        resource_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()
