"""Run an external program without a shell, keep a bounded amount of its output, and leave nothing running."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from tuner.execution.deadline import Deadline
from tuner.execution.output import PipeOutput
from tuner.execution.process_tree import ProcessTree

EXCERPT_CHARACTERS = 4000
KILLED_FROM_OUTSIDE = {-signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT, -signal.SIGHUP}
"""The return codes of a process that a user or the system ended, as opposed to one that crashed."""
_ECHO_SECONDS = 0.25


@dataclass(frozen=True)
class Finished:
    """How a child process ended: an external program, or a forked call of a function."""

    seconds: float
    cpu_seconds: float
    """The CPU time of the process and of every process that it started."""
    timed_out: bool = False
    returncode: int = 0
    """The exit status. A negative one is the signal that killed the process."""
    stdout: str = ""
    stderr: str = ""
    value: Any = None
    """What the function returned, if it did."""

    def excerpt(self) -> str:
        """Return the end of stdout and of stderr, short enough to store with a failed run."""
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
    """Run a program in a new process group, and kill whatever it leaves running.

    It times out after ``timeout`` seconds, or when its processes have used ``cpu_limit`` CPU seconds in all.
    Its latest output is copied to standard error while it runs, so that the worker has some output to store
    if the pool's own timeout ends the run before this call returns.

    Raises:
        OSError: The program cannot be started.
    """
    tree = ProcessTree()
    deadline = Deadline(tree, timeout, cpu_limit)
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        tree,
        subprocess.Popen(arguments, cwd=cwd, stdin=subprocess.DEVNULL, process_group=0, **pipes) as process,
    ):
        tree.add(process.pid)
        assert process.stdout and process.stderr
        stdout, stderr = PipeOutput(process.stdout.fileno()), PipeOutput(process.stderr.fileno())
        try:
            _read_until_exit(process, (stdout, stderr), deadline)
            seconds, timed_out = deadline.elapsed, process.poll() is None
        finally:
            tree.kill()  # wrappers such as timeout(1) move their child to another group
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
        stdout.read()
        stderr.read()
    return Finished(seconds, tree.cpu_seconds, timed_out, process.returncode, stdout.text(), stderr.text())


def describe_exit(returncode: int) -> str:
    """Describe a return code in words that can follow "The program", such as "exited with status 3"."""
    if returncode >= 0:
        return f"exited with status {returncode}"
    try:
        return f"was killed by {signal.Signals(-returncode).name} ({signal.strsignal(-returncode)})"
    except ValueError:
        return f"was killed by signal {-returncode}"


def _read_until_exit(
    process: subprocess.Popen[Any], outputs: Sequence[PipeOutput], deadline: Deadline
) -> None:
    """Read the program's output until it exits or the deadline passes.

    The pipes do not show when it exits: it can close them early, and a background child can keep them open.
    """
    echoed = time.perf_counter()
    open_pipes = {output.descriptor: output for output in outputs}
    while process.poll() is None and (seconds := deadline.next_wait()) > 0:
        if time.perf_counter() - echoed > _ECHO_SECONDS:
            echoed = time.perf_counter()
            sys.stderr.write("".join(output.take_new(EXCERPT_CHARACTERS) for output in outputs))
            sys.stderr.flush()
        if open_pipes:
            ready = wait(open_pipes, seconds)
            open_pipes = {
                pipe: output for pipe, output in open_pipes.items() if pipe not in ready or output.read()
            }
        else:
            with suppress(subprocess.TimeoutExpired):
                process.wait(seconds)
