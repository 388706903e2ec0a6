"""Starts a scenario's runner or wrapper."""

import errno
import math
import os
import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from tuner.core.errors import InputError
from tuner.core.target import Outcome
from tuner.execution.process import KILLED_FROM_OUTSIDE, Finished, run_process


def call(
    command: Sequence[str], folder: str, timeout: float | None, interpret: Callable[[Finished], Outcome]
) -> Outcome:
    """A run that fails keeps the command and its output."""
    try:
        finished = _start(command, folder, timeout)
    except OSError as error:
        return Outcome(None, 0.0, f"cannot start {command[0]}: {_explain(error, Path(folder, command[0]))}")
    outcome = interpret(finished)
    if outcome.cost is not None:
        return outcome
    lost = finished.returncode in KILLED_FROM_OUTSIDE and not (finished.timed_out or outcome.fatal)
    return replace(outcome, lost=lost, details={"output": f"$ {shlex.join(command)}\n{finished.excerpt()}"})


def require_executable(program: str | Path) -> None:
    if not os.access(program, os.X_OK):
        raise InputError(f"{program} is not executable; run chmod +x {shlex.quote(str(program))}")


def rounded_cap(cap: float | None, cutoff: float, digits: int) -> float:
    """The limit to pass to a run: its cap, rounded up to so many decimals, and never above the cutoff."""
    return cutoff if cap is None else min(math.ceil(cap * 10**digits) / 10**digits, cutoff)


def _start(command: Sequence[str], folder: str, timeout: float | None) -> Finished:
    try:
        return run_process(command, cwd=folder, timeout=timeout)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
    # A script without a #! line works under irace, whose shell then reads it as its own.
    return run_process(["/bin/sh", *command], cwd=folder, timeout=timeout)


def _explain(error: OSError, program: Path) -> str:
    if isinstance(error, FileNotFoundError) and program.is_file():
        return "the interpreter on its #! line is missing, or the file has Windows line ends"
    return str(error)
