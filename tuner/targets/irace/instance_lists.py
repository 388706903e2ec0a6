"""Read irace's instances. Each is a piece of a command line, and need not name a file."""

import os
from collections.abc import Iterator
from pathlib import Path

from tuner.core.errors import InputError
from tuner.study.layout import belongs_to_a_study
from tuner.targets.scenario.files import content_lines, located
from tuner.targets.words import quote_word, split_words


def read_instances(folder: Path | None, file: Path | None) -> list[str]:
    """Return the lines of ``file`` with ``folder`` in front or, without a file, all files in ``folder``."""
    if file is None:
        return [] if folder is None else _list_folder(folder)
    prefix = "" if folder is None else quote_word(str(folder)) + "/"
    lines = []
    for number, line in content_lines(file):
        with located(file, number):
            split_words(line)
        lines.append(prefix + line)
    if not lines:
        raise InputError(f"{file}: no instances are listed")
    return lines


def lists_files_under(folder: Path, file: Path) -> bool:
    """Tell whether some line of ``file`` starts with the name of something in ``folder``."""
    first_words = (word for line in read_instances(None, file) for word in split_words(line)[:1])
    return folder.is_dir() and any(os.path.lexists(f"{folder}/{word}") for word in first_words)


def _list_folder(folder: Path) -> list[str]:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder of instances")
    try:
        files = sorted(map(str, _visible_files(folder, frozenset())))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be listed ({error.strerror})") from None
    if not files:
        raise InputError(f"{folder}: this folder holds no instances")
    return [quote_word(file) for file in files]


def _visible_files(folder: Path, ancestors: frozenset[Path]) -> Iterator[Path]:
    """Yield all files that are not hidden. Follow links to folders, as irace does, but not in a cycle."""
    if folder.resolve() in ancestors:
        return
    for entry in folder.iterdir():
        if entry.name.startswith(".") or (entry.is_dir() and belongs_to_a_study(entry, folder)):
            continue
        if entry.is_dir():
            yield from _visible_files(entry, ancestors | {folder.resolve()})
        else:
            yield entry
