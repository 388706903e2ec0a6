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
"""A row's number as the user sees it, and its cells. An empty cell is the empty string."""

TOP_ROWS = 50
"""The number of non-blank rows that are searched for a header."""
_DELIMITERS = ",;\t| "
_MAX_LINES = MAX_CONFLICTS + TOP_ROWS
_UNIT = re.compile(r"[(\[].*")
_MARKDOWN_FENCE = re.compile(r"```\w*")
_ERROR_VALUE = re.compile(r"#(N/A|N/D|NV|[¡¿]?[^\W\d_a-z]{3,}[/0]*[!?])|#{3,}|Err:[0-9]{3}")
"""How spreadsheets in various languages write an error to a text file."""


class CellError(str):
    """A cell of a workbook that holds an error value, or a formula without a saved result."""


NO_RESULT = CellError("#UNCALCULATED!")


@dataclass(frozen=True, eq=False)
class Table:
    """A delimited text, a sheet or a data frame, as numbered rows of cells."""

    source: str
    rows: Callable[[], Iterator[Row]]
    """Returns a new iterator over all rows."""
    sheet: str | None = None
    is_hidden: bool = False
    delimiter: str = ""
    """The delimiter of a text file. Sheets and data frames have none."""
    decimal_point: bool = False
    """Whether the text 1.234 has decimals when no other cell shows the table's notation."""

    @property
    def title(self) -> str:
        """The file and sheet, for a message."""
        return self.source if self.sheet is None else f"{self.source}, sheet {self.sheet!r}"

    @property
    def row_word(self) -> str:
        return "line" if self.delimiter else "row"

    def place(self, number: int) -> str:
        """Return the file, sheet and row, for a message."""
        return f"{self.title}, {self.row_word} {number}"

    def error(self, number: int, cause: object) -> InputError:
        return InputError(f"{self.place(number)}: {cause}")

    def refuse_error_value(self, number: int, cell: Any) -> None:
        """Raise ``InputError`` if a cell that is needed holds a spreadsheet's error instead of a value."""
        if text_of(cell) == NO_RESULT:
            raise self.error(
                number,
                "a formula has no saved result. Open the workbook in a spreadsheet program and save it.",
            )
        if is_error(cell):
            raise self.error(
                number, f"a cell holds the error {text_of(cell)}. Correct it, or empty the cell."
            )

    def filled_rows(self) -> Iterator[Row]:
        return (row for row in self.rows() if any(map(text_of, row[1])))

    def top(self) -> list[tuple[int, list[str]]]:
        """Return the first ``TOP_ROWS`` non-blank rows as text, stopping early at a row that is invalid."""
        found = []
        try:
            for number, cells in islice(self.filled_rows(), TOP_ROWS):
                found.append((number, [text_of(cell) for cell in cells]))
        except InputError:
            pass
        return found


def delimited(text: str, source: str) -> list[Table]:
    """Return the text as a table, once for each delimiter that it may have."""
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"{source}: the table has more lines than the limit of {MAX_CONFLICTS:,}.")
    data = text.encode()  # StringIO would hold four bytes for each character
    return [
        Table(source, partial(_rows, data, source, mark), delimiter=mark, decimal_point=mark in ", ")
        for mark in _DELIMITERS
    ]


def text_of(cell: Any) -> str:
    """Return a cell as trimmed text. The number 7.0 becomes "7", as a spreadsheet shows it."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    if isinstance(cell, float):
        return str(int(cell) if cell.is_integer() else exact(cell) or cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat().removesuffix("T00:00:00")
    return "" if cell is None else str(cell)


def is_error(cell: Any) -> bool:
    """Return whether a cell holds a spreadsheet's error value, such as #REF!."""
    return isinstance(cell, CellError) or (
        isinstance(cell, str) and bool(_ERROR_VALUE.fullmatch(cell.strip()))
    )


def heading_of(cell: Any) -> str:
    """Normalise a heading: lower case, without a plural s and without a unit in brackets."""
    return _UNIT.sub("", text_of(cell)).strip(" :=\"'\u00a0").lower().removesuffix("s")


def _rows(data: bytes, source: str, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _has_unclosed_quote(data, cells):
                raise csv.Error("a quotation mark is never closed")
            if cells and not (len(cells) == 1 and _MARKDOWN_FENCE.fullmatch(cells[0])):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {start}: not valid CSV ({error}).") from None


def _has_unclosed_quote(data: bytes, cells: list[str]) -> bool:
    """Return whether the row's last cell opens a quotation that runs to the end of the file.

    ``csv.reader(strict=True)`` would detect this, but it also refuses a blank after a closing quote.
    """
    return data.endswith(b'"' + cells[-1].replace('"', '""').encode())
