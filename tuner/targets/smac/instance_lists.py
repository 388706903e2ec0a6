"""SMAC's instances: a name, which need not be a file's, and optionally its "specifics"."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path

from tuner.core.errors import InputError
from tuner.targets.instances import list_values
from tuner.targets.scenario.files import located, read_file
from tuner.targets.words import quote_word

NO_INSTANCE = "0"
"""What SMAC3 passes for an instance, or for specifics, where there are none."""


def read_rows(path: Path, folder: Path, suffix: str = "") -> list[list[str]]:
    """The words of each line of a list, or the files of a folder. The wrapper runs in ``folder``."""
    if path.is_dir():
        rows = [[file] for file in list_values(path) if file.endswith(suffix)]
    else:
        rows = []
        for number, line in enumerate(read_file(path).split("\n"), 1):
            with located(path, number):
                rows += filter(None, [_words(line.strip(), folder)])
    if not rows:
        raise InputError(f"{path}: no instances are listed")
    return rows


def starts_with_seeds(rows: Sequence[list[str]], folder: Path) -> bool:
    """Whether each line is ``seed instance``. Where instances are no files, the lines cannot tell."""
    return all(
        len(row) > 1
        and row[0].lstrip("-").isdigit()
        and not _exists(folder, row[0])
        and _exists(folder, row[1])
        for row in rows
    )


def instance_line(row: Sequence[str]) -> str:
    """The name and, as one word, the specifics."""
    name, *specifics = row
    return " ".join(map(quote_word, [name, " ".join(specifics)] if specifics else [name]))


def _words(line: str, folder: Path) -> list[str]:
    if line.startswith('"'):
        try:
            cells = next(csv.reader([line], delimiter="," if '",' in line else " ", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(str(error)) from None
        return [cell for cell in cells if cell]
    if line.startswith("#"):
        return []
    words = line.split()
    return [line] if len(words) > 1 and _exists(folder, line) else words


def _exists(folder: Path, name: str) -> bool:
    return os.path.lexists(folder / name)
