"""Read instance files, recognising the format by content, and write them."""

import bz2
import gzip
import logging
import lzma
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

from instances import archives, text
from instances.errors import InputError, NotAnInstanceError, suggestion
from instances.formats import dimacs, linear_programs, plain_json, set_i, set_ii
from instances.instance import Instance
from instances.options import NO_OPTIONS, Capacity, ReadOptions
from instances.tables import pairing
from instances.tables import reading as tables


class Format(Protocol):
    """What the module of a format offers whose files hold a whole instance."""

    def recognises(self, head: str) -> bool: ...
    def check_header(self, head: str, source: str) -> None: ...
    def parse(self, text: str, source: str) -> Instance: ...
    def render(self, instance: Instance) -> Iterator[str]: ...


FORMATS: dict[str, Format] = {"set-I": set_i, "set-II": set_ii, "json": plain_json}
MODEL_FORMATS = {"lp": linear_programs.render_lp, "mps": linear_programs.render_mps}
"""For other solvers. These are written, and not read."""
_WRITERS = {name: module.render for name, module in FORMATS.items()} | MODEL_FORMATS
_COMPRESSORS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
COMPRESSION_SUFFIXES = tuple(_COMPRESSORS)

_log = logging.getLogger(__name__)


def read_instance(
    path: str | Path,
    *,
    conflicts: str | os.PathLike[str] | None = None,
    capacity: Capacity | None = None,
    edges: str | None = None,
) -> Instance:
    """The instance in a file, which may be compressed or an archive that holds just one instance.

    Args:
        path: An instance file, a DIMACS graph, an items table or a workbook.
        conflicts: The conflicts table that goes with an items table.
        capacity: In the units of the weights. It replaces a capacity that the file states.
        edges: What an edge of a graph means, "conflicts" or "compatible". It is never guessed.
    """
    return read_alone(path, ReadOptions.of(conflicts, capacity, edges))[1]


def read_alone(path: str | Path, options: ReadOptions) -> tuple[str, Instance]:
    """The source and the instance of a file that is named alone, so that no file beside it is read."""
    found: list[tuple[str, Instance]] = []
    stray = NotAnInstanceError(f"{path}: the archive holds no instance.")
    path = Path(path)
    for member, partner in pairing.with_conflicts(
        path, lambda source: not archives.is_hidden(Path(source).relative_to(path)), alone=True
    ):
        try:
            own = options.with_conflicts(None if isinstance(partner, Path) else partner)
            found.append((member.source, read_member(member, own, alone=True)))
        except NotAnInstanceError as error:
            stray = error if member.source == str(path) else stray
        else:
            if options.edges == "compatible" and not dimacs.recognises(_head(member)):
                raise InputError(
                    f"{path}: only the edges of a graph can mean 'compatible', and this is none."
                )
            if isinstance(partner, Path) and options.conflicts is None:
                _log.warning("%s is not read. To use it, add --conflicts %s", partner, partner)
        if len(found) > 1:
            raise InputError(f"{path}: the archive holds several instances. Unpack it and name one.")
    if not found:
        raise stray
    return found[0][0], found[0][1].with_adjacency()


def read_member(member: archives.Member, options: ReadOptions = NO_OPTIONS, alone: bool = False) -> Instance:
    """The instance in an opened file. One in no known format is not read beyond its first bytes.

    Only an items table that was named ``alone`` may go without conflicts.
    """
    source, head = member.source, _head(member)
    if dimacs.recognises(head):
        dimacs.check_header(head, source, options)
        return dimacs.parse(text.decode(member.read(), source), source, options)
    known = next((candidate for candidate in FORMATS.values() if candidate.recognises(head)), None)
    if not known and not tables.recognises(member, head):
        raise NotAnInstanceError(tables.near_miss(member, head) or _why_unknown(head, source))
    if not known:
        return tables.read(member, options, needs_conflicts=not alone)
    known.check_header(head, source)
    return options.applied_to(known.parse(text.decode(member.read(), source), source), source)


def format_named(name: str) -> str:
    """The format to write that a user means, whatever the letter case."""
    for known in _WRITERS:
        if known.lower() == name.lower():
            return known
    raise InputError(f"unknown instance format {name!r}. {suggestion(name, _WRITERS)}")


def model_format(path: str | Path) -> str | None:
    """The key in ``MODEL_FORMATS`` that a file's name asks for."""
    suffixes = [suffix.lower() for suffix in Path(path).suffixes if suffix.lower() not in _COMPRESSORS]
    return suffixes[-1][1:] if suffixes and suffixes[-1][1:] in MODEL_FORMATS else None


def write_instance(instance: Instance, path: str | Path, format: str | None = None) -> None:
    """Write an instance, compressed if the name ends in .gz, .bz2 or .xz.

    Args:
        instance: Its names and units are kept by "json", "lp" and "mps".
        path: The file to write.
        format: "set-I", "set-II", "json", "lp" or "mps". By default, "json" unless the name ends in
            .lp or .mps.
    """
    pieces = _WRITERS[format_named(format or model_format(path) or "json")](instance)
    opener = _COMPRESSORS.get(Path(path).suffix.lower(), open)
    try:
        with opener(path, "wt", encoding="ascii", newline="\n") as stream:
            stream.writelines(pieces)
    except OSError as error:
        raise text.unwritable(path, error) from None


def _head(member: archives.Member) -> str:
    return text.preview(member.head[: archives.HEAD_BYTES])


def _why_unknown(head: str, source: str) -> str:
    if not head.strip():
        return f"{source}, line 1: the file is empty."
    start = len(head) - len(head.lstrip())
    found = head[start : start + 30].partition("\n")[0]
    return (
        f"{source}, line {text.line_at(head, start)}: not an instance. Expected 'n m capacity', "
        "'param n :=', 'p edge N M', a table of name, profit and weight, or JSON with profits and weights, "
        f"found {found!r}."
    )
