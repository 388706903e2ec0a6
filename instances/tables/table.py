"""Rows of cells, whether they come from delimited text, a sheet or a data frame."""

import csv
import datetime
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from instances.errors import InputError
from instances.limits import MAX_CONFLICTS
from instances.units import exact

Row = tuple[int, Sequence[Any]]
"""A row's number, as its file counts, and its cells. An empty cell is an empty text."""

TOP_ROWS = 50
"""A header is looked for among this many rows that are not blank."""
_DELIMITERS = ",;\t| "
_MAX_LINES = MAX_CONFLICTS + TOP_ROWS
_UNIT = re.compile(r"[(\[].*")


@dataclass(frozen=True)
class Table:
    source: str
    rows: Callable[[], Iterator[Row]]
    """Gives the rows from the first, each time that it is called."""
    sheet: str | None = None
    row_word: str = "row"
    decimal_point: bool = False
    """Whether 1.234 in a text is taken to have decimals, where no other cell tells."""

    def place(self, number: int) -> str:
        sheet = "" if self.sheet is None else f", sheet {self.sheet!r}"
        return f"{self.source}{sheet}, {self.row_word} {number}"

    def error(self, number: int, cause: object) -> InputError:
        return InputError(f"{self.place(number)}: {cause}")

    def filled_rows(self) -> Iterator[Row]:
        return (row for row in self.rows() if any(map(text_of, row[1])))

    def top(self) -> list[tuple[int, list[str]]]:
        """The first rows that are not blank, as text, as far as they can be read."""
        found = []
        try:
            for number, cells in islice(self.filled_rows(), TOP_ROWS):
                found.append((number, [text_of(cell) for cell in cells]))
        except InputError:
            pass
        return found


def delimited(text: str, source: str) -> list[Table]:
    """The text as a table, once for each delimiter that it may have."""
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"{source}: the table has more lines than the limit of {MAX_CONFLICTS:,}.")
    data = text.encode()  # StringIO would hold four bytes for each character
    return [
        Table(source, partial(_rows, data, source, mark), row_word="line", decimal_point=mark in ", ")
        for mark in _DELIMITERS
    ]


def text_of(cell: Any) -> str:
    """A cell as a name. A number that a spreadsheet holds as 7.0 is shown there, and named here, as 7."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    if isinstance(cell, float):
        return str(int(cell) if cell.is_integer() else exact(cell) or cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat().removesuffix("T00:00:00")
    return "" if cell is None else str(cell)


def heading_of(cell: Any) -> str:
    """A heading without its letter case, its plural, and a unit in brackets."""
    return _UNIT.sub("", text_of(cell)).strip(" :=\"'\u00a0").lower().removesuffix("s")


def _rows(data: bytes, source: str, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_the_end(data, cells):
                raise csv.Error("a quotation mark is never closed")
            if cells:
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {start}: not valid CSV ({error}).") from None


def _swallows_the_end(data: bytes, cells: list[str]) -> bool:
    """The strict reader would notice, but it also refuses a blank after a closing quotation mark."""
    return data.endswith(b'"' + cells[-1].replace('"', '""').encode())
