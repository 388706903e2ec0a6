"""An instance from an items table and a conflicts table: delimited text, or sheets of a workbook."""

import logging
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances import archives, text
from instances.decimals import Number, scaled_instance
from instances.errors import InputError, NotAnInstanceError
from instances.instance import Instance
from instances.limits import MAX_CONFLICTS
from instances.options import ReadOptions
from instances.tables import workbook
from instances.tables.conflicts import likeness, read_conflicts
from instances.tables.items import Items, find_header, missing_column, read_items, stated_capacities
from instances.tables.table import Table, delimited, heading_of, text_of

_CONFLICTS_SHEET = re.compile(r"conflict|exclusion", re.IGNORECASE)
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")

_log = logging.getLogger(__name__)


def recognises(member: archives.Member, head: str) -> bool:
    """Return whether the file is a workbook, or text with the header of an items table."""
    if workbook.is_workbook(member):
        return True
    return "profit" in head.lower() and any(map(find_header, delimited(head, member.source)))


def near_miss(member: archives.Member, head: str) -> str | None:
    """Explain why a file that seems meant as a table is not recognised, or return None."""
    if member.source.lower().endswith(_OTHER_WORKBOOKS + workbook.SUFFIXES):
        return f"{member.source}: not a workbook that can be read. Save it as .xlsx, without a password."
    return missing_column(delimited(head, member.source))


def read(member: archives.Member, options: ReadOptions, needs_conflicts: bool) -> Instance:
    """Read a recognised file. With ``needs_conflicts``, a table of items alone is not an instance."""
    tables = tables_in(member)
    items_table = _items_table(tables, member.source)
    others = [table for table in tables if table.sheet != items_table.sheet and table.top()]
    if needs_conflicts and options.conflicts is None and not others and not _has_groups(items_table):
        raise LoneItemsError(
            f"{member.source}: an items table without a conflicts table named after it, "
            "as a-conflicts.csv is after a-items.csv"
        )
    items = read_items(items_table)
    if text.is_legacy(member.head) and items_table.sheet is None:
        _warn_of_code_page(items)
    sheet = _conflicts_sheet(others, items) if options.conflicts is None else None
    if options.conflicts is not None:
        pairs = conflicts_in(options.conflicts, items)
    else:
        pairs = read_conflicts(sheet, items.positions) if sheet else np.empty((0, 2), np.int32)
    return assemble(items, pairs, options.capacity, [table for table in others if table is not sheet])


class LoneItemsError(NotAnInstanceError):
    """An items table among other files, with nothing that says what its conflicts are."""


def tables_in(member: archives.Member) -> list[Table]:
    """Return the sheets of a workbook, or a text as one table for each possible delimiter."""
    if workbook.is_workbook(member):
        return workbook.sheets(member.read(), member.source)
    return delimited(text.decode(member.read(), member.source), member.source)


def conflicts_in(file: archives.Member | str | os.PathLike[str], items: Items) -> NDArray[np.int32]:
    """The pairs in a file of their own."""
    if isinstance(file, archives.Member):
        tables = tables_in(file)
    elif isinstance(file, str | os.PathLike):
        tables = tables_in(archives.only_member(os.fspath(file)))
    else:
        raise InputError(f"conflicts: expected the path of a table, not {file!r:.60}.")
    if tables and tables[0].sheet is None:
        table: Table | None = max(tables, key=lambda table: likeness(table, items.positions))
    else:
        table = _conflicts_sheet([table for table in tables if not find_header(table)], items)
    if table is None:
        raise InputError(f"{getattr(file, 'source', file)}: the workbook has no sheet of conflicts.")
    return read_conflicts(table, items.positions)


def assemble(
    items: Items, pairs: NDArray[np.int32], capacity: Number | None, other_sheets: Sequence[Table] = ()
) -> Instance:
    """The instance, with the conflicts of the groups added, and ``capacity`` or else the one stated."""
    if capacity is None:
        capacity = _stated_capacity(items, other_sheets)
    conflicts = np.concatenate([pairs, *items.group_pairs()])
    if len(conflicts) > MAX_CONFLICTS:
        raise InputError(f"{items.table.source}: the conflicts pass the limit of {MAX_CONFLICTS:,}.")
    return scaled_instance(
        items.profits, items.weights, capacity, conflicts, list(items.positions), items.place
    )


def _items_table(tables: list[Table], source: str) -> Table:
    found = [table for table in tables if find_header(table)]
    if not found:
        raise NotAnInstanceError(
            missing_column(tables) or f"{source}: no sheet has the columns name, profit and weight."
        )
    if found[0].sheet is None:
        return found[0]
    return _the_only([table for table in found if heading_of(table.sheet) == "item"] or found, "items")


def _conflicts_sheet(sheets: list[Table], items: Items) -> Table | None:
    """The sheet that is called so, or else that names items, or else the one that is left."""
    left = [sheet for sheet in sheets if not find_header(sheet)]
    found = (
        [sheet for sheet in left if _CONFLICTS_SHEET.search(sheet.sheet or "")]
        or [sheet for sheet in left if likeness(sheet, items.positions)[0]]
        or [sheet for sheet in left if _has_pairs(sheet) and not stated_capacities(sheet)]
    )
    return _the_only(found, "conflicts") if found else None


def _the_only(sheets: list[Table], what: str) -> Table:
    exact = [sheet for sheet in sheets if text_of(sheet.sheet).lower() == what] or sheets
    if len(exact) > 1:
        names = " and ".join(repr(sheet.sheet) for sheet in exact[:2])
        raise InputError(
            f"{sheets[0].source}: the sheets {names} may both hold the {what}. Call one {what!r}."
        )
    return exact[0]


def _has_pairs(sheet: Table) -> bool:
    return any(sum(map(bool, cells)) > 1 for _, cells in sheet.top())


def _has_groups(table: Table) -> bool:
    header = find_header(table)
    return header is not None and any(heading.startswith("group") for heading in header[1])


def _stated_capacity(items: Items, other_sheets: Sequence[Table]) -> Number:
    cells: list[tuple[Table, int, Any]] = [(items.table, *stated) for stated in items.capacities]
    cells += [(sheet, *stated) for sheet in other_sheets for stated in stated_capacities(sheet)]
    capacity = None
    for table, number, cell in cells:
        try:
            value = items.notation.number(cell, "capacity")
        except InputError as error:
            raise table.error(number, error) from None
        if capacity not in (None, value):
            raise table.error(number, f"the capacity is {value} here and {capacity} before.")
        capacity = value
    if capacity is None:
        raise InputError(
            f"{items.table.source}: the capacity is missing. Give --capacity (in Python or a study file: "
            "capacity = ...), or write 'capacity' and its value in a row above the header."
        )
    return capacity


def _warn_of_code_page(items: Items) -> None:
    if name := next((name for name in items.positions if not name.isascii()), None):
        _log.warning(
            "%s is not in UTF-8. If a name such as %r looks wrong, save it as CSV UTF-8.",
            items.table.source,
            name,
        )
