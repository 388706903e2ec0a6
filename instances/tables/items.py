"""The items table: names, profits and weights, and perhaps groups and the capacity."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.decimals import Notation, Number
from instances.errors import InputError
from instances.limits import MAX_CONFLICTS, MAX_ITEMS
from instances.pairs import pairs_within
from instances.tables.table import Row, Table, heading_of, text_of

REQUIRED = ("name", "profit", "weight")
_GROUP = re.compile(r"group[ _]?([0-9]*|label)")
_NO_GROUP = {"", "-", "\u2013", "\u2014"}
_PERHAPS_NO_GROUP = {"n/a", "#n/a", "none", "null", "nan"}
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_CAPACITY_IN_ONE_CELL = re.compile(r"capacity\s*[:=]\s*(\S.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Items:
    table: Table
    numbers: list[int]
    """Of each item's row."""
    positions: dict[str, int]
    """By name, in the table's order."""
    profits: list[Number]
    weights: list[Number]
    notation: Notation
    groups: list[list[int]] | None
    """None if the table has no such column."""
    capacities: list[tuple[int, Any]]
    """The cells that state a capacity, unread, each with the number of its row."""

    def place(self, item: int) -> str:
        return self.table.place(self.numbers[item])

    def group_pairs(self) -> list[NDArray[np.int32]]:
        """The conflicts that allow at most one item of each group."""
        groups = self.groups or []
        count = sum(len(group) * (len(group) - 1) // 2 for group in groups)
        if count > MAX_CONFLICTS:
            largest = max(groups, key=len)
            raise InputError(
                f"{self.place(largest[0])}: this group has {len(largest):,} items, and the groups make "
                f"{count:,} conflicts, above the limit of {MAX_CONFLICTS:,}."
            )
        return [pairs_within(group) for group in groups if len(group) > 1]


def find_header(table: Table, required: Iterable[str] = REQUIRED) -> tuple[int, list[str]] | None:
    """Return the row number and headings of the first row that has the required headings, or None."""
    for number, cells in table.top():
        headings = [heading_of(cell) for cell in cells]
        if set(required) <= set(headings):
            return number, headings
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
    """Read the items of a table in which ``find_header`` finds a header."""
    header = find_header(table)
    assert header
    header_number, headings = header
    for heading in REQUIRED:
        if headings.count(heading) > 1:
            raise table.error(header_number, f"there are two columns called {heading!r}.")
    rows = list(_body(table, header_number, headings))
    numbers = [number for number, _ in rows]
    columns = [[cells[column] for _, cells in rows] for column in range(len(headings))]
    names, profit_cells, weight_cells = (columns[headings.index(heading)] for heading in REQUIRED)
    notation = Notation.of(profit_cells + weight_cells, table.decimal_point)
    profits = _numbers(table, zip(numbers, profit_cells, strict=True), notation, "profit")
    weights = _numbers(table, zip(numbers, weight_cells, strict=True), notation, "weight")
    if len(rows) > 2 and _is_total(names[-1], profits, weights):
        del numbers[-1], profits[-1], weights[-1]
    if not numbers:
        raise table.error(header_number, "there are no items below the header.")
    labels = [column for heading, column in zip(headings, columns, strict=True) if _GROUP.fullmatch(heading)]
    groups = [group for column in labels for group in _groups(table, numbers, column)] if labels else None
    capacities = stated_capacities(table, before=header_number)
    if "capacity" in headings:
        cells = zip(numbers, columns[headings.index("capacity")], strict=False)
        capacities += [(number, cell) for number, cell in cells if text_of(cell)]
    return Items(
        table, numbers, _positions(table, numbers, names), profits, weights, notation, groups, capacities
    )


def stated_capacities(table: Table, before: int | None = None) -> list[tuple[int, Any]]:
    """Find the values labelled ``capacity`` in the top rows: in the same cell, to the right, or below."""
    last = max((number for number, _ in table.top() if before is None or number < before), default=None)
    rows: list[Row] = []
    for row in table.filled_rows():
        if last is None or row[0] > last:
            break
        rows.append(row)
    found = []
    for (number, cells), (_, below) in pairwise([*rows, (0, [])]):
        for column, cell in enumerate(cells):
            if match := _CAPACITY_IN_ONE_CELL.fullmatch(text_of(cell)):
                # In a comma-separated line, a decimal comma has cut the number in two.
                found.append((number, ",".join([match[1], *_digits_after(cells, column)])))
            elif heading_of(cell) == "capacity":
                beside = [*cells[column + 1 : column + 2], *below[column : column + 1]]
                values = [value for value in beside if re.search("[0-9]", text_of(value))]
                found += [(number, value) for value in values[:1]]
    return found


def _digits_after(cells: Sequence[Any], column: int) -> list[str]:
    return [cell for cell in cells[column + 1 : column + 2] if isinstance(cell, str) and cell.isdigit()]


def _body(table: Table, header_number: int, headings: list[str]) -> Iterator[Row]:
    """The rows below the header, each as wide as it. A header that is repeated is passed over."""
    width, count = len(headings), 0
    required = [headings.index(heading) for heading in REQUIRED]
    named_width = max(column for column, heading in enumerate(headings) if heading) + 1
    for number, cells in dropwhile(lambda row: row[0] <= header_number, table.filled_rows()):
        if table.row_word == "line" and any(map(text_of, cells[named_width:])):
            raise table.error(
                number,
                f"{len(cells)} cells under {named_width} headings. "
                "Put quotation marks around a name or number that holds the separator.",
            )
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        if text_of(cells[required[1]])[:1] in "pP":
            found = tuple(heading_of(cells[column]) for column in required)
            if found == REQUIRED or (table.sheet is not None and not any(found)):
                continue
        if (count := count + 1) > MAX_ITEMS:
            raise table.error(number, f"the items pass the limit of {MAX_ITEMS:,}.")
        yield number, cells


def _numbers(table: Table, cells: Iterable[tuple[int, Any]], notation: Notation, what: str) -> list[Number]:
    values = []
    for number, cell in cells:
        try:
            values.append(notation.number(cell, what))
        except InputError as error:
            raise table.error(number, error) from None
    return values


def _is_total(name: Any, profits: list[Number], weights: list[Number]) -> bool:
    adds_up = all(sum(values[:-1]) == values[-1] for values in (profits, weights))
    return adds_up and bool(_TOTAL.fullmatch(text_of(name) or "total"))


def _positions(table: Table, numbers: list[int], names: list[Any]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, (number, name) in enumerate(zip(numbers, map(text_of, names), strict=False)):
        if not name:
            raise table.error(number, "the name is missing.")
        if (first := positions.setdefault(name, position)) != position:
            cause = f"the name {name!r:.60} is repeated; it is also in {table.row_word} {numbers[first]}."
            raise table.error(number, cause)
    return positions


def _groups(table: Table, numbers: list[int], labels: list[Any]) -> Iterable[list[int]]:
    groups: dict[str, list[int]] = {}
    for position, (number, label) in enumerate(zip(numbers, map(text_of, labels), strict=False)):
        if label.lower() in _PERHAPS_NO_GROUP:
            raise table.error(
                number, f"the group {label!r} is ambiguous. For no group, leave the cell empty."
            )
        if label not in _NO_GROUP:
            groups.setdefault(label, []).append(position)
    spellings: dict[str, str] = {}
    for label, members in groups.items():
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if (earlier := spellings.setdefault(plain, label)) != label:
            raise table.error(
                numbers[members[0]],
                f"the group {label!r} is ambiguous beside {earlier!r}. "
                "Spell them alike if they are one group, and else give one another label.",
            )
    return groups.values()
