"""Time a function in a forked process, which can be killed at its limit without losing the worker."""

import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tuner.core.forking import STOP_SIGNALS, ChildDiedError, forked
from tuner.execution.deadline import Deadline
from tuner.execution.errors import as_call_error
from tuner.execution.process import Finished
from tuner.execution.process_tree import ProcessTree


def call_forked(function: Callable[[], Any], *, timeout: float | None, cpu_limit: float | None) -> Finished:
    """Call ``function`` in a child process, for at most ``timeout`` seconds and ``cpu_limit`` CPU seconds.

    Returns:
        The time used, and the function's ``value``, which must be picklable and not None. If the call timed
        out, or its process died with ``returncode``, the value is None.

    Raises:
        CallError: The function raised an exception.
    """
    _flush_output()
    timed_out, returncode = True, 0
    with ProcessTree() as tree:
        deadline = Deadline(tree, timeout, cpu_limit)
        with forked(lambda send: _time_call(function)) as child:
            tree.add(child.pid)
            try:
                while (wait := deadline.next_wait()) > 0:
                    if finished := child.receive(wait):
                        return finished
            except ChildDiedError as death:
                timed_out, returncode = False, death.returncode
            finally:
                seconds = deadline.elapsed
                tree.kill()
    return Finished(seconds, tree.cpu_seconds, timed_out, returncode)


def _time_call(function: Callable[[], Any]) -> Finished:
    """Measure the call inside the child, so that the run is not charged for starting or ending a process."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)  # the function's own processes inherit the mask
    try:
        with ProcessTree() as tree:
            started, cpu_started = time.perf_counter(), time.process_time()
            value = function()
            seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
        return Finished(seconds, cpu_seconds + tree.cpu_seconds, value=value)
    except BaseException as error:
        raise as_call_error(error) from None
    finally:
        _flush_output()


def _flush_output() -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(ValueError, OSError):
            stream.flush()
