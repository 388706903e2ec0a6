"""Follows a set-up that was moved or copied together with its study."""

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


@dataclass(frozen=True)
class Move:
    old: Path
    new: Path

    def __call__(self, text: str) -> str:
        """``text`` with its paths in their new place, unless it names a file that stayed behind."""
        pattern = rf"(?<![\w./-]){re.escape(str(self.old))}(?![^/\s:'\"])"
        moved = re.sub(pattern, lambda match: str(self.new), text)
        return text if moved != text and paths.exists(text) and not paths.exists(moved) else moved

    def finds(self, places: Iterable[Path], test: Callable[[Path], bool]) -> int:
        inside = (place for place in places if place.is_relative_to(self.old))
        return sum(test(self.new / place.relative_to(self.old)) for place in inside)


def find_move(home: str, directory: Path, named: Any) -> Move | None:
    """The move that finds most of the files which the JSON data ``named`` mentions.

    ``home`` is where the study was. Release 1.0 did not store it, so folders that are gone are tried too.
    """
    now = directory.resolve()
    places = _places(list(islice(dict.fromkeys(_texts(named)), MAX_TEXTS)))
    gone = {folder for place in places for folder in (place, *place.parents) if not paths.exists(folder)}
    around = [now, *now.parents]
    moves = [Move(*pair) for pair in zip((Path(home), *Path(home).parents), around, strict=False) if home]
    lost = [place for place in places if place in gone and not paths.exists(place.parent)]
    roots = sorted({folder for place in lost for folder in place.parents if folder in gone}, reverse=True)
    moves += [Move(old, new) for old in roots for new in around]

    def evidence(move: Move) -> tuple[int, int]:
        return move.finds(places, paths.is_file), move.finds(gone & places, paths.is_dir)

    real = (move for move in moves if move.old != move.new and move.old.name and move.new.name)
    best = max(real, key=evidence, default=None)
    return best if best and any(evidence(best)) else None


def with_texts(data: Any, change: Callable[[str], str]) -> Any:
    """JSON data with ``change`` applied to each text in it."""
    if isinstance(data, str):
        return change(data)
    if isinstance(data, Mapping):
        return {with_texts(key, change): with_texts(item, change) for key, item in data.items()}
    return [with_texts(item, change) for item in data] if isinstance(data, list | tuple) else data


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str | Path):
        yield str(data)
    elif isinstance(data, Mapping | list | tuple):
        for item in data.values() if isinstance(data, Mapping) else data:
            yield from _texts(item)


def _places(texts: list[str]) -> set[Path]:
    """What the texts may name: paths, ``file.py:name``, ``module:name``, ``--option=path``, quoted words."""
    words = set()
    for text in texts:
        module = text.rpartition(":")[0]
        words |= {text, text.rpartition("=")[2], module, module and module.replace(".", "/") + ".py"}
        with suppress(ValueError):
            words.update(shlex.split(text)[:1])
    words = {word for word in words if word and "\0" not in word}
    folders = [text for text in texts if text.startswith(os.sep) and not paths.is_file(text)]
    return {Path(os.path.normpath(Path(folder, word))) for folder in folders for word in words} | {
        Path(word) for word in words if word.startswith(os.sep)
    }
