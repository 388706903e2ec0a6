"""The base class of the targets that start a program: a command, an irace target runner, a SMAC wrapper."""

import errno
import json
import os
import shlex
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from tuner.core import paths
from tuner.core.errors import InputError
from tuner.core.target import Outcome
from tuner.execution.process import KILLED_FROM_OUTSIDE, Finished, run_process


class NoResultError(ValueError):
    """A program's run gave no usable result. The message says why, and becomes the run's error."""


class ProgramTarget:
    """A target that starts a program for each run. Subclasses are dataclasses, and are stored as JSON."""

    stored_only_if_set: ClassVar[tuple[str, ...]] = ()
    """Fields that ``to_json`` leaves out at their default, to match studies stored without them."""
    output_shows_command: ClassVar[bool] = True
    """Whether the stored output of a failed run starts with the command line."""

    def to_json(self: Any) -> dict[str, Any]:
        """Return the fields as JSON data."""
        data = json.loads(json.dumps(asdict(self), default=str))
        omitted = [name for name in self.stored_only_if_set if data[name] == getattr(type(self), name)]
        return {name: value for name, value in data.items() if name not in omitted}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a target from the result of ``to_json``."""
        return cls(**data)

    def load(self, payload: Any) -> str:
        """Return the instance as text, which is all that a program can be given."""
        return str(payload)

    def call(
        self, command: Sequence[str], folder: str | Path, read: Callable[[Finished], Outcome], **limits: Any
    ) -> Outcome:
        """Run ``command`` in ``folder``, and let ``read`` turn what it printed into an outcome.

        ``read`` may raise NoResultError. A failed run keeps the command and its output.
        ``limits`` are the ``timeout`` and ``cpu_limit`` of ``run_process``.
        """
        line = shlex.join(command)
        try:
            finished = _start(command, folder, limits)
        except OSError as error:
            cause = error.strerror
            if isinstance(error, FileNotFoundError) and paths.is_file(Path(folder, command[0])):
                cause = "the interpreter on its #! line is missing, or the file has Windows line ends"
            return Outcome(None, 0.0, f"{command[0]} could not start: {cause}", details={"command": line})
        try:
            outcome = read(finished)
        except NoResultError as error:
            outcome = Outcome(None, finished.seconds, str(error))
        if outcome.cost is not None:
            return outcome
        lost = finished.returncode in KILLED_FROM_OUTSIDE and not (finished.timed_out or outcome.fatal)
        output = f"$ {line}\n{finished.excerpt()}" if self.output_shows_command else finished.excerpt()
        return replace(outcome, lost=lost, details={"command": line, "output": output})


def _start(command: Sequence[str], folder: str | Path, limits: Mapping[str, Any]) -> Finished:
    try:
        return run_process(command, cwd=folder, **limits)
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
    # A shell runs a script without a #! line as a shell script, and irace set-ups rely on that.
    return run_process(["/bin/sh", *command], cwd=folder, **limits)


def check_program(program: str | None, folder: str | Path, folder_key: str) -> None:
    """Raise InputError unless ``folder``, set by ``folder_key``, exists and ``program`` can start in it."""
    if not paths.is_dir(folder):
        raise InputError(f"{folder} is not a folder. Create it, or change {folder_key}.")
    if program is None:
        return
    file, is_path = Path(folder, program), os.sep in program
    if shutil.which(file if is_path else program):
        return
    if not paths.is_file(file):
        raise InputError(f"{program}: no such program in {file.parent if is_path else 'the PATH'}.")
    if not is_path:
        raise InputError(f"{program} is not in the PATH. Write ./{program} for the file in {folder}.")
    raise InputError(f"{file} is not executable. Run chmod +x {shlex.quote(str(file))}")
