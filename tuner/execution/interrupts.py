"""Turn both Ctrl-C and SIGTERM into a prompt KeyboardInterrupt, so that a study can stop cleanly."""

import math
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from types import FrameType
from typing import TypeVar

from tuner.core.forking import STOP_SIGNALS

_CLEAN_UP_SECONDS = 2.0
_LONGEST_WAIT_SECONDS = 0.2

Item = TypeVar("Item")


class _StopHandler:
    def __init__(self) -> None:
        self._raised_at = -math.inf

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() - self._raised_at > _CLEAN_UP_SECONDS:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt


def _forget_handlers() -> None:
    """Let the signals end a forked process: a process pool ends its workers with SIGTERM, and waits."""
    for number in STOP_SIGNALS:
        if isinstance(signal.getsignal(number), _StopHandler):
            signal.signal(number, signal.SIG_DFL)


os.register_at_fork(after_in_child=_forget_handlers)


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """Raise KeyboardInterrupt on SIGINT or SIGTERM. Outside the main thread, do nothing.

    A signal that closely follows another is ignored, so that a double Ctrl-C cannot cut the clean-up short.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stop = _StopHandler()
    previous = {number: signal.signal(number, stop) for number in STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def poll_queue(queue: SimpleQueue[Item], timeout: float | None) -> Iterator[Item | None]:
    """Yield the queue's items for ``timeout`` seconds, and None after each short wait in which none came.

    The waits are short because a signal that is delivered to another thread does not interrupt one.
    """
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    while True:
        try:
            yield queue.get(timeout=min(_LONGEST_WAIT_SECONDS, max(0, deadline - time.monotonic())))
        except Empty:
            yield None
        if time.monotonic() >= deadline:
            return
