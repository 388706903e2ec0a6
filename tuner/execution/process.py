"""Run an external program: no shell, bounded output, and nothing left running afterwards."""

import os
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tuner.execution.deadline import Deadline
from tuner.execution.process_tree import ProcessTree

KEPT_BYTES = 1 << 20
"""Of a longer stream, this much of the start and this much of the end are kept."""
EXCERPT_CHARACTERS = 4000
KILLED_FROM_OUTSIDE = {-signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT, -signal.SIGHUP}
_ECHO_SECONDS = 0.25


@dataclass(frozen=True)
class Finished:
    """How a program ended. A negative ``returncode`` is the signal that killed it."""

    returncode: int
    stdout: str
    stderr: str
    seconds: float
    timed_out: bool
    cpu_seconds: float = 0.0
    """Of the program and all that it started."""

    def excerpt(self) -> str:
        """The end of both streams, short enough to store with a failed run."""
        streams = {"stdout": self.stdout, "stderr": self.stderr}
        return "\n".join(
            f"[{name}]\n{text.rstrip()[-EXCERPT_CHARACTERS:]}"
            for name, text in streams.items()
            if text.strip()
        )


def run_process(
    arguments: Sequence[str],
    *,
    cwd: str | Path | None = None,
    timeout: float | None = None,
    cpu_limit: float | None = None,
) -> Finished:
    """Run a program in a process group of its own, which ends with it. Raises OSError if it cannot start.

    It times out after ``timeout`` seconds, or when its processes have used ``cpu_limit`` between them.
    While it runs, its latest output is echoed on standard error. That is what a worker has to show if the
    pool's timeout ends the run before this call returns.
    """
    tree = ProcessTree()
    deadline = Deadline(tree, timeout, cpu_limit)
    with (
        tree,
        subprocess.Popen(
            list(arguments),
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            process_group=0,
        ) as process,
    ):
        tree.add(process.pid)
        assert process.stdout and process.stderr
        stdout, stderr = _Stream(process.stdout.fileno()), _Stream(process.stderr.fileno())
        try:
            in_time = _follow(process, (stdout, stderr), deadline)
            seconds = deadline.elapsed
        finally:
            tree.kill()  # wrappers such as timeout(1) move their child to another group
            _kill_group(process)
        stdout.read()
        stderr.read()
    return Finished(process.returncode, stdout.text(), stderr.text(), seconds, not in_time, tree.cpu_seconds)


def describe_exit(returncode: int) -> str:
    """Complete the sentence "The program ..."."""
    if returncode >= 0:
        return f"exited with status {returncode}"
    try:
        return f"was killed by {signal.Signals(-returncode).name} ({signal.strsignal(-returncode)})"
    except ValueError:
        return f"was killed by signal {-returncode}"


class _Stream:
    """The start and the end of what arrives through a pipe."""

    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self.descriptor = descriptor
        self._data = bytearray()
        self._cut = False
        self._unechoed = 0

    def read(self) -> bool:
        """Take what is waiting, and tell whether more may come."""
        try:
            chunk = os.read(self.descriptor, KEPT_BYTES)
        except BlockingIOError:
            return True
        self._data += chunk
        self._unechoed += len(chunk)
        if len(self._data) > 2 * KEPT_BYTES:
            del self._data[KEPT_BYTES:-KEPT_BYTES]
            self._cut = True
        return bool(chunk)

    def echo(self) -> None:
        if count := min(self._unechoed, EXCERPT_CHARACTERS):
            sys.stderr.write(self._data[-count:].decode(errors="replace"))
            sys.stderr.flush()
        self._unechoed = 0

    def text(self) -> str:
        data = self._data
        if self._cut:
            # Cut at line ends, so that half a number is never read as a cost.
            start, end = data[:KEPT_BYTES].rpartition(b"\n")[0], data[KEPT_BYTES:]
            data = start + b"\n[...]\n" + (end.partition(b"\n")[2] or end)
        return data.decode(errors="replace")


def _follow(process: subprocess.Popen[bytes], streams: Sequence[_Stream], deadline: Deadline) -> bool:
    """Read until the program exits (True) or the deadline passes (False).

    The end of the pipes is no sign of either: a background child can hold them open.
    """
    echoed = time.perf_counter()
    with selectors.DefaultSelector() as selector:
        for stream in streams:
            selector.register(stream.descriptor, selectors.EVENT_READ, stream)
        while process.poll() is None:
            if (wait := deadline.wait()) <= 0:
                return process.poll() is not None
            if time.perf_counter() - echoed > _ECHO_SECONDS:
                echoed = time.perf_counter()
                for stream in streams:
                    stream.echo()
            if not selector.get_map():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(wait)
                continue
            for key, _ in selector.select(wait):
                if not key.data.read():
                    selector.unregister(key.fd)
    return True


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
