"""Read an items table: names, profits and weights, and perhaps groups, conflicts and the capacity."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.decimals import Notation, Number
from instances.errors import InputError
from instances.limits import MAX_ITEMS
from instances.tables.capacity import StatedCapacity, find_capacities
from instances.tables.columns import Column, read_columns
from instances.tables.table import CellError, Row, Table, heading_of, is_error, text_of
from instances.tables.totals import find_totals
from instances.tables.unused import warn_of_rows

REQUIRED = ("name", "profit", "weight")


@dataclass(frozen=True)
class Items:
    """The content of an items table."""

    table: Table
    numbers: list[int]
    """The number of each item's row."""
    positions: dict[str, int]
    """Each item's position by its name, in the table's order."""
    profits: list[Number]
    weights: list[Number]
    notation: Notation
    conflicts: list[tuple[str, NDArray[np.int32]]]
    """For each column of groups or conflicts, its description for the user and its pairs."""
    capacities: list[StatedCapacity]

    def place(self, item: int) -> str:
        """Return the file, sheet and row of an item, for a message."""
        return self.table.place(self.numbers[item])


def find_header(table: Table, required: Iterable[str] = REQUIRED) -> tuple[int, list[str]] | None:
    """Return the number and the cells of the first row that has the required headings, or None."""
    for number, cells in table.top():
        if set(required) <= set(map(heading_of, cells)):
            return number, cells
    return None


def missing_column(tables: Iterable[Table]) -> str | None:
    """Return the error message for a header that lacks just one required column, or None."""
    for table in tables:
        for missing in REQUIRED:
            if header := find_header(table, set(REQUIRED) - {missing}):
                cause = f"an items table has the columns name, profit and weight; {missing!r} is missing."
                return str(table.error(header[0], cause))
    return None


def read_items(table: Table) -> Items:
    """Read a table in which ``find_header`` finds a header. Warnings name every row and column not used.

    Raises:
        InputError: A cell is invalid, or something that is not read looks like a constraint.
    """
    header = find_header(table)
    assert header
    header_number, titles = header
    headings = [heading_of(title) for title in titles]
    for heading in REQUIRED:
        if headings.count(heading) > 1:
            raise table.error(header_number, f"there are two columns called {heading!r}. Rename one.")
    required = [headings.index(heading) for heading in REQUIRED]
    above = list(takewhile(lambda row: row[0] < header_number, table.filled_rows()))
    capacities, above = find_capacities(table, above)
    body, without_item = _body(table, header_number, headings)
    capacities += _capacities_in_columns(table, headings, sorted(body + without_item, key=_number))
    stated_below, body = _capacity_rows(table, body, required)
    if body and _holds_units(body[0][1], required):
        above.append(body.pop(0))

    notation = Notation.of((cells[k] for _, cells in body for k in required[1:]), table.decimal_point)
    names = [text_of(cells[required[0]]) for _, cells in body]
    values = [
        [_number_or_none(cells[k], notation, what) for _, cells in body]
        for k, what in zip(required[1:], REQUIRED[1:], strict=True)
    ]
    totals = find_totals(table, list(map(_number, body)), names, values)
    kept = [row for row in range(len(body)) if row not in totals]
    if not kept:
        raise table.error(header_number, "there are no items below the header.")
    rows = [body[row] for row in kept]
    profits, weights = (
        [_parsed(table, body[row], k, notation, what) if column[row] is None else column[row] for row in kept]
        for column, k, what in zip(values, required[1:], REQUIRED[1:], strict=True)
    )
    positions = _positions(table, rows, required[0])

    used = {*required, *(k for k, heading in enumerate(headings) if heading == "capacity")}
    conflicts = read_columns(table, _further_columns(titles, used, rows, without_item), positions)
    unused = [(number, [c for k, c in enumerate(cells) if k not in used]) for number, cells in without_item]
    warn_of_rows(table, above + unused)
    warn_of_rows(table, (body[row] for row in sorted(totals)), "skipped as a total")
    numbers = list(map(_number, rows))
    return Items(table, numbers, positions, profits, weights, notation, conflicts, capacities + stated_below)


def _number(row: Row) -> int:
    return row[0]


def _body(table: Table, header_number: int, headings: list[str]) -> tuple[list[Row], list[Row]]:
    """Return the rows below the header that have a name, profit or weight, and those of a sheet that don't.

    Each row is at least as wide as the header. A repeated header is skipped.
    """
    body, without_item = list[Row](), list[Row]()
    required = [headings.index(heading) for heading in REQUIRED]
    named_width = max(column for column, heading in enumerate(headings) if heading) + 1
    for number, cells in dropwhile(lambda row: row[0] <= header_number, table.filled_rows()):
        if table.delimiter and any(map(text_of, cells[named_width:])):
            raise table.error(
                number,
                f"{len(cells)} cells under {named_width} headings. "
                "Put quotation marks around a name, number or list that holds the separator.",
            )
        if len(cells) < len(headings):
            cells = [*cells, *[""] * (len(headings) - len(cells))]
        if text_of(cells[required[1]])[:1] in ("", "p", "P"):
            found = tuple(heading_of(cells[column]) for column in required)
            if found == REQUIRED:
                _refuse_other_columns(table, (number, cells), headings)
                continue
            if table.sheet is not None and not any(text_of(cells[column]) for column in required):
                without_item.append((number, cells))
                continue
        if len(body) == MAX_ITEMS:
            raise table.error(number, f"the items pass the limit of {MAX_ITEMS:,}.")
        body.append((number, cells))
    return body, without_item


def _refuse_other_columns(table: Table, repeated_header: Row, headings: list[str]) -> None:
    number, cells = repeated_header
    for cell, heading in zip(cells, headings, strict=False):
        if heading and heading_of(cell) not in (heading, ""):
            cause = f"the header is repeated with another column, {text_of(cell)!r:.60}. Use one header."
            raise table.error(number, cause)


def _capacities_in_columns(table: Table, headings: list[str], rows: list[Row]) -> list[StatedCapacity]:
    columns = [k for k, heading in enumerate(headings) if heading == "capacity"]
    return [
        StatedCapacity(table, number, cells[k])
        for k in columns
        for number, cells in rows
        if text_of(cells[k])
    ]


def _capacity_rows(
    table: Table, body: list[Row], required: list[int]
) -> tuple[list[StatedCapacity], list[Row]]:
    """Separate the rows named ``capacity`` that hold one number from the other rows."""
    stated, others = [], []
    for number, cells in body:
        if text_of(cells[required[0]])[:8].lower() == "capacity":
            filled = [cell for cell in cells if text_of(cell)]
            if len(filled) == 2 and heading_of(filled[0]) == "capacity":
                stated.append(StatedCapacity(table, number, filled[1]))
                continue
        others.append((number, cells))
    return stated, others


def _holds_units(cells: Sequence[Any], required: list[int]) -> bool:
    """Return whether a row below the header gives the columns' units: it has neither a name nor numbers."""
    name, *values = (text_of(cells[column]) for column in required)
    has_no_name = not name.strip("-()[]") or name.lower().strip("()[]") in ("unit", "units")
    return has_no_name and not any(is_error(text) or any(map(str.isdigit, text)) for text in values)


def _number_or_none(cell: Any, notation: Notation, what: str) -> Any:
    """Parse a profit or weight, or return None: the row may be a total, which needs no valid numbers."""
    try:
        return notation.number(cell, what)
    except InputError:
        return None


def _parsed(table: Table, row: Row, column: int, notation: Notation, what: str) -> Number:
    """Parse a profit or weight, or raise an error that names the row."""
    number, cells = row
    table.refuse_error_value(number, cells[column])
    try:
        return notation.number(cells[column], what)
    except InputError as error:
        raise table.error(number, error) from None


def _positions(table: Table, rows: list[Row], column: int) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, (number, cells) in enumerate(rows):
        if isinstance(cells[column], CellError):  # As typed text, #N/A is a name like any other.
            table.refuse_error_value(number, cells[column])
        if not (name := text_of(cells[column])):
            raise table.error(number, "the name is missing.")
        if (first := positions.setdefault(name, position)) != position:
            cause = f"the name {name!r:.60} is repeated; it is also in {table.row_word} {rows[first][0]}."
            raise table.error(number, cause)
    return positions


def _further_columns(
    titles: list[str], used: set[int], item_rows: list[Row], without_item: list[Row]
) -> list[Column]:
    rows = [(*row, item) for item, row in enumerate(item_rows)] + [(*row, None) for row in without_item]
    width = max(len(cells) for _, cells, _ in rows)
    return [
        Column(
            k,
            titles[k] if k < len(titles) else "",
            [
                (number, item, cells[k])
                for number, cells, item in rows
                if k < len(cells) and text_of(cells[k])
            ],
        )
        for k in range(width)
        if k not in used
    ]
