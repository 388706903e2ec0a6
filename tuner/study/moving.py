"""Finds the files of a set-up (target and instances) that was moved or copied together with its study."""

import os
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from tuner.core import paths

MAX_TEXTS = 100
FOLDER_KEYS = {"base", "cwd", "folder"}
"""The keys under which a target's description records folders. No other text is taken for a folder."""


@dataclass(frozen=True)
class Move:
    """The move of everything in the folder ``old`` to the folder ``new``."""

    old: Path
    new: Path

    def __call__(self, text: str) -> str:
        """Return ``text`` with its paths in their new place, unless it names a file that stayed behind."""
        for path in _readings(text):
            if paths.exists(path) and not paths.exists(self._replace(path)):
                return text
        return self._replace(text)

    def count_found(self, old_paths: Iterable[Path], exists: Callable[[Path], bool]) -> int:
        """Count the paths below ``old`` whose counterpart below ``new`` passes the test ``exists``."""
        inside = (path for path in old_paths if path.is_relative_to(self.old))
        return sum(exists(self.new / path.relative_to(self.old)) for path in inside)

    def _replace(self, text: str) -> str:
        whole_folder = rf"(?<![\w./-]){re.escape(str(self.old))}(?![^/\s:'\"])"
        return re.sub(whole_folder, lambda match: str(self.new), text)


def find_move(home: str, directory: Path, named: Any) -> Move | None:
    """Return the move that finds most of the files that a study names, or None if no move finds anything.

    The candidates are the move of the study itself, or of a folder that contains it, and the move of any
    folder that no longer exists to a folder that contains the study. Only two things are evidence for a
    candidate: a named file that is in its new place, and, to break ties, a recorded folder that is gone
    from its old place and is in its new one.

    Args:
        home: Where the study's directory was. Empty for release 1.0, which did not store it.
        directory: Where it is now.
        named: JSON data that mentions the files: the target's description and some instances.
    """
    entries = list(islice(dict.fromkeys(_keyed_texts(named)), MAX_TEXTS))
    folders = {Path(text) for key, text in entries if key in FOLDER_KEYS and text.startswith(os.sep)}
    words = {word for _, text in entries for word in _readings(text)}
    files = {Path(os.path.normpath(folder / word)) for folder in folders for word in words}
    files |= {Path(word) for word in words if word.startswith(os.sep)}
    gone = {folder for file in files for folder in file.parents if not paths.exists(folder)}

    now = directory.resolve()
    around = [now, *now.parents]
    moves = [Move(*pair) for pair in zip((Path(home), *Path(home).parents), around, strict=False) if home]
    moves += [Move(old, new) for old in sorted(gone, reverse=True) for new in around]

    def evidence(move: Move) -> tuple[int, int]:
        return move.count_found(files, paths.is_file), move.count_found(folders & gone, paths.is_dir)

    real = (move for move in moves if move.old != move.new and move.old.name and move.new.name)
    best = max(real, key=evidence, default=None)
    return best if best and any(evidence(best)) else None


def with_texts(data: Any, change: Callable[[str], str]) -> Any:
    """Return a copy of JSON data with ``change`` applied to each text in it, keys included."""
    if isinstance(data, str):
        return change(data)
    if isinstance(data, Mapping):
        return {with_texts(key, change): with_texts(item, change) for key, item in data.items()}
    return [with_texts(item, change) for item in data] if isinstance(data, list | tuple) else data


def _keyed_texts(data: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each text of JSON data, after the key that it is the value of."""
    if isinstance(data, str | Path):
        yield key, str(data)
    elif isinstance(data, Mapping | list | tuple):
        for name, item in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from _keyed_texts(item, str(name))


def _readings(text: str) -> set[str]:
    """Return the paths that a text may name.

    It may be a path, ``file.py:name``, ``module:name``, ``--option=path``, or a path and then arguments.
    """
    module = text.rpartition(":")[0]
    words = {text, text.rpartition("=")[2], module, module and module.replace(".", "/") + ".py"}
    with suppress(ValueError):  # an unclosed quote
        words.update(shlex.split(text)[:1])
    return {word for word in words if word and "\0" not in word}
