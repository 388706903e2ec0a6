"""The code that runs inside a worker process. The parent calls it through ``WorkerProcess.call``."""

import faulthandler
import math
import multiprocessing
import os
import pickle
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from reprlib import repr as short_repr
from typing import Any

import cloudpickle

from tuner.core.target import Job, Outcome, Target
from tuner.execution.cache import InstanceCache
from tuner.execution.errors import CallError, as_call_error
from tuner.execution.shipping import PackedTarget, unpickled

_target: Target
_instances: InstanceCache


def serve(parent: int, calls: Connection, output: Connection) -> None:
    """Receive (function, arguments) and send back the result or a CallError, until the parent is gone."""
    _detach(parent, output)
    os.set_inheritable(calls.fileno(), False)
    with suppress(EOFError, OSError):
        while True:
            calls.send_bytes(_answer(calls.recv_bytes()))
    os._exit(0)


def unsendable(error: Exception) -> CallError:
    """Return the error for a result that could not be pickled or unpickled."""
    return CallError(f"the result could not be sent: {type(error).__name__}: {error}")


def _answer(message: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(message)
        result = function(*arguments)
    except BaseException as error:
        result = as_call_error(error)
    try:
        return cloudpickle.dumps(result)
    except Exception as error:
        return cloudpickle.dumps(unsendable(error))


def _detach(parent: int, output: Connection) -> None:
    """Start a new session, so that only the parent gets Ctrl-C, and redirect all printing to ``output``."""
    os.setsid()
    if os.getppid() != parent:
        os._exit(1)
    # SIGINT has been blocked since the fork. Ignoring it for a moment discards one that is pending.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output.fileno(), 1)
    os.dup2(output.fileno(), 2)
    sys.stdout = sys.stderr
    faulthandler.enable()  # a crash in native code then shows where it happened


def prepare(target: PackedTarget, cache_bytes: int) -> None:
    """Unpickle and prepare the target. This is the first call that a worker process gets."""
    global _target, _instances
    _instances = InstanceCache(cache_bytes)
    # The target's own process pools start as they would in the user's program, and not with loky.
    multiprocessing.set_start_method(target.start_method, force=True)
    _target = target.unpack()
    _target.prepare()


def load(key: str, pickled_payload: bytes) -> list[str]:
    """Load an instance into the cache, and return the keys of those evicted to make room."""
    return _instances.add(key, _target.load(unpickled(pickled_payload)))


def run(job: Job) -> Outcome:
    """Run the target on an instance that is loaded. An exception becomes a failed run."""
    started = time.perf_counter()
    try:
        return _with_checked_cost(_target.run(job, _instances.get(job.instance)))
    except BaseException as error:
        return Outcome(None, time.perf_counter() - started, str(as_call_error(error)))
    finally:
        if not sys.stderr.closed:
            sys.stderr.flush()


def _with_checked_cost(outcome: Outcome) -> Outcome:
    """Return the outcome with a finite float as its cost, or else with no cost and an error message."""
    if outcome.error:
        return replace(outcome, cost=None)
    cost = _as_float(outcome.cost)
    if outcome.rejected or cost == math.inf:
        return replace(outcome, cost=None, rejected=True, error="the target rejected the configuration")
    if cost is None:
        return replace(outcome, cost=None, error=f"the cost is not a number: {short_repr(outcome.cost)}")
    if not math.isfinite(cost):
        return replace(outcome, cost=None, error=f"the cost is {'NaN' if math.isnan(cost) else cost}")
    return replace(outcome, cost=cost)


def _as_float(value: Any) -> float | None:
    if isinstance(value, str | bytes | bool | complex):
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None
