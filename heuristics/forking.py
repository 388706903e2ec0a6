"""Run a call in a forked child process that reports back and can be killed at any moment.

A fork starts in milliseconds and inherits the loaded instance and the compiled kernels. It is used for SCIP,
for solving with several seeds at once, and for timing a user's function.
"""

import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

Send = Callable[[Any], None]
"""Sends a message from the child to the parent. The message must be picklable, and not None."""

STOP_SIGNALS = signal.SIGINT, signal.SIGTERM
_ORPHAN_CHECK_SECONDS = 0.2
_EXIT_WAIT_SECONDS = 0.005


class ChildDiedError(ChildProcessError):
    """The child ended before its call did. A negative ``returncode`` is the signal that killed it."""

    def __init__(self, returncode: int) -> None:
        super().__init__(returncode)
        self.returncode = returncode


class Fork:
    """The parent's handle on a child. ``multiprocessing.connection.wait`` can wait on several of these."""

    def __init__(self, pid: int, reader: Connection) -> None:
        self.pid = pid
        self.returned = False
        """Whether the call's return value, which is its last message, has been received."""
        self._reader = reader
        self._returncode: int | None = None

    def fileno(self) -> int:
        return self._reader.fileno()

    def receive(self, timeout: float) -> Any:
        """Return the child's next message, or None if none arrives within ``timeout`` seconds.

        Raises:
            ChildDiedError: The child crashed or was killed, and all its messages have been read.
            Exception: Whatever the call raised.
        """
        if self._reader.poll(timeout):
            try:
                kind, content = self._reader.recv()
            except (EOFError, OSError):
                time.sleep(_EXIT_WAIT_SECONDS)  # the pipe closes just before the exit status is available
            else:
                if kind == "raise":
                    raise content
                self.returned = kind == "return"
                return content
        if self._returncode is not None:
            raise ChildDiedError(self._returncode)
        # A grandchild can hold the pipe open, so only the exit status shows that the child has died. It is
        # reported by the next call, which first reads any message that was sent just before the exit.
        self._reap(os.WNOHANG)
        return None

    def kill(self) -> None:
        """Kill the child, unless it has ended already, and wait for it."""
        if self._returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
            self._reap(0)

    def _reap(self, options: int) -> None:
        try:
            ended, status = os.waitpid(self.pid, options)
        except ChildProcessError:  # the program ignores SIGCHLD, so the exit status is lost
            ended, status = self.pid, 0
        if ended:
            self._returncode = os.waitstatus_to_exitcode(status)


@contextmanager
def forked(call: Callable[[Send], Any]) -> Iterator[Fork]:
    """Start ``call(send)`` in a child process, and kill the child when the block is left.

    The child starts with SIGINT and SIGTERM blocked, so that the parent decides what Ctrl-C does. It exits
    by itself if the parent is killed.

    Example:
        >>> with forked(lambda send: 6 * 7) as child:
        ...     child.receive(timeout=60)
        42
    """
    reader, writer = Pipe(duplex=False)
    parent, child = os.getpid(), None
    # KeyboardInterrupt must not be raised in the child, nor here before there is a handle to kill it with.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            pid = os.fork()  # Python 3.12 warns here if any library has started a thread
        if pid == 0:
            reader.close()
            _run_child(call, writer, parent)
        writer.close()
        child = Fork(pid, reader)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield child
    finally:
        if child:
            child.kill()
        reader.close()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def exit_with_parent(parent: int) -> None:
    """Start a thread that ends this process once the process ``parent`` is no longer its parent."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_ORPHAN_CHECK_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, name="orphan check", daemon=True).start()


def _run_child(call: Callable[[Send], Any], writer: Connection, parent: int) -> NoReturn:
    try:
        # Collecting the parent's objects would copy their pages, and could delete its temporary files.
        gc.freeze()
        exit_with_parent(parent)
        writer.send(("return", call(lambda message: writer.send(("message", message)))))
    except Exception as error:
        writer.send(("raise", error))
    finally:
        os._exit(0)
