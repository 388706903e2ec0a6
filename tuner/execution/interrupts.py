"""Make Ctrl-C and SIGTERM stop a study in the same orderly way."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_CLEAN_UP_SECONDS = 2.0
_LONGEST_WAIT_SECONDS = 0.2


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

    previous = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def waits_until(timeout: float | None) -> Iterator[float]:
    """Cut a wait into short ones, at least one: a signal that lands in another thread does not end a wait."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    while True:
        yield min(_LONGEST_WAIT_SECONDS, max(0, deadline - time.monotonic()))
        if time.monotonic() >= deadline:
            return
