"""The conflicts table: two columns of names, with or without a header."""

import difflib
import logging
import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import dropwhile, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.limits import MAX_CONFLICTS
from instances.tables.table import Row, Table, text_of

_HEADING = re.compile(
    r"(first|second|other|left|right)?[ _-]?"
    r"(item|name|project|node|vertex|id|conflict|exclusion|exclude|incompatible)?s?[ _-]?"
    r"([12abijuv]|with|one|two|from|to|source|target)?",
    re.IGNORECASE,
)
_PANDAS_HEADER = ["", "0", "1"]
"""Of a frame that was saved with its index and without headings, where 0 and 1 may be names too."""
_NAMES_COMPARED = 10_000

_log = logging.getLogger(__name__)


def likeness(table: Table, positions: Mapping[str, int]) -> tuple[int, int]:
    """Count the top rows that name two items, and those that name at least one."""
    counts = [sum(cell in positions for cell in cells) for _, cells in table.top()]
    return sum(count >= 2 for count in counts), sum(count >= 1 for count in counts)


def read_conflicts(
    table: Table, positions: Mapping[str, int], header: Row | None = None
) -> NDArray[np.int32]:
    """Read the conflicts as pairs of positions. The header is searched for unless it is given."""
    top = table.top()
    if not top:
        _log.warning("%s is empty, so it gives no conflicts.", table.source)
    header = header or _header(table, top, positions)
    if header:
        start = header[0] + 1
    else:  # Lone cells that name no item are a title.
        titles = (len(_filled(cells)) == 1 and not _names_any(cells, positions) for _, cells in top)
        start = next((number for (number, _), title in zip(top, titles, strict=True) if not title), 0)
    body = [row for row in top if row[0] >= start]
    columns = _columns(table, header, body, positions)
    return _pairs(table, dropwhile(lambda row: row[0] < start, table.rows()), header, columns, positions)


def unknown_name(name: str, known: Iterable[str]) -> str:
    """Return the message for a name that no item has, with the most similar name as a suggestion."""
    plain = {other.lower().lstrip("0"): other for other in islice(known, _NAMES_COMPARED)}
    nearest = difflib.get_close_matches(name[:100].lower().lstrip("0"), plain, n=1)
    hint = f" Did you mean {plain[nearest[0]]!r:.60}?" if nearest else ""
    return f"there is no item called {name!r:.60}.{hint}"


def _header(table: Table, top: list[tuple[int, list[str]]], positions: Mapping[str, int]) -> Row | None:
    """Find the header: a row of several cells above the first row that names an item."""
    candidates: list[tuple[int, list[str]]] = []
    for number, cells in top:
        if cells == _PANDAS_HEADER and not candidates:
            return number, cells
        if _names_any(cells, positions):
            if not candidates and _has_headings(cells) and len(_filled(cells)) > 1 and len(cells[0]) > 1:
                _log.warning("%s: read as a conflict, not as a header: it names items.", table.place(number))
            break
        if len(_filled(cells)) > 1:
            candidates.append((number, cells))
    for number, cells in candidates:
        if _has_headings(cells):
            return number, cells
    if not candidates:
        return None
    number, cells = candidates[0]
    _log.warning("%s: %s name no items, and are read as the header.", table.place(number), cells[:3])
    return number, cells


def _columns(
    table: Table, header: Row | None, body: list[tuple[int, list[str]]], positions: Mapping[str, int]
) -> tuple[int, int]:
    """Return the two columns that hold the names. Under a header there may be others, such as a reason."""
    filled = _filled(header[1] if header else body[0][1] if body else [])
    if header and len(filled) > 2:
        naming = [
            column
            for column in filled
            if 2 * sum(_names_any(cells[column : column + 1], positions) for _, cells in body) > len(body)
        ]
        if len(naming) > 2:
            raise table.error(header[0], f"{len(naming)} columns hold names. Give one pair in each row.")
        filled = naming if len(naming) == 2 else filled
    return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)


def _pairs(
    table: Table,
    rows: Iterable[Row],
    header: Row | None,
    columns: tuple[int, int],
    positions: Mapping[str, int],
) -> NDArray[np.int32]:
    left, right = columns
    headings = [text_of(cell) for cell in header[1]] if header else []
    # Without a heading, a further cell would be a third name or half of one.
    width = max([right, *_filled(headings)]) + 1
    others = [column for column in _filled(headings) if column not in columns]
    ends = array("i")
    for number, cells in rows:
        try:
            first, second = positions[cells[left]], positions[cells[right]]
            is_plain = first != second and len(cells) <= width
        except (KeyError, IndexError, TypeError):
            is_plain = False
        if not is_plain:
            texts = [text_of(cell) for cell in cells]
            if not any(texts) or texts == headings:
                continue
            first, second = _pair(table, number, texts, columns, width, positions)
        if others and _names_any((text_of(cells[k]) for k in others if k < len(cells)), positions):
            raise table.error(number, "a conflict is two names, and this row has more.")
        ends.append(first)
        ends.append(second)
        if len(ends) > 2 * MAX_CONFLICTS:
            raise table.error(number, f"the conflicts pass the limit of {MAX_CONFLICTS:,}.")
    return np.array(ends, np.int32).reshape(-1, 2)


def _pair(
    table: Table,
    number: int,
    cells: list[str],
    columns: tuple[int, int],
    width: int,
    positions: Mapping[str, int],
) -> tuple[int, int]:
    first, second = names = [cells[column] if column < len(cells) else "" for column in columns]
    if not all(names) or any(cells[width:]):
        raise table.error(number, f"a conflict is two names, not {[cell for cell in cells if cell]!s:.80}.")
    for name in names:
        if name not in positions:
            raise table.error(number, unknown_name(name, positions))
    if first == second:
        raise table.error(number, f"{first!r:.60} cannot be in conflict with itself.")
    return positions[first], positions[second]


def _filled(cells: Sequence[Any]) -> list[int]:
    return [column for column, cell in enumerate(cells) if text_of(cell)]


def _names_any(cells: Iterable[str], positions: Mapping[str, int]) -> bool:
    return any(cell in positions for cell in cells)


def _has_headings(cells: list[str]) -> bool:
    return sum(bool(cell and _HEADING.fullmatch(cell)) for cell in cells) >= 2
