"""Warn about the rows and columns of a table that are not used, so that nothing is dropped in silence."""

import logging
from collections.abc import Iterable

from instances.tables.table import Row, Table, text_of

_ROWS_QUOTED = 20

_log = logging.getLogger(__name__)


def warn_of_rows(table: Table, rows: Iterable[Row], what: str = "not used") -> None:
    """Log one warning that gives the rows' numbers, and the beginning of the first few."""
    named, further, last = list[str](), 0, 0
    for number, cells in rows:
        text = ", ".join(filter(None, map(text_of, cells)))
        if not text or text.lower().startswith("sep="):  # Excel's line that declares the delimiter
            continue
        if len(named) < _ROWS_QUOTED:
            named.append(f"{table.row_word} {number} ({_shortened(text)!r})")
        else:
            further, last = further + 1, number
    if named:
        more = f", and {further:,} more up to {table.row_word} {last}" if further else ""
        _log.warning("%s: %s: %s%s.", table.title, what, ", ".join(named), more)


def warn_of_columns(table: Table, columns: Iterable[tuple[int, str]], hint: str = "") -> None:
    """Log one warning that names the columns, each given as its index and its heading."""
    if named := [column_name(index, heading) for index, heading in columns]:
        _log.warning("%s: not used: %s.%s", table.title, ", ".join(named), hint)


def column_name(index: int, heading: str) -> str:
    """Name a column for a message: by its heading, or by its 1-based position if it has none."""
    return f"column {_shortened(heading)!r}" if heading else f"column {index + 1} (no heading)"


def _shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
