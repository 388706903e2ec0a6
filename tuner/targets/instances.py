"""List, identify and split the instances of a user's target, which are files or any other values."""

import hashlib
import os
import random
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import joblib

from tuner.core import paths
from tuner.core.errors import InputError
from tuner.core.target import Payloads
from tuner.study.definition import Member
from tuner.study.layout import belongs_to_a_study

MAX_NAME_CHARACTERS = 60
_COPY_SEPARATOR = "+"
"""In a key, separates the digest of a file from the number of the copy, if equal files have several names."""


def list_values(source: Any, base: Path | None = None) -> list[Any]:
    """Return the files that a path, folder or pattern names, or the elements of any other collection.

    ``base`` is the folder of the study file that holds the collection, if there is one. Folders and patterns
    in such a collection are expanded too. The files of study directories are always left out.
    """
    if isinstance(source, str | os.PathLike):
        files = _files_named(paths.absolute_pattern(os.fspath(source)))
        if not files:
            raise InputError(f"{source}: no instance files there. Check the path or the pattern.")
        return files
    if not isinstance(source, Iterable):
        raise InputError(f"instances must be a path or a list, not {source!r}.")
    values = []
    for entry in source:
        pattern = paths.absolute_pattern(entry, base) if base and isinstance(entry, str) and entry else ""
        path = Path(pattern or entry) if isinstance(entry, str | os.PathLike) else None
        if path and paths.exists(path) and belongs_to_a_study(path, path):
            continue
        values += list_values(pattern) if pattern and paths.matches(pattern) else [entry]
    return values


def _files_named(pattern: str) -> list[str]:
    files = (file for root in paths.matches(pattern) for file in _files_under(root))
    return [str(file) for file in files if not belongs_to_a_study(file, Path(pattern))]


def _files_under(root: Path) -> list[Path]:
    if not root.is_dir():
        return [root]

    def is_clutter(path: Path) -> bool:
        hidden = any(part.startswith((".", "__MACOSX")) for part in path.relative_to(root).parts)
        return hidden or path.name.lower().startswith(("readme", "thumbs.db", "desktop.ini"))

    return sorted(path for path in root.rglob("*") if path.is_file() and not is_clutter(path))


def members_of(
    values: Iterable[Any], base: Path = Path(), words_of: Callable[[str], list[str]] = lambda text: [text]
) -> tuple[list[Member], Payloads]:
    """Give each instance a key and a name. Return these members, and the values by key.

    A value that is listed twice gives two members with one key, and so counts twice in a race.
    ``words_of`` splits a text into words, of which the first may name a file relative to ``base``.
    """
    members, payloads = [], {}
    spellings: dict[str, list[str]] = {}
    for number, value in enumerate(values, 1):
        if isinstance(value, str | os.PathLike):
            key, name = _identify_text(str(value), base, words_of)
            # Equal files with different names get different keys, since a solver may use the name.
            seen = spellings.setdefault(key, [])
            seen += [] if str(value) in seen else [str(value)]
            key += f"{_COPY_SEPARATOR}{copy}" if (copy := seen.index(str(value))) else ""
        else:
            key, name = _identify_object(value, number)
        members.append(Member(key=key, name=name))
        payloads[key] = value
    return members, payloads


def original_key(member: Member) -> str:
    """Return the member's key without its copy number, so that all copies of one file share it."""
    return member.key.partition(_COPY_SEPARATOR)[0]


def split_members(members: Sequence[Member], share: float, seed: int) -> tuple[list[Member], list[Member]]:
    """Split at random into training and held-out members. Copies of one file stay on the same side."""
    distinct = sorted(set(map(original_key, members)))
    count = min(max(round(share * len(distinct)), 1 if share else 0), len(distinct) - 1)
    drawn = set(random.Random(seed).sample(distinct, count))
    train = [member for member in members if original_key(member) not in drawn]
    return train, [member for member in members if original_key(member) in drawn]


def content_key(text: str, words_of: Callable[[str], list[str]]) -> str | None:
    """Return the key of an instance whose first word names a non-empty file, or else None."""
    first = (words_of(text) or [""])[0]
    has_content = paths.is_file(first) and Path(first).stat().st_size > 0
    return _identify_text(text, Path(), words_of)[0] if has_content else None


def _identify_text(text: str, base: Path, words_of: Callable[[str], list[str]]) -> tuple[str, str]:
    """Return a key and a display name. A file's key is a digest of its content, so it survives renaming."""
    first, *arguments = words_of(text) or [""]
    path, rest = base / first, " ".join(arguments)
    if not paths.is_file(path):
        return joblib.hash(text), text[-MAX_NAME_CHARACTERS:]
    is_placeholder = path.stat().st_size == 0
    key = joblib.hash((path.name, rest)) if is_placeholder else _file_key(path, rest)
    return key, f"{path.name} {rest}".strip()


def _identify_object(value: Any, number: int) -> tuple[str, str]:
    """Return a key and a display name for an instance that is neither text nor a path."""
    shown = repr(value)
    readable = len(shown) <= MAX_NAME_CHARACTERS and "\n" not in shown and " at 0x" not in shown
    try:
        return joblib.hash(value), shown if readable else f"instance {number}"
    except Exception as error:
        raise InputError(f"Instance {number} cannot be pickled for the workers: {error}") from None


def _file_key(path: Path, arguments: str) -> str:
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    digest.update(arguments.encode())
    return digest.hexdigest()[:32]
