"""Find the capacity that a table states outside its columns: above the header, or on a sheet of its own."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import Any

from instances.decimals import Notation, Number
from instances.errors import InputError
from instances.tables.table import Row, Table, heading_of, is_error, text_of

_IN_ONE_CELL = re.compile(r"capacity\s*(?:[(\[].*[)\]]\s*)?[:=]\s*(\S.*)", re.IGNORECASE)
_DELIMITERS_IN_NUMBERS = (",", " ")


@dataclass(frozen=True)
class StatedCapacity:
    """A cell that holds a capacity. It is parsed only if no capacity was given as an option."""

    table: Table
    number: int
    """The number of the row."""
    cell: Any
    is_cut: bool = False
    """Whether a delimiter may have split the number, in which case ``cell`` shows all its parts."""

    def value(self, notation: Notation) -> Number:
        """Parse the cell. Raise ``InputError`` with its place if it is not clearly one number."""
        self.table.refuse_error_value(self.number, self.cell)
        if self.is_cut:
            raise self.table.error(
                self.number,
                f"the capacity {self.cell!r:.60} may be one number or several cells. "
                "Write it without thousands separators and with a decimal point, or give --capacity.",
            )
        try:
            return notation.number(self.cell, "capacity")
        except InputError as error:
            raise self.table.error(self.number, error) from None


def find_capacities(table: Table, rows: Sequence[Row]) -> tuple[list[StatedCapacity], list[Row]]:
    """Find the values labelled ``capacity``: in the label's own cell, to its right, or below it.

    Returns:
        The capacities, and the rows with the cells of the labels and values emptied.
    """
    found, remaining = [], [(number, list(cells)) for number, cells in rows]
    for (number, cells), (_, below) in pairwise([*remaining, (0, [])]):
        for column, cell in enumerate(cells):
            if match := _IN_ONE_CELL.fullmatch(text_of(cell)):
                parts = [match[1], *_continuation(table, cells, column)]
                found.append(StatedCapacity(table, number, table.delimiter.join(parts)))
                cells[column : column + len(parts)] = [""] * len(parts)
            elif heading_of(cell) == "capacity":
                if _holds_value(cells, column + 1):
                    found.append(_take_value(table, number, cells, column + 1, may_be_cut=True))
                elif _holds_value(below, column):
                    has_next_label = any(map(text_of, cells[column + 1 : column + 2]))
                    found.append(_take_value(table, number, below, column, may_be_cut=not has_next_label))
                else:
                    continue
                cells[column] = ""
    return found, list(remaining)


def agreed_capacity(stated: Iterable[StatedCapacity], notation: Notation, source: str) -> Number:
    """Return the capacity on which all the cells agree. Raise ``InputError`` if there is none."""
    capacity = None
    for cell in stated:
        value = cell.value(notation)
        if capacity not in (None, value):
            cause = f"the capacity is {value} here and {capacity} before. Keep one, or give --capacity."
            raise cell.table.error(cell.number, cause)
        capacity = value
    if capacity is None:
        raise InputError(
            f"{source}: the capacity is missing. Give --capacity (in Python or a study file: "
            "capacity = ...), or write 'capacity' and its value in a row above the header."
        )
    return capacity


def _holds_value(cells: list[Any], column: int) -> bool:
    return column < len(cells) and bool(re.search("[0-9]", text_of(cells[column])) or is_error(cells[column]))


def _take_value(table: Table, number: int, cells: list[Any], column: int, may_be_cut: bool) -> StatedCapacity:
    """Return the capacity in a cell, and empty the cell."""
    value, cells[column] = cells[column], ""
    if may_be_cut and (rest := _continuation(table, cells, column)):
        return StatedCapacity(table, number, table.delimiter.join([value, *rest]), is_cut=True)
    return StatedCapacity(table, number, value)


def _continuation(table: Table, cells: list[Any], column: int) -> list[str]:
    """Return the next cells that may be the rest of a number, as 500.50 is in an unquoted 12,500.50."""
    if table.delimiter not in _DELIMITERS_IN_NUMBERS:
        return []
    return list(takewhile(lambda text: text[:1].isdigit(), map(text_of, cells[column + 1 :])))
