"""Read SMAC's instance lists. An instance is a name, not always of a file, and optional "specifics"."""

import csv
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tuner.core.errors import InputError
from tuner.targets.instances import list_values
from tuner.targets.scenario.files import located, read_file
from tuner.targets.words import quote_word

NO_INSTANCE = "0"
"""What SMAC3 passes for an instance, or for specifics, where there are none."""


def read_rows(
    path: Path, folder: Path, suffix: str, *, version: int | None, as_release_1_1: bool
) -> list[list[str]]:
    """Return the cells of each line of a list, or the files of a folder whose names end in ``suffix``.

    Names are relative to ``folder``. ``version`` is that of SMAC, if it is known. Release 1.1 took the suffix
    as plain text only, and split a line at commas only if it started with a quote.
    """
    if path.is_dir():
        pattern = re.compile(re.escape(suffix) + "$")
        with suppress(re.error):  # then it can only be plain text, such as ".c++"
            pattern = pattern if as_release_1_1 else re.compile(f"(?:{suffix})$|{pattern.pattern}")
        rows = [[file] for file in list_values(path) if pattern.search(file)]
        if not rows:
            raise InputError(f"{path}: no file's name ends in the regular expression {suffix!r}")
    else:
        rows = []
        for number, line in enumerate(map(str.strip, read_file(path).split("\n")), 1):
            if line and not line.startswith("#"):
                with located(path, number):
                    separator = None if as_release_1_1 else _separator(line, folder, version)
                    rows += filter(None, [_cells(line, folder, separator)])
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


def _separator(line: str, folder: Path, version: int | None) -> str | None:
    """Return the separator if the line is CSV. SMAC 2 assumes that it is; SMAC3 splits at blanks only."""
    if line.startswith('"') or _exists(folder, line):
        return None
    for separator in ",;":
        if separator in line and _exists(folder, line.partition(separator)[0].strip()):
            return separator
    is_csv = "," in line if version == 2 else re.match(r"\S+\s*,", line)
    return "," if is_csv and not _exists(folder, line.split()[0]) else None


def _cells(line: str, folder: Path, separator: str | None) -> list[str]:
    if not (separator or line.startswith('"')):
        return [line] if _exists(folder, line) else line.split()
    delimiter = separator or ("," if '",' in line else " ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(str(error)) from None
    return [cell for cell in (map(str.strip, cells) if separator else cells) if cell]


def _exists(folder: Path, name: str) -> bool:
    return os.path.lexists(folder / name)
