"""Read instance files, recognising the format by content, and write them."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

from instances import archives, text
from instances.errors import InputError, suggestion
from instances.formats import plain_json, set_i, set_ii
from instances.instance import Instance


class Format(Protocol):
    """What the module of each format offers."""

    def recognises(self, head: str) -> bool: ...
    def check_header(self, head: str, source: str) -> None: ...
    def parse(self, text: str, source: str) -> Instance: ...
    def render(self, instance: Instance) -> Iterator[str]: ...


FORMATS: dict[str, Format] = {"set-I": set_i, "set-II": set_ii, "json": plain_json}
_COMPRESSORS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
COMPRESSION_SUFFIXES = tuple(_COMPRESSORS)


class NotAnInstanceError(InputError):
    """The file is in none of the formats, as opposed to being a broken instance."""


def read_instance(path: str | Path) -> Instance:
    """The instance in a file, which may be compressed or an archive that holds just one instance."""
    found: list[Instance] = []
    stray = NotAnInstanceError(f"{path}: the archive holds no instance.")
    for member in archives.members(
        path, lambda source: not archives.is_hidden(Path(source).relative_to(path))
    ):
        try:
            found.append(read_member(member))
        except NotAnInstanceError as error:
            stray = error if member.source == str(path) else stray
        if len(found) > 1:
            raise InputError(f"{path}: the archive holds several instances. Unpack it and name one.")
    if not found:
        raise stray
    return found[0].with_adjacency()


def read_member(member: archives.Member) -> Instance:
    """The instance in an opened file. One in no known format is not read beyond its first bytes."""
    head = text.preview(member.head)
    for candidate in FORMATS.values():
        if candidate.recognises(head):
            candidate.check_header(head, member.source)
            return candidate.parse(text.decode(member.read(), member.source), member.source)
    if not head.strip():
        raise NotAnInstanceError(f"{member.source}, line 1: the file is empty.")
    start = len(head) - len(head.lstrip())
    found = head[start : start + 30].partition("\n")[0]
    raise NotAnInstanceError(
        f"{member.source}, line {text.line_at(head, start)}: not an instance. Expected 'n m capacity', "
        f"'param n :=' or a JSON object with profits, weights and capacity, found {found!r}."
    )


def format_named(name: str) -> str:
    """The key in ``FORMATS`` that a user means, whatever the letter case."""
    for known in FORMATS:
        if known.lower() == name.lower():
            return known
    raise InputError(f"unknown instance format {name!r}. {suggestion(name, FORMATS)}")


def write_instance(instance: Instance, path: str | Path, format: str = "json") -> None:
    """Write ``set-I``, ``set-II`` or ``json``, compressed if the name ends in .gz, .bz2 or .xz."""
    pieces = FORMATS[format_named(format)].render(instance)
    opener = _COMPRESSORS.get(Path(path).suffix.lower(), open)
    try:
        with opener(path, "wt", encoding="ascii", newline="\n") as stream:
            stream.writelines(pieces)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None
