"""A text file that lists instances, one on a line."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.errors import InputError
from tuner.core.text import preview, read_text

_HEAD_BYTES = 4096


@dataclass(frozen=True)
class Listed:
    """A line of a list of instances."""

    text: str
    place: str
    path: Path | None
    """What the line names, or else what its first word names, beside the list or in the current folder."""
    arguments: tuple[str, ...] = ()
    """The words after such a first word."""

    def file(self) -> Path:
        """Return the file or folder that the line names. Raise InputError if it names none."""
        if self.path is None or self.arguments:
            raise InputError(f"{self.place}: {self.text[:200]}: no such file or folder.")
        return self.path


class InstanceList(list[Listed]):
    """The lines of a list of instances, which each kind of target reads in its own way."""


def is_instance_list(source: Any) -> bool:
    """Tell whether ``source`` is one file whose first entry names another file, as no instance's would."""
    if not isinstance(source, str | os.PathLike) or not paths.is_file(source):
        return False
    try:
        with Path(source).open("rb") as file:
            entries = _entries(preview(file.read(_HEAD_BYTES)))
    except OSError:
        return False
    if not entries:
        return False
    first = _listed(Path(source), *entries[0])
    # Data often begins with a number, which may also be the name of a file.
    is_number = first.text.split()[0].isdigit()
    return first.path is not None and paths.is_file(first.path) and not is_number


def read_instance_list(source: paths.PathLike) -> InstanceList:
    """Read the lines of a list, except blank ones and those that start with ``#``."""
    listed = InstanceList(_listed(Path(source), *entry) for entry in _entries(read_text(Path(source))))
    if not listed:
        raise InputError(f"{source}: no instances are listed.")
    if any(entry.path for entry in listed):
        for entry in listed:
            if entry.path is None:
                entry.file()  # among files, a line that names none is a mistake
    return listed


def _entries(text: str) -> list[tuple[int, str]]:
    lines = enumerate((line.strip() for line in text.splitlines()), 1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def _listed(file: Path, number: int, text: str) -> Listed:
    place = f"{file}, line {number}"
    try:
        words = shlex.split(text, comments=True)
    except ValueError:
        words = []
    for name, *arguments in [text], words or [text]:
        for folder in file.parent, Path():
            if name and paths.exists(path := paths.absolute(name, folder)):
                return Listed(text, place, path, tuple(arguments))
    return Listed(text, place, None)
