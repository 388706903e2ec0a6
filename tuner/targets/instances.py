"""The instances of a user's own target: files, or any values."""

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
_COPY = "+"


def list_values(source: Any, base: Path | None = None) -> list[Any]:
    """A path stands for the files that it names; any other collection for its elements.

    In the list of a study file, which lies in ``base``, a folder or a pattern stands for its files too.
    """
    if isinstance(source, str | os.PathLike):
        files = _files_named(paths.absolute_pattern(os.fspath(source)))
        if not files:
            raise InputError(f"{source}: no instance files there.")
        return files
    if not isinstance(source, Iterable):
        raise InputError(f"instances must be a path or a list, not {source!r}.")
    values = []
    for entry in source:
        pattern = paths.absolute_pattern(entry, base) if base and isinstance(entry, str) and entry else ""
        if isinstance(entry, str | os.PathLike) and _is_a_studys(Path(pattern or entry)):
            continue
        values += list_values(pattern) if pattern and paths.matches(pattern) else [entry]
    return values


def _is_a_studys(entry: Path) -> bool:
    return paths.exists(entry) and belongs_to_a_study(entry, entry)


def _files_named(pattern: str) -> list[str]:
    files = (file for root in paths.matches(pattern) for file in _files_under(root))
    return [str(file) for file in files if not belongs_to_a_study(file, Path(pattern))]


def _files_under(root: Path) -> list[Path]:
    if not root.is_dir():
        return [root]

    def is_stray(path: Path) -> bool:
        hidden = any(part.startswith((".", "__MACOSX")) for part in path.relative_to(root).parts)
        return hidden or path.name.lower().startswith(("readme", "thumbs.db", "desktop.ini"))

    return sorted(path for path in root.rglob("*") if path.is_file() and not is_stray(path))


def members_of(
    values: Iterable[Any], base: Path = Path(), words_of: Callable[[str], list[str]] = lambda text: [text]
) -> tuple[list[Member], Payloads]:
    """A value that is listed twice is two members with one key, and so counts twice in a race.

    The first of a text's words may name a file, relative to ``base``.
    """
    members, payloads = [], {}
    spellings: dict[str, list[str]] = {}
    for number, value in enumerate(values, 1):
        if isinstance(value, str | os.PathLike):
            key, name = _identify_text(str(value), base, words_of)
            # Equal files under other names stay apart, since a solver may go by the name.
            seen = spellings.setdefault(key, [])
            seen += [] if str(value) in seen else [str(value)]
            key += f"{_COPY}{copy}" if (copy := seen.index(str(value))) else ""
        else:
            key, name = _identify_object(value, number)
        members.append(Member(key=key, name=name))
        payloads[key] = value
    return members, payloads


def original_key(member: Member) -> str:
    """Equal for copies of one file."""
    return member.key.partition(_COPY)[0]


def split_members(members: Sequence[Member], share: float, seed: int) -> tuple[list[Member], list[Member]]:
    contents = list(map(original_key, members))
    distinct = sorted(set(contents))
    count = min(max(round(share * len(distinct)), 1 if share else 0), len(distinct) - 1)
    drawn = set(random.Random(seed).sample(distinct, count))
    train, held_out = list[Member](), list[Member]()
    for member, content in zip(members, contents, strict=True):
        (held_out if content in drawn else train).append(member)
    return train, held_out


def content_key(text: str, words_of: Callable[[str], list[str]]) -> str | None:
    """The key of an instance that names a file with something in it."""
    first = (words_of(text) or [""])[0]
    has_content = paths.is_file(first) and Path(first).stat().st_size > 0
    return _identify_text(text, Path(), words_of)[0] if has_content else None


def _identify_text(text: str, base: Path, words_of: Callable[[str], list[str]]) -> tuple[str, str]:
    """A key that follows a file's content when it is renamed, and a name to show."""
    first, *arguments = words_of(text) or [""]
    path, rest = base / first, " ".join(arguments)
    if not paths.is_file(path):
        return joblib.hash(text), text[-MAX_NAME_CHARACTERS:]
    is_placeholder = path.stat().st_size == 0
    key = joblib.hash((path.name, rest)) if is_placeholder else _file_key(path, rest)
    return key, f"{path.name} {rest}".strip()


def _identify_object(value: Any, number: int) -> tuple[str, str]:
    shown = repr(value)
    readable = len(shown) <= MAX_NAME_CHARACTERS and "\n" not in shown and " at 0x" not in shown
    try:
        return joblib.hash(value), shown if readable else f"instance {number}"
    except Exception as error:
        raise InputError(f"Instance {number} cannot be pickled, so no worker can get it: {error}") from None


def _file_key(path: Path, arguments: str) -> str:
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    digest.update(arguments.encode())
    return digest.hexdigest()[:32]
