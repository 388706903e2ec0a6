"""Find a workbook's error cells and its formulas without a saved result, which calamine reads as empty."""

import re
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import PurePosixPath
from xml.etree import ElementTree

from instances.tables.table import NO_RESULT, CellError

_ERROR_OR_FORMULA = re.compile(rb"""\st\s*=\s*["']e["']|<(?:\w+:)?f[\s>/]""")
_ASKS_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")

Errors = dict[tuple[int, int], CellError]
"""Error cells by 0-based row and column."""


def errors_by_sheet(parts: Mapping[str, bytes]) -> dict[str, Errors]:
    """Return the error cells of each sheet that may have any. ``parts`` holds the files of the zip by path.

    Raises:
        ElementTree.ParseError: A part is not valid XML.
    """
    by_name = {PurePosixPath(path).name.lower(): content for path, content in parts.items()}
    if not any(map(_may_have_errors, parts.values())):
        return {}
    book = by_name.get("workbook.xml", b"")
    relations = ElementTree.fromstring(by_name.get("workbook.xml.rels", b""))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    found = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        relation = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        ending = "/" + targets.get(relation, "").lower().lstrip("./")
        grid = next((content for path, content in parts.items() if path.lower().endswith(ending)), b"")
        if _may_have_errors(grid):
            found[sheet.get("name", "")] = _errors(grid, bool(_ASKS_TO_RECALCULATE.search(book)))
    return found


def column_number(letters: str) -> int:
    """Return the 1-based number of a column such as ``AB``."""
    return sum((ord(letter) - ord("A") + 1) * 26**k for k, letter in enumerate(reversed(letters.upper())))


def _may_have_errors(part: bytes) -> bool:
    # A search for plain bytes is much faster than the pattern, and rules out most large sheets.
    return any(mark in part for mark in (b'"e"', b"'e'", b"<f", b":f")) and bool(
        _ERROR_OR_FORMULA.search(part)
    )


def _errors(grid: bytes, asks_to_recalculate: bool) -> Errors:
    errors, results = {}, {}
    for place, cell in _cells(grid):
        value, kind = cell.findtext("{*}v"), cell.get("t")
        if kind == "e":
            errors[place] = CellError(value or "#VALUE!")
        elif cell.find("{*}f") is not None:
            # A formula whose result is the empty text is saved with the type "str" and an empty value.
            if value or (kind == "str" and value is not None) or kind == "inlineStr":
                results[place] = value
            else:
                errors[place] = NO_RESULT
    # XlsxWriter does not calculate. It saves 0 for every formula, and asks the reader to recalculate.
    if asks_to_recalculate and set(results.values()) == {"0"}:
        errors |= dict.fromkeys(results, NO_RESULT)
    return errors


def _cells(grid: bytes) -> Iterator[tuple[tuple[int, int], ElementTree.Element]]:
    """Yield each cell's 0-based row and column, and its element. A cell need not state its place."""
    row = 0
    for _, element in ElementTree.iterparse(BytesIO(grid)):
        if element.tag.rpartition("}")[2] == "row":
            stated = element.get("r", "")
            row, column = int(stated) if re.fullmatch("[0-9]{1,7}", stated) else row + 1, 0
            for cell in element.iterfind("{*}c"):
                reference = _REFERENCE.fullmatch(cell.get("r", ""))
                row, column = (
                    (int(reference[2]), column_number(reference[1])) if reference else (row, column + 1)
                )
                yield (row - 1, column - 1), cell
            element.clear()
