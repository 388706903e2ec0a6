"""Read tables of best-known profits, and find an instance's row in them."""

import csv
import logging
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from io import StringIO
from itertools import islice
from pathlib import Path, PurePosixPath

from instances import published
from instances.collection import NamedInstance
from instances.decimals import TO_ASCII
from instances.errors import InputError
from instances.limits import MAX_TOTAL
from instances.tables.vocabulary import means_total
from instances.text import read_text
from instances.units import decimals_of, scaled

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

# Headings are compared in lower case, with everything but letters removed.
_HEADINGS = {
    "instance": ("instance", "path", "name", "file"),
    "family": ("family",),
    "value": ("bestknown", "bestknownsolutionvalue", "bestknownvalue"),
    "upper_bound": ("upperbound", "bestknownbound"),
    "tsbma": ("tsbma", "tsma"),
    "rsoa": ("rsoa",),
}
_NUMERIC = ("value", "upper_bound", "tsbma", "rsoa")
_DIGITS_IN_A_GROUP = 3
_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 20
_NO_VALUE = {"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "inf"}
_NUMBER = re.compile(r"\+?[0-9]+([.,][0-9]*)?([eE]\+?[0-9]{1,2})?")
_GROUPED_OR_DECIMAL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SUFFIXES = re.compile(r"(\.(txt|dat|json|grf|clq|col|graph|metis|kp|csv|xlsx))?(\.(gz|bz2|xz))?$")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Known:
    """The published results for one instance, scaled to integers like its profits."""

    value: int
    upper_bound: int | None = None
    tsbma: int | None = None
    """The published result of Wei and Hao's algorithm."""
    rsoa: int | None = None
    """The published result of Wei, Hao, Ren and Glover's algorithm."""


@dataclass(frozen=True)
class _Row:
    cells: dict[str, str]
    numbers: dict[str, Decimal | None]
    line: int


class BestKnown:
    """One or more tables of best-known profits. If several list an instance, the greatest value counts."""

    def __init__(self, tables: list["_Table"]) -> None:
        self._tables = tables

    def lookup(self, named: NamedInstance) -> Known | None:
        """Return the instance's values, or None if no table lists it.

        A row of one published family never matches an instance of another family.

        Raises:
            InputError: A row without a family matches two different instances.
        """
        found = [known for table in self._tables if (known := table.lookup(named))]
        if not found:
            return None
        value = max(known.value for known in found)
        # An upper bound below a known profit is wrong. The published table has one such bound.
        bounds = [known.upper_bound for known in found if known.upper_bound is not None]
        return Known(
            value,
            min((bound for bound in bounds if bound >= value), default=None),
            max((known.tsbma for known in found if known.tsbma is not None), default=None),
            max((known.rsoa for known in found if known.rsoa is not None), default=None),
        )


class _Table:
    """The rows of one file, by instance name and then by scope (a family, a folder, or "" for any)."""

    def __init__(self, source: str, rows: dict[str, dict[str, _Row]]) -> None:
        self._source, self._rows = source, rows
        self._matched_instance: dict[int, tuple[str, str]] = {}

    def lookup(self, named: NamedInstance) -> Known | None:
        row = self._row_of(named)
        if row is None:
            return None
        return _scaled_values(row, named.instance.units.profit_decimals, f"{self._source}, line {row.line}")

    def _row_of(self, named: NamedInstance) -> _Row | None:
        """Find the instance's row: by its published family, else by its folder, else one without a scope."""
        location = PurePosixPath(named.name)
        rows = self._rows.get(_name_key(location.name)) or self._rows.get(_name_key(location.parent.name), {})
        folder = location.parent.name or PurePosixPath(named.source).parent.name
        if named.family in rows:
            return rows[named.family]
        own_scopes = [scope for scope in rows if not published.is_published_family(scope, location.name)]
        for scope in (_folded(folder), ""):
            if scope in own_scopes:
                return self._bind_row(rows[scope], named)
        # If only one row has this name, the user's family label need not match the folder.
        if len(rows) == 1 and own_scopes and not published.is_shared_name(named.name):
            return self._bind_row(rows[own_scopes[0]], named)
        return None

    def _bind_row(self, row: _Row, named: NamedInstance) -> _Row:
        """Record that the row belongs to this instance. Raise if another instance already matched it."""
        fingerprint, source = self._matched_instance.setdefault(
            row.line, (named.instance.fingerprint, named.source)
        )
        if fingerprint != named.instance.fingerprint:
            raise InputError(
                f"{self._source}, line {row.line}: the row fits two different instances, {source} and "
                f"{named.source}. Give each its own row, with its family or folder in a 'family' column."
            )
        return row


def read_best_known(paths: Paths) -> BestKnown:
    """Read CSV files of best-known profits.

    Args:
        paths: One or more files with the columns ``instance`` and ``best_known``, or ``Path`` and
            ``Best known solution value``.

    Returns:
        The tables, in which ``lookup`` finds an instance's values.

    Raises:
        InputError: A file is unreadable, lacks these columns, or has a bad or contradictory value.

    Example:
        >>> known = read_best_known("best-known.csv").lookup(read_named("1I1"))
    """
    return BestKnown([_read_table(Path(path)) for path in listed(paths)])


def listed(paths: Paths) -> list[str]:
    """Return one path or several as a list of strings."""
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def _read_table(path: Path) -> _Table:
    rows: dict[str, dict[str, _Row]] = {}
    for line, cells in _records(read_text(path), str(path)):
        place = f"{path}, line {line}"
        if _number(cells["value"], place) is None:
            continue
        row = _Row(cells, {column: _number(cells.get(column, ""), place) for column in _NUMERIC}, line)
        if not cells["instance"] and means_total(cells.get("family", "")):
            _log.warning("%s: skipped as a total.", place)
            continue
        if not cells["instance"]:
            raise InputError(f"{place}: a value has no instance name.")
        location = PurePosixPath(cells["instance"].replace("\\", "/"))
        label = cells.get("family") or location.parent.name
        scope = published.family_called(label) or _folded(label)
        earlier = rows.setdefault(_name_key(location.name), {}).setdefault(scope, row)
        if earlier.numbers["value"] != row.numbers["value"]:
            raise InputError(
                f"{place}: {location.name} has the value {cells['value']} here and {earlier.cells['value']} "
                f"on line {earlier.line}. Tell different instances apart in a 'family' column."
            )
    if not rows:
        raise InputError(f"{path}: the table holds no best-known value.")
    return _Table(str(path), rows)


def _name_key(name: str) -> str:
    """Return a file name in lower case and without its usual extensions, for matching."""
    return _SUFFIXES.sub("", _folded(name), count=1)


def _folded(name: str) -> str:
    """Return a name in lower case and with composed accents. macOS may store file names decomposed."""
    return unicodedata.normalize("NFC", name).lower()


def _records(text: str, source: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line number and the cells of each row below the header, keyed as in ``_HEADINGS``."""
    lines = StringIO(text)
    header_line, delimiter, headings = _find_header(lines, source)
    columns = _columns(headings)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            line = header_line + reader.line_num
            if cells == headings or not any(cells) or cells[0].startswith("#"):
                continue
            if any(cell.strip() for cell in cells[len(headings) :]):
                raise InputError(
                    f"{source}, line {line}: {len(cells)} cells under {len(headings)} headings. "
                    "Write numbers without thousands separators."
                )
            cells += [""] * (len(headings) - len(cells))
            yield line, {meaning: cells[column].strip() for meaning, column in columns.items()}
    except csv.Error as error:
        raise InputError(
            f"{source}, line {header_line + reader.line_num}: not valid CSV ({error})."
        ) from None


def _find_header(lines: Iterator[str], source: str) -> tuple[int, str, list[str]]:
    """Consume the lines up to the header, and return its line number, delimiter and cells."""
    for number, line in enumerate(islice(lines, _LINES_ABOVE_HEADER + 1), 1):
        for delimiter in _DELIMITERS:
            headings = next(
                csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
            )
            if {"instance", "value"} <= _columns(headings).keys():
                return number, delimiter, headings
    raise InputError(
        f"{source}, line 1: expected a CSV header with the columns 'instance' and 'best_known' "
        "(or 'Path' and 'Best known solution value')."
    )


def _columns(headings: list[str]) -> dict[str, int]:
    """Map each key of ``_HEADINGS`` that the header has to its column index."""
    plain = [re.sub(r"[^a-z]", "", heading.lower()) for heading in headings]
    # In reverse, so that the spelling listed first wins.
    return {
        meaning: plain.index(spelling)
        for meaning, spellings in _HEADINGS.items()
        for spelling in reversed(spellings)
        if spelling in plain
    }


def _scaled_values(row: _Row, decimals: int, place: str) -> Known:
    """Scale a row's values to the integers of an instance whose profits have ``decimals`` places."""

    def profit(column: str) -> int | None:
        cell, number = row.cells.get(column, ""), row.numbers[column]
        if number is None:
            return None
        if decimals < _DIGITS_IN_A_GROUP and _GROUPED_OR_DECIMAL.fullmatch(_ascii(cell)):
            raise InputError(f"{place}: {cell!r} is ambiguous. Write numbers without thousands separators.")
        if decimals:  # A program that added up floats may have written 0.30000000000000004.
            number = Decimal(f"{number:.15g}") if decimals_of(number) > decimals else number
        if decimals_of(number) > decimals:
            cause = "has more decimals than the instance's" if decimals else "is not a whole number"
            raise InputError(f"{place}: the profit {cell} {cause}.")
        return scaled(number, decimals)

    value, bound = profit("value"), row.numbers["upper_bound"]
    assert value is not None
    return Known(value, None if bound is None else scaled(bound, decimals), profit("tsbma"), profit("rsoa"))


def _ascii(cell: str) -> str:
    """Translate full-width digits and marks to ASCII."""
    return cell.translate(TO_ASCII)


def _number(cell: str, place: str) -> Decimal | None:
    if cell.lower() in _NO_VALUE:
        return None
    digits = re.sub(r"(?<=[0-9])[\s'’](?=[0-9]{3})", "", _ascii(cell))  # noqa: RUF001
    if not _NUMBER.fullmatch(digits) or (number := Decimal(digits.replace(",", "."))) > MAX_TOTAL:
        raise InputError(f"{place}: {cell[:30]!r} is not a plain number from 0 to 10^18.")
    return number
