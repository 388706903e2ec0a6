"""Read SMAC's instance lists. An instance is a name, not always of a file, and optional "specifics"."""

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
    """Return the words of each line of a list, or the files of a folder. Names are relative to ``folder``."""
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
    """Tell whether each row is ``seed instance``. This can be recognised only if the instances are files."""
    return all(
        len(row) > 1
        and row[0].lstrip("-").isdigit()
        and not _exists(folder, row[0])
        and _exists(folder, row[1])
        for row in rows
    )


def instance_line(row: Sequence[str]) -> str:
    """Join a row into an instance's text: the name, then all the specifics as one quoted word."""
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
