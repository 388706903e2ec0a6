"""Read the sheets of an Excel workbook as tables, after checking that they will fit in memory."""

import re
from functools import partial
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import ParseError

from instances import archives
from instances.errors import InputError
from instances.limits import MAX_CELLS, MAX_FILE_BYTES
from instances.tables.error_cells import Errors, column_number, errors_by_sheet
from instances.tables.table import Table
from instances.text import too_large

SUFFIXES = (".xlsx", ".xlsm")

# These skip self-closing cells, which hold only a style and are not loaded.
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})[0-9][^<>]*+(?<!/)>""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*+([0-9]{1,18})[^<>]*+(?<!/)>""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s>/]")
_SHARED_TEXT_USE = re.compile(rb"""\st=["']s["'][^<>]*+>\s*+<(?:\w+:)?v>([0-9]{1,9})<""")
_ANNOUNCED_TEXTS = re.compile(rb"""uniqueCount\s*=\s*["']([0-9]{1,30})""")


def is_workbook(member: archives.Member) -> bool:
    return member.head.startswith(b"PK") and member.source.lower().endswith(SUFFIXES)


def sheets(data: bytes, source: str) -> list[Table]:
    """Return all worksheets, including hidden ones.

    A formula gives the result that was saved with it. An error, or a formula without a result, gives a
    ``CellError``.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    parts = _parts(data, source)
    _check_size(parts, source)
    tables = []
    try:
        errors = errors_by_sheet(parts)
        book = CalamineWorkbook.from_filelike(BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                cells = _with_errors(
                    sheet.to_python(skip_empty_area=False), errors.get(about.name, {}), source
                )
                rows = partial(enumerate, _unmerged(cells, sheet.merged_cell_ranges or []), 1)
                tables.append(Table(source, rows, about.name, about.visible != SheetVisibleEnum.Visible))
    except (CalamineError, ParseError) as error:
        raise InputError(f"{source}: the workbook is damaged ({error}).") from None
    return tables


def _with_errors(cells: list[list[Any]], errors: Errors, source: str) -> list[list[Any]]:
    """Put the errors into the grid, which calamine may have ended before them."""
    height, width = (max((place[axis] + 1 for place in errors), default=0) for axis in (0, 1))
    if height * width > MAX_CELLS:
        raise too_large(source)
    cells += [[] for _ in range(height - len(cells))]
    for (row, column), error in errors.items():
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = error
    return cells


def _unmerged(
    cells: list[list[Any]], merged: list[tuple[tuple[int, int], tuple[int, int]]]
) -> list[list[Any]]:
    """Copy the value of a vertically merged cell, such as a group's label, to each of its rows."""
    for (top, left), (bottom, _) in merged:
        for row in cells[top + 1 : bottom + 1]:
            if left < min(len(row), len(cells[top])):
                row[left] = cells[top][left]
    return cells


def _parts(data: bytes, source: str) -> dict[str, bytes]:
    """Return the files in the workbook's zip by their paths, within the size limit."""
    parts, size = {}, 0
    for part in archives.zip_members(data, source):
        parts[part.source] = part.read()
        size += len(parts[part.source])
        if size > MAX_FILE_BYTES:
            raise too_large(source)
    return parts


def _check_size(parts: dict[str, bytes], source: str) -> None:
    """Raise ``InputError`` if loading the workbook would take too much memory.

    calamine loads each sheet as a full rectangle, in which each cell has its own copy of a shared string.
    """
    grids = [content for content in parts.values() if b"sheetData" in content]
    if (area := sum(map(_area, grids))) > MAX_CELLS:
        raise InputError(
            f"{source}: the sheets span {area:,} cells, above the limit of {MAX_CELLS:,}. "
            "Delete what lies far from the tables, or save them as CSV."
        )
    shared = b"".join(
        content for name, content in parts.items() if name.lower().endswith("sharedstrings.xml")
    )
    announced = _ANNOUNCED_TEXTS.search(shared)
    if (announced and int(announced[1]) > MAX_CELLS) or _copied_text(shared, grids, area) > MAX_FILE_BYTES:
        raise too_large(source)


def _area(grid: bytes) -> int:
    """Return the number of cells from A1 to a sheet's last row and column."""
    columns = (column_number(letters.decode()) for letters in set(_COLUMN.findall(grid)))
    return max(columns, default=1) * max(map(int, set(_ROW.findall(grid))), default=0)


def _copied_text(shared: bytes, grids: list[bytes], area: int) -> int:
    """Return an upper bound on the bytes that the copies of the shared strings take."""
    lengths = [len(text) for text in _SHARED_TEXT.split(shared)[1:]]
    if (at_most := area * max(lengths, default=0)) <= MAX_FILE_BYTES:
        return at_most
    uses = (int(index) for grid in grids for index in _SHARED_TEXT_USE.findall(grid))
    return sum(lengths[index] for index in uses if index < len(lengths))
