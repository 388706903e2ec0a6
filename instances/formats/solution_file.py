"""Read a solution: the JSON of ``solve``, a table of the chosen items, or a list of 0-based positions."""

import logging
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import Any

from instances import archives
from instances.decimals import Number, parse_number
from instances.errors import InputError
from instances.formats import plain_json
from instances.formats.numbers import Numbers, blank_comments, integer_of
from instances.instance import Instance
from instances.limits import MAX_TOTAL
from instances.solution import InfeasibleError, Solution, check_solution
from instances.tables import workbook
from instances.tables.items import find_header
from instances.tables.names import unknown_name
from instances.tables.sheets import warn_of_sheets
from instances.tables.table import CellError, Table, delimited, heading_of, text_of
from instances.tables.unused import warn_of_columns, warn_of_rows
from instances.tables.vocabulary import means_total
from instances.text import decode
from instances.units import decimals_of, exact

_SEPARATORS = str.maketrans(",;", "  ")
# In a CSV file, an apostrophe keeps a spreadsheet from running a name as a formula.
_APOSTROPHE = re.compile(r"^'(?=[=+@'-])")
_COLUMNS = ("name", "profit", "weight", "item")
_JSON_KEY = re.compile(r'[{,\n][^\S\n]*+"(?:items|names)"\s*+:\s*+\[', re.IGNORECASE)
_LETTER = re.compile(r"[a-z]", re.IGNORECASE)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Claim:
    """A solution as a file states it, not yet checked. Its totals are in the user's units."""

    items: list[int] | None
    profit: Number | None = None
    weight: Number | None = None
    names: list[str] | None = None
    """Names take precedence over ``items``, so a solution stays valid when the items table is sorted."""
    ends_in_total: bool = False
    """Whether the last row of a table is named like a total. It is one, unless an item has that name."""

    def check(self, instance: Instance) -> Solution:
        """Return the checked solution. Raise ``InfeasibleError`` if it is infeasible or a total is wrong."""
        solution = check_solution(instance, self.positions(instance))
        totals = (
            ("profit", self.profit, instance.units.profit(solution.profit)),
            ("weight", self.weight, instance.units.weight(solution.weight)),
        )
        for what, stated, actual in totals:
            if stated is not None and not _agree(stated, actual):
                raise InfeasibleError(f"the stated {what} is {stated}, but the items add up to {actual:f}.")
        return solution

    def positions(self, instance: Instance) -> list[int]:
        """Return the chosen items' positions, looked up by name if both solution and instance have names."""
        if self.names is not None and instance.names is not None:
            if self.ends_in_total and self.names[-1] not in instance.names:
                _log.warning("The solution's last row, %r, is skipped as a total.", self.names[-1])
                return Claim(self.items and self.items[:-1], names=self.names[:-1]).positions(instance)
            if self._positions_match_names(instance.names):
                return self.items or []
            found = _positions_of(self.names, instance.names)
            if self.items is not None and len(self.items) != len(found):
                raise InfeasibleError(f"there are {len(found)} names, but {len(self.items)} positions.")
            return found
        if self.items is None:
            raise InfeasibleError(
                "the solution lists names, but the instance's items have no names. List 0-based positions."
            )
        return self.items

    def _positions_match_names(self, known: tuple[str, ...]) -> bool:
        """Return whether each position has its stated name. This tells apart names that trim alike."""
        if self.items is None or self.names is None or not all(0 <= item < len(known) for item in self.items):
            return False
        return [_as_read(known[item]) for item in self.items] == list(map(_as_read, self.names))


def read_solution(path: str | Path) -> Claim:
    """Read a solution from a text file or a workbook."""
    member = archives.only_member(path)
    if not workbook.is_workbook(member):
        return parse_solution(decode(member.read(), member.source), member.source)
    claim = _from_tables(workbook.sheets(member.read(), member.source))
    if claim is None:
        raise InputError(f"{path}: no sheet has a column 'name' or 'item'.")
    return claim


def parse_solution(text: str, source: str) -> Claim:
    """Parse a solution: JSON, a table, or positions separated by blanks, commas or semicolons."""
    if not text.strip():
        # More likely a solver that failed than one that chose nothing.
        raise InputError(f"{source}: the file is empty. Write [] for a solution without items.")
    text = plain_json.unwrapped(text)
    # Below any other first line, JSON must not be mistaken for a table with the heading "items".
    if text.lstrip().startswith(("{", "[")) or _JSON_KEY.search(text):
        return claim_of(plain_json.load(text, source, parse_float=Decimal), source)
    listed = blank_comments(text)
    if _LETTER.search(listed) and (claim := _from_tables(delimited(text, source))):
        return claim
    return Claim(Numbers(listed.translate(_SEPARATORS), source).values.tolist())


def claim_of(document: Any, source: str) -> Claim:
    """Convert a list of positions or names, or a mapping like the JSON of ``solve``, to a claim."""
    fields = (
        {"items": document} if isinstance(document, list) else {k.lower(): v for k, v in document.items()}
    )
    items, names = (
        list(fields[key]) if isinstance(fields.get(key), list | tuple) else None for key in ("items", "names")
    )
    if items and names is None and all(isinstance(item, str) for item in items):
        # Strings are names if the instance has names, and otherwise quoted positions.
        names, items = items, items if all(item.strip().isdigit() for item in items) else None
    if items is None and names is None:
        raise InputError(f"{source}: expected the key 'items' with a list of 0-based positions, or 'names'.")
    try:
        profit, weight = (
            None if fields.get(key) is None else parse_number(fields[key], key)
            for key in ("profit", "weight")
        )
        positions = None if items is None else [_position(item) for item in items]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Claim(positions, profit, weight, None if names is None else [text_of(name) for name in names])


def _from_tables(tables: list[Table]) -> Claim | None:
    for table in tables:
        if header := find_header(table, ["name"]) or find_header(table, ["item"]):
            warn_of_sheets([other for other in tables if other.sheet != table.sheet and other.top()])
            return _from_table(table, *header)
    return None


def _from_table(table: Table, header_number: int, titles: list[str]) -> Claim:
    """Read every row below the header as a chosen item, and warn of the rows and columns not used."""
    headings = [heading_of(title) for title in titles]
    warn_of_rows(table, takewhile(lambda row: row[0] < header_number, table.filled_rows()))
    further = [(k, title) for k, title in enumerate(titles) if title and headings[k] not in _COLUMNS]
    warn_of_columns(table, further, " Every row is read as a chosen item.")
    rows = list(dropwhile(lambda row: row[0] <= header_number, table.filled_rows()))

    def column(heading: str) -> list[str] | None:
        if heading not in headings:
            return None
        k = headings.index(heading)
        for number, cells in rows:
            if k < len(cells) and isinstance(cells[k], CellError):
                table.refuse_error_value(number, cells[k])
        return [text_of(cells[k]) if k < len(cells) else "" for _, cells in rows]

    names, cells = column("name"), column("item")
    if names and table.sheet is None:
        names = [_APOSTROPHE.sub("", name) for name in names]
    ends_in_total = means_total(names[-1]) if names else False
    if cells is not None and all(cell.isdecimal() for cell in cells):
        return Claim([integer_of(cell) for cell in cells], names=names, ends_in_total=ends_in_total)
    names = names or cells or []
    if "" in names:
        raise table.error(rows[names.index("")][0], "the name is missing.")
    return Claim(None, names=names, ends_in_total=ends_in_total)


def _position(value: Any) -> int:
    number = integer_of(value.strip()) if isinstance(value, str) else exact(value)
    if number is None or not -MAX_TOTAL <= number <= MAX_TOTAL or decimals_of(number):
        raise InputError(f"the position {value!s:.40} is not a whole number.")
    return int(number)


def _as_read(name: str) -> str:
    """Return a name as it comes back from a table, which trims cells and unifies line breaks."""
    return text_of(name).replace("\r\n", "\n").replace("\r", "\n")


def _positions_of(names: list[str], known: tuple[str, ...]) -> list[int]:
    position = {_as_read(name): k for k, name in enumerate(known)} | {name: k for k, name in enumerate(known)}
    for name in names:
        if name not in position:
            raise InfeasibleError(unknown_name(name, known))
    return [position[name] for name in names]


def _agree(stated: Number, actual: Decimal) -> bool:
    """Compare two totals: exactly, or to 15 digits if the stated one has decimals and may be a float."""
    return stated == actual or (bool(decimals_of(stated)) and exact(float(stated)) == exact(float(actual)))
