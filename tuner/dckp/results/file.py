"""Read and write the results file of ``run``: a CSV that gains a row as each run finishes."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from instances.text import decode
from tuner.core import paths
from tuner.core.documents import check_version, write_text, writing
from tuner.core.errors import InputError
from tuner.core.lock import sole_writer

FORMAT_VERSION = 2
"""Version 2 allows decimals in profits and weights. A row without decimals is still written as version 1."""

Row = dict[str, Any]

# The last column is never empty, which reveals a row that was cut short by a kill or a full disk.
COLUMNS: dict[str, type] = {
    "config": str,
    "instance": str,
    "seed": int,
    "profit": Decimal,
    "seconds": float,
    "status": str,
    "family": str,
    "best_known": Decimal,
    "gap_percent": float,
    "new_record": bool,
    "tsbma": Decimal,
    "optimal": bool,
    "upper_bound": Decimal,
    "proved_at": float,
    "weight": Decimal,
    "size": int,
    "density": float,
    "chosen": str,
    "time_limit": float,
    "work_limit": int,
    "error": str,
    "host": str,
    "machine": str,
    "config_id": str,
    "instance_id": str,
    "item_set": str,
    "items": str,
    "trace": str,
    "format_version": int,
}

_OPTIONAL_COLUMNS = "upper_bound", "proved_at", "item_set"
"""Columns added after release 1.0. A file that lacks them is continued without them."""
_NEVER_EMPTY = "config", "instance", "seed", "seconds", "status", "instance_id"
_TRACE_POINT = re.compile(r"\d+(\.\d*)?(e[+-]?\d+)?>-?\d+(\.\d+)?")
_DECIMAL = re.compile(r"\d{1,19}[.,]\d{0,17}[1-9]0*")

# Spreadsheets treat text that starts with one of these as a formula, unless an apostrophe precedes it.
_NEEDS_APOSTROPHE = tuple("=+-@'\t")


class ResultsFile:
    """A results file to write to. ``rows`` are those that it held when it was opened."""

    def __init__(self, path: Path, rows: list[Row]) -> None:
        self.path, self.rows = path, rows
        self._columns = [n for n in COLUMNS if n not in _OPTIONAL_COLUMNS or not rows or n in rows[0]]

    def append(self, row: Row) -> None:
        """Add one row at the end of the file."""
        with writing(self.path), self.path.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(_format_row(row, self._columns))

    def replace(self, rows: list[Row]) -> None:
        """Rewrite the file atomically, with the header and these rows."""
        lines = [_format_row(row, self._columns) for row in rows]
        write_text(self.path, ",".join(self._columns) + "\n" + "".join(lines))


@contextmanager
def open_results(path: Path) -> Iterator[ResultsFile]:
    """Lock the file against other writers and read its rows. Call ``replace`` before the first ``append``."""
    if paths.exists(path) and not paths.is_file(path):
        raise InputError(f"{path} is not a regular file; --out must name a CSV file.")
    with sole_writer(path.with_name(f".{path.name}.lock"), path, remove=True):
        rows = read_results(path) if path.exists() and path.stat().st_size else []
        if added := sorted({name for row in rows for name in row if name not in COLUMNS}):
            raise InputError(f"{path}: resuming would drop the added columns {added}. Choose another --out.")
        yield ResultsFile(path, rows)


def read_results(path: Path) -> list[Row]:
    """Read a results file, even one that is being written or was saved again by a spreadsheet.

    Returns:
        One dict per row, from column name to value, with None for an empty cell. An incomplete last row is
        skipped.

    Raises:
        InputError: If the file is unreadable, is not a results file, is of a newer version, or has a damaged
            row.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    lines = decode(_without_partial_character(data), str(path)).split("\n")
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    numbered = numbered[1:] if numbered and numbered[0][1].lower().startswith("sep=") else numbered
    heading = numbered[0][1] if numbered else ""
    delimiter = max(",;\t", key=heading.count)
    header = [name.strip().lower() for name in _split_line(heading, delimiter)]
    if "format_version" not in header:
        raise InputError(f"{path} is not a results file of `dckp-tuner run`. It was not changed.")
    rows = []
    for number, line in numbered[1:]:
        cells = dict(zip(header, _split_line(line, delimiter), strict=False))
        if cells.get("format_version", "").strip():
            rows.append(_parse_row(cells, f"{path}, line {number}"))
        elif number < len(lines):
            raise InputError(
                f"{path}, line {number}: the row is incomplete. Delete it, and it will be run again."
            )
    return rows


def grouped(rows: Iterable[Row], column: str) -> dict[Any, list[Row]]:
    """Group rows by their value in ``column``, in order of first appearance."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.get(column), []).append(row)
    return groups


def _without_partial_character(data: bytes) -> bytes:
    """Drop a truncated last UTF-8 character, which would make the file look like a legacy encoding."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":
            return data[: error.start]
    return data


def _split_line(line: str, delimiter: str) -> list[str]:
    csv.field_size_limit(max(csv.field_size_limit(), len(line)))
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _parse_row(cells: Mapping[str, str], place: str) -> Row:
    version = _parse_cell(cells["format_version"], int, "format_version", place)
    check_version(version, FORMAT_VERSION, place)
    if missing := [name for name in COLUMNS if name not in cells and name not in _OPTIONAL_COLUMNS]:
        raise InputError(f"{place}: the columns {', '.join(missing)} are missing. Restore them.")
    added = {name: cell for name, cell in cells.items() if name not in COLUMNS and cell.strip()}
    # Version 1 rows hold only integers, so 1,234 has a thousands separator and must not be read as 1.234.
    kinds = {name: int if kind is Decimal and version == 1 else kind for name, kind in COLUMNS.items()}
    row = {name: _parse_cell(cells[name], kind, name, place) for name, kind in kinds.items() if name in cells}
    damaged = [name for name in _NEVER_EMPTY if row[name] is None]
    if not all(map(_TRACE_POINT.fullmatch, (row["trace"] or "").split())):
        damaged.append("trace")
    if damaged:
        raise InputError(
            f"{place}: the {damaged[0]} cell is damaged. Delete the row, and it will be run again."
        )
    return row | added


def _parse_cell(cell: str, kind: type, name: str, place: str) -> Any:
    text = cell.strip()
    if not text:
        return None
    if kind is str:
        return text.removeprefix("'")
    try:
        if kind is bool:
            return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
        if kind is Decimal and _DECIMAL.fullmatch(text):
            return Decimal(text.replace(",", "."))
        return float(text.replace(",", ".")) if kind is float else int(text.removesuffix(".0"))
    except (KeyError, ValueError):
        raise InputError(f"{place}: {name} cannot be {text!r:.40}.") from None


def one_line(text: str) -> str:
    """Normalise text to one line, so that it is unchanged by being written to a cell and read back."""
    return " ".join(text.encode(errors="backslashreplace").decode().replace("\0", " ").splitlines()).strip()


def _format_row(row: Row, columns: Sequence[str]) -> str:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return f"{value:f}" if isinstance(value, Decimal) else value
        text = one_line(value)
        return f"'{text}" if text.startswith(_NEEDS_APOSTROPHE) else text

    buffer = io.StringIO()
    has_decimals = any(isinstance(value, Decimal) for value in row.values())
    row = row | {"format_version": FORMAT_VERSION if has_decimals else 1}
    csv.writer(buffer, lineterminator="\n").writerow([cell(row.get(name)) for name in columns])
    return buffer.getvalue()
