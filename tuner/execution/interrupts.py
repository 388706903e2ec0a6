"""Turn both Ctrl-C and SIGTERM into a prompt KeyboardInterrupt, so that a study can stop cleanly."""

import math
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


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """Raise KeyboardInterrupt on SIGINT or SIGTERM. Outside the main thread, do nothing.

    A signal that closely follows another is ignored, so that a double Ctrl-C cannot cut the clean-up short.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    raised_at = -math.inf

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal raised_at
        if time.monotonic() - raised_at > _CLEAN_UP_SECONDS:
            raised_at = time.monotonic()
            raise KeyboardInterrupt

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
