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
from instances.formats import bare_numbers, dimacs, linear_programs, plain_json, set_i, set_ii
from instances.formats.numbers import refuse_negative_profits
from instances.instance import Instance
from instances.options import NO_OPTIONS, Capacity, ReadOptions
from instances.tables import pairing
from instances.tables import reading as tables


class Format(Protocol):
    """The interface of a module that reads and writes a format whose files hold a whole instance."""

    def recognises(self, head: str) -> bool: ...
    def check_header(self, head: str, source: str) -> None: ...
    def parse(self, text: str, source: str) -> Instance: ...
    def render(self, instance: Instance) -> Iterator[str]: ...


FORMATS: dict[str, Format] = {"set-I": set_i, "set-II": set_ii, "json": plain_json}
MODEL_FORMATS = {"lp": linear_programs.render_lp, "mps": linear_programs.render_mps}
"""Formats for other solvers, which can be written but not read."""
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
    """Read the instance in a file, recognising the format by its content.

    Any sheet, column or row of a table that is not used is named in a warning of the logger
    ``instances``, which Python prints on stderr by default.

    Args:
        path: An instance file, a graph, an items table or a workbook. It may be compressed, or be an
            archive that holds one instance.
        conflicts: The conflicts table that goes with an items table.
        capacity: The capacity, in the units of the weights. It replaces one that the file states.
        edges: What an edge of a graph means: "conflicts" or "compatible". Required for a graph.

    Returns:
        The instance, with its items in the order of the file.

    Raises:
        InputError: The file is unreadable, broken or in no known format, or a needed option is
            missing. The message names the file, the line and the cause.

    Example:
        >>> instance = tuner.read_instance("items.csv", conflicts="conflicts.csv", capacity=3.5)
    """
    return read_alone(path, ReadOptions.of(conflicts, capacity, edges))[1]


def read_alone(path: str | Path, options: ReadOptions) -> tuple[str, Instance]:
    """Read one file, and return the instance's path and the instance. Files beside it are not read."""
    found: list[tuple[str, Instance]] = []
    not_found = NotAnInstanceError(f"{path}: the archive holds no instance.")
    path = Path(path)
    for member, partner in pairing.with_conflicts(
        path, lambda source: not archives.is_hidden(Path(source).relative_to(path)), alone=True
    ):
        try:
            own = options.with_conflicts(None if isinstance(partner, Path) else partner)
            instance, is_graph = _read(member, own, alone=True)
            found.append((member.source, instance))
        except NotAnInstanceError as error:
            not_found = error if member.source == str(path) else not_found
        else:
            if options.edges == "compatible" and not is_graph:
                raise InputError(
                    f"{path}: only the edges of a graph can mean 'compatible', and this is not a graph. "
                    "Leave out --edges."
                )
            if isinstance(partner, Path) and options.conflicts is None:
                _log.warning("%s is not read. To use it, add --conflicts %s", partner, partner)
        if len(found) > 1:
            raise InputError(f"{path}: the archive holds several instances. Unpack it and name one.")
    if not found:
        raise not_found
    source, instance = found[0]
    options.report_instance(source, instance)
    return source, instance.with_adjacency()


def read_member(member: archives.Member, options: ReadOptions = NO_OPTIONS, alone: bool = False) -> Instance:
    """Read the instance in an opened file. A file in no known format is not read past its first bytes.

    An items table without any conflicts counts as an instance only if the user named it ``alone``.
    """
    return _read(member, options, alone)[0]


def _read(member: archives.Member, options: ReadOptions, alone: bool) -> tuple[Instance, bool]:
    """Recognise the format and read the file. Return the instance, and whether the file is a graph."""
    source, head = member.source, _head(member)
    if dimacs.recognises(head):
        dimacs.check_header(head, source, options)
        return dimacs.parse(text.decode(member.read(), source), source, options), True
    if bare_numbers.recognises(head, source, options):
        bare_numbers.check_header(head, source)
        return bare_numbers.parse(text.decode(member.read(), source), source, options)
    known = next((candidate for candidate in FORMATS.values() if candidate.recognises(head)), None)
    if not known and not tables.recognises(member, head):
        raise NotAnInstanceError(tables.near_miss(member, head) or _why_unknown(head, source))
    if not known:
        return tables.read(member, options, needs_conflicts=not alone), False
    known.check_header(head, source)
    return options.applied_to(known.parse(text.decode(member.read(), source), source), source), False


def format_named(name: str) -> str:
    """Return the canonical name of an output format, given in any letter case. Raise if it is unknown."""
    for known in _WRITERS:
        if known.lower() == name.lower():
            return known
    raise InputError(f"unknown instance format {name!r}. {suggestion(name, _WRITERS)}")


def model_format(path: str | Path) -> str | None:
    """Return "lp" or "mps" if the file name has that extension, and otherwise None."""
    suffixes = [suffix.lower() for suffix in Path(path).suffixes if suffix.lower() not in _COMPRESSORS]
    return suffixes[-1][1:] if suffixes and suffixes[-1][1:] in MODEL_FORMATS else None


def write_instance(instance: Instance, path: str | Path, format: str | None = None) -> None:
    """Write an instance to a file.

    Args:
        instance: The instance. Only the formats "json", "lp" and "mps" keep its names and units.
        path: The file to write. It is compressed if the name ends in .gz, .bz2 or .xz.
        format: "set-I", "set-II", "json", "lp" or "mps". The default is "json", unless the name ends
            in .lp or .mps.

    Raises:
        InputError: The format is unknown or cannot hold the instance, or the file cannot be written.

    Example:
        >>> tuner.write_instance(tuner.Instance([5, 6], [1, 2], 2), "mine.dat.gz", "set-II")
    """
    format = format_named(format or model_format(path) or "json")
    if format in ("set-I", "set-II"):
        refuse_negative_profits(instance)
    pieces = _WRITERS[format](instance)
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
        f"{source}, line {text.line_at(head, start)}: not an instance in a known format. Expected "
        "'n m capacity', 'n capacity', 'param n :=', a DIMACS or METIS graph, "
        "a table of name, profit and weight, or JSON with profits and weights, "
        f"found {found!r}."
    )
