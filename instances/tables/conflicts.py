"""Read a conflicts table: two columns of names, with or without a header. The second may hold lists."""

import logging
import re
from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import dropwhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.limits import MAX_CONFLICTS
from instances.tables.names import is_numeric, names_in, unknown_name
from instances.tables.table import Row, Table, text_of
from instances.tables.unused import column_name, warn_of_columns, warn_of_rows
from instances.tables.vocabulary import Meaning, is_commented_out, meaning_of

_HEADING = re.compile(
    r"(first|second|other|left|right)?[ _-]?"
    r"(item|name|project|node|vertex|id|conflict|exclusion|exclude|incompatible)?s?[ _-]?"
    r"([12abijuv]|with|one|two|from|to|source|target)?",
    re.IGNORECASE,
)
_OTHER_RELATION = re.compile(
    r"requires?|needs|depends([ _]on)?|compatible([ _]with)?|together", re.IGNORECASE
)
_PANDAS_HEADER = ["", "0", "1"]
"""The header of a frame that was saved with its index and without headings. 0 and 1 may be names too."""

_TextRows = list[tuple[int, list[str]]]

_log = logging.getLogger(__name__)


def delimiter_score(table: Table, positions: Mapping[str, int]) -> tuple[int, int, int]:
    """Rate one way of delimiting a text. The right one has the highest score.

    The score counts the top rows that are a name followed by names, then those that look like a header,
    and then those that name any item.
    """
    pairs = headers = naming = 0
    for _, cells in table.top():
        first = next((k for k, cell in enumerate(cells) if cell in positions), None)
        headers += has_pair_headings(cells)
        if first is not None:
            naming += 1
            pairs += any(_names_any(names_in(cell, positions), positions) for cell in cells[first + 1 :])
    return pairs, headers, naming


def read_conflicts(
    table: Table, positions: Mapping[str, int], header: Row | None = None
) -> NDArray[np.int32]:
    """Read the conflicts as pairs of positions. Warnings name every row and column that is not used.

    The header is searched for, unless it is given.

    Raises:
        InputError: A row does not name items in conflict, or a further column changes a row's meaning.
    """
    top = table.top()
    if not top:
        _log.warning("%s is empty, so it gives no conflicts.", table.title)
    header = header or _header(table, top, positions)
    if header:
        start = header[0] + 1
    else:  # Single cells that name no item are a title.
        titles = (len(_filled(cells)) == 1 and not _names_any(cells, positions) for _, cells in top)
        after_titles = top[-1][0] + 1 if top else 0
        start = next((row[0] for row, title in zip(top, titles, strict=True) if not title), after_titles)
    above = [row for row in top if row[0] < start]
    for number, cells in above:
        for cell in cells:
            table.refuse_error_value(number, cell)
    body = [row for row in top if row[0] >= start]
    if above and not header and not body:
        raise table.error(above[0][0], _not_a_pair(above[0][1]))
    columns = _columns(table, header, body, positions)
    headings = [text_of(cell) for cell in header[1]] if header else []
    for column in columns:
        if header and column < len(headings) and _OTHER_RELATION.fullmatch(headings[column]):
            cause = f"the heading {headings[column]!r} does not mean a conflict."
            raise table.error(header[0], f"{cause} If these are conflicts, call it 'conflicts'.")
    pairs = _pairs(table, dropwhile(lambda row: row[0] < start, table.rows()), headings, columns, positions)
    warn_of_rows(table, (row for row in above if not header or row[0] != header[0]))
    return pairs


def listed_conflicts(item: int, cell: Any, positions: Mapping[str, int]) -> list[int]:
    """Return the items that a cell lists as conflicts of ``item``. The caller adds the error's place."""
    others = []
    for name in names_in(cell, positions):
        if name not in positions:
            raise InputError(unknown_name(name, positions))
        if positions[name] == item:
            raise InputError(f"{name!r:.60} cannot be in conflict with itself.")
        others.append(positions[name])
    return others


def is_pair_heading(cell: str) -> bool:
    """Return whether a cell is a usual heading of a conflicts table, such as ``first`` or ``item 2``."""
    return bool(cell) and (bool(_HEADING.fullmatch(cell)) or meaning_of(cell) is Meaning.CONFLICTS)


def has_pair_headings(cells: list[str]) -> bool:
    """Return whether a row has two usual headings of a conflicts table."""
    return sum(map(is_pair_heading, cells)) >= 2


def _header(table: Table, top: _TextRows, positions: Mapping[str, int]) -> Row | None:
    """Find the header: a row of several cells above the first row that names an item."""
    candidates: _TextRows = []
    for number, cells in top:
        if cells == _PANDAS_HEADER and not candidates:
            return number, cells
        if _names_any(cells, positions):
            if not candidates and has_pair_headings(cells) and len(cells[0]) > 1:
                _log.warning("%s: read as a conflict, not as a header: it names items.", table.place(number))
            break
        if len(_filled(cells)) > 1:
            candidates.append((number, cells))
    for number, cells in candidates:
        if has_pair_headings(cells):
            return number, cells
    if not candidates:
        return None
    number, cells = candidates[0]
    _log.warning("%s: %s name no items, and are read as the header.", table.place(number), cells[:3])
    return number, cells


def _columns(
    table: Table, header: Row | None, body: _TextRows, positions: Mapping[str, int]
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
        if len(naming) == 1:
            naming += [k for k in filled if k != naming[0] and _lists_conflicts(text_of(header[1][k]))][:1]
        filled = naming if len(naming) == 2 else filled
    return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)


def _pairs(
    table: Table,
    rows: Iterable[Row],
    headings: list[str],
    columns: tuple[int, int],
    positions: Mapping[str, int],
) -> NDArray[np.int32]:
    left, right = columns
    # A cell beyond the headings would be a third name, or half of a name that holds the delimiter.
    width = max([left, right, *_filled(headings)]) + 1
    others = [column for column in range(width) if column not in columns]
    may_be_empty = right < len(headings) and _lists_conflicts(headings[right])
    further = _FurtherCells(table, headings, positions)
    ends = array("i")
    for number, cells in rows:
        try:
            first, second = positions[cells[left]], positions[cells[right]]
            is_plain = first != second and len(cells) <= width
        except (KeyError, IndexError, TypeError):
            is_plain = False
        if is_plain:
            ends.append(first)
            ends.append(second)
        else:
            texts = [text_of(cell) for cell in cells]
            if not any(texts) or (texts == headings and not _names_any(texts, positions)):
                continue
            if any(texts[width:]):
                raise table.error(number, _not_a_pair(texts))
            ends.extend(_irregular_row(table, (number, cells), columns, positions, may_be_empty))
        for column in others:
            if column < len(cells):
                further.check(number, column, text_of(cells[column]))
        if len(ends) > 2 * MAX_CONFLICTS:
            raise table.error(number, f"the conflicts pass the limit of {MAX_CONFLICTS:,}.")
    warn_of_columns(table, further.filled_columns())
    return np.array(ends, np.int32).reshape(-1, 2)


def _irregular_row(
    table: Table, row: Row, columns: tuple[int, int], positions: Mapping[str, int], may_be_empty: bool
) -> list[int]:
    """Read a row whose names need trimming or come as a list. Return the ends of its pairs in turn."""
    number, cells = row
    first, listed = (cells[column] if column < len(cells) else "" for column in columns)
    for cell in (first, listed):
        if text_of(cell) not in positions:
            table.refuse_error_value(number, cell)
    name = text_of(first)
    if not name or not (may_be_empty or names_in(listed, positions)):
        raise table.error(number, _not_a_pair([text_of(cell) for cell in cells]))
    if name not in positions:
        raise table.error(number, unknown_name(name, positions))
    try:
        others = listed_conflicts(positions[name], listed, positions)
    except InputError as error:
        raise table.error(number, error) from None
    return [end for other in others for end in (positions[name], other)]


class _FurtherCells:
    """Checks that the cells beside the two names only describe the conflict."""

    _DISTINCT_TEXTS_CHECKED = 1000

    def __init__(self, table: Table, headings: list[str], positions: Mapping[str, int]) -> None:
        self._table, self._headings, self._positions = table, dict(enumerate(headings)), positions
        self._texts: dict[int, set[str]] = {}

    def check(self, number: int, column: int, text: str) -> None:
        """Raise ``InputError`` if the cell is a third name, or a relation such as "requires"."""
        if not text or text in (seen := self._texts.setdefault(column, set())):
            return
        heading = self._headings.get(column, "")
        if is_commented_out(heading):
            return
        # A column of numbers without a heading is the index that pandas writes.
        if text in self._positions and (heading or not is_numeric(text)):
            raise self._table.error(number, "a conflict is two names, and this row has more.")
        if len(seen) < self._DISTINCT_TEXTS_CHECKED:
            seen.add(text)
            if _OTHER_RELATION.fullmatch(text):
                raise self._table.error(
                    number,
                    f"{column_name(column, heading)} says {text!r}, but every row is read as a conflict. "
                    "Delete the row, or put # before the heading to leave the column out.",
                )

    def filled_columns(self) -> list[tuple[int, str]]:
        """Return the index and heading of each column that had a filled cell."""
        return [(column, self._headings.get(column, "")) for column in sorted(self._texts)]


def _not_a_pair(cells: list[str]) -> str:
    return f"a conflict is two names, not {[cell for cell in cells if cell]!s:.80}."


def _lists_conflicts(heading: str) -> bool:
    """Return whether a heading announces each item's list of conflicts, which may be empty."""
    return meaning_of(heading) is Meaning.CONFLICTS and not re.search(r"[ _-]?[12]$|[ _-][abAB]$", heading)


def _filled(cells: Sequence[Any]) -> list[int]:
    return [column for column, cell in enumerate(cells) if text_of(cell)]


def _names_any(cells: Iterable[str], positions: Mapping[str, int]) -> bool:
    return any(cell in positions for cell in cells)
