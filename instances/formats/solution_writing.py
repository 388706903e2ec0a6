"""Write a solution in the user's units and names: as JSON, or as a table of the chosen items."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.instance import Instance

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_UNSUPPORTED_SUFFIXES = (".xls", ".xlsm", ".ods")
# A spreadsheet would run text that starts with one of these, unless an apostrophe goes first.
_FORMULA_STARTS = tuple("=+-@'\t\r")
# In a workbook, _xHHHH_ stands for a character. That escapes what XML cannot hold or would change, and
# also the underscore of any text that looks like such an escape.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_LONGEST_CELL = 32_767


def json_line(fields: Mapping[str, Any]) -> str:
    """Format the fields as a JSON object on one line, keeping all digits of a Decimal."""
    entries = (
        f"{json.dumps(key)}: {f'{value:f}' if isinstance(value, Decimal) else json.dumps(value)}"
        for key, value in fields.items()
    )
    return "{" + ", ".join(entries) + "}"


def check_suffix(path: Path) -> None:
    """Raise ``InputError`` if the file name asks for a spreadsheet format that cannot be written."""
    if path.suffix.lower() in _UNSUPPORTED_SUFFIXES:
        raise InputError(f"{path}: a solution is written as .json, .csv, .tsv or .xlsx.")


def solution_bytes(path: Path, instance: Instance, items: Iterable[int], fields: Mapping[str, Any]) -> bytes:
    """Return a solution file's bytes: a table of ``items`` for .csv, .tsv or .xlsx, else JSON ``fields``."""
    check_suffix(path)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        items = list(items)
        if instance.names and any(len(_escaped(instance.names[item])) > _LONGEST_CELL for item in items):
            raise InputError(
                f"{path}: a name is too long for a workbook's cell. Write .csv or .json instead."
            )
        return _workbook(item_rows(instance, items))
    if suffix in _DELIMITERS:
        return _delimited(item_rows(instance, items), _DELIMITERS[suffix])
    return (json_line(fields) + "\n").encode()


def item_rows(instance: Instance, items: Iterable[int]) -> list[list[Any]]:
    """Return a header row, followed by a row for each item."""
    units, names = instance.units, instance.names
    rows: list[list[Any]] = [[*(["name"] if names else []), "profit", "weight", "item"]]
    for item in items:
        values = units.profit(instance.profits[item]), units.weight(instance.weights[item])
        rows.append([*([names[item]] if names else []), *values, item])
    return rows


def _delimited(rows: list[list[Any]], delimiter: str) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
            return f"'{value}"
        return f"{value:f}" if isinstance(value, Decimal) else value

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows([cell(value) for value in row] for row in rows)
    text = buffer.getvalue()
    # Without a byte-order mark, Excel takes UTF-8 for its own code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _escaped(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda mark: f"_x{ord(mark[0]):04X}_", text)


def _workbook(rows: list[list[Any]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("solution")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, _escaped(value))
        text.data_type, text.number_format = "s", "@"
        return text

    for row in rows:
        sheet.append([cell(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
