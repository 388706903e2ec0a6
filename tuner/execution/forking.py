"""Call a function in a forked process, which can be ended at any moment without harm to the worker."""

import gc
import os
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from tuner.execution.deadline import Deadline
from tuner.execution.errors import CallError, reported
from tuner.execution.process_tree import ProcessTree


@dataclass(frozen=True)
class Called:
    """How a call ended. If it neither returned nor timed out, its process died with ``returncode``."""

    seconds: float
    cpu_seconds: float
    value: Any = None
    timed_out: bool = False
    returncode: int | None = None


def call_forked(function: Callable[[], Any], *, timeout: float | None, cpu_limit: float | None) -> Called:
    """The result must be picklable. An exception of ``function`` is raised here as a CallError."""
    reader, writer = Pipe(duplex=False)
    _flush()
    with reader, ProcessTree() as tree:
        deadline = Deadline(tree, timeout, cpu_limit)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of threads, which a library may have begun
            child = os.fork()
        if child == 0:
            _serve(function, writer)
        writer.close()
        tree.add(child)
        answer, status = _await(reader, child, deadline)
        seconds = deadline.elapsed
        if status is None:
            tree.kill()
            os.waitpid(child, 0)
    if isinstance(answer, CallError):
        raise answer
    return answer or Called(seconds, tree.cpu_seconds, timed_out=status is None, returncode=status)


def _await(
    reader: Connection, child: int, deadline: Deadline
) -> tuple[Called | CallError | None, int | None]:
    """The child's answer, or else its exit status, or neither at the deadline."""
    status = None
    while (wait := deadline.wait()) > 0:
        if reader.poll(wait):
            try:
                return reader.recv(), status
            except (EOFError, OSError):
                time.sleep(min(wait, 0.005))
        if status is not None:
            break
        ended, raw_status = os.waitpid(child, os.WNOHANG)
        status = os.waitstatus_to_exitcode(raw_status) if ended else None
    return None, status


def _serve(function: Callable[[], Any], writer: Connection) -> NoReturn:
    """The child times itself, so that neither its start nor its end is charged to the run."""
    answer: Called | CallError
    try:
        try:
            gc.freeze()  # collecting the worker's objects would copy all their pages
            with ProcessTree() as tree:
                started, cpu_started = time.perf_counter(), time.process_time()
                value = function()
                seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
            answer = Called(seconds, cpu_seconds + tree.cpu_seconds, value)
        except BaseException as error:
            answer = reported(error)
        _flush()
        writer.send(answer)
    finally:
        os._exit(0)


def _flush() -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(ValueError, OSError):
            stream.flush()
