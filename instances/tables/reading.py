"""Read an instance from an items table and its conflicts, given as delimited text or as workbooks.

Every sheet, column and row is either used or named in a warning. Whatever looks like a constraint is
read or refused, because dropping it would give an infeasible plan.
"""

import logging
import os
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from instances import archives, text
from instances.decimals import scaled_instance
from instances.errors import InputError, NotAnInstanceError
from instances.instance import Instance
from instances.limits import MAX_CONFLICTS
from instances.options import ReadOptions, counted
from instances.pairs import sorted_pairs
from instances.tables import sheets, workbook
from instances.tables.capacity import StatedCapacity, agreed_capacity, find_capacities
from instances.tables.columns import holds_conflicts
from instances.tables.conflicts import delimiter_score, read_conflicts
from instances.tables.items import Items, find_header, missing_column, read_items
from instances.tables.table import TOP_ROWS, Table, delimited
from instances.tables.unused import warn_of_rows

Sources = list[tuple[str, NDArray[np.int32]]]
"""Conflicts, each array of pairs with a description of where it was read."""

_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")

_log = logging.getLogger(__name__)


class LoneItemsError(NotAnInstanceError):
    """Raised for an items table without any conflicts among other files. It may be a solution."""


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
    table = sheets.items_table(tables, member.source)
    others = [other for other in tables if other.sheet != table.sheet and other.top()]
    if needs_conflicts and options.conflicts is None and not others and not _has_conflict_columns(table):
        raise LoneItemsError(
            f"{member.source}: an items table without a conflicts table named after it, "
            "as a-conflicts.csv is after a-items.csv"
        )
    items = read_items(table)
    if text.is_legacy(member.head) and table.sheet is None:
        _warn_of_code_page(items)
    has_own_file = options.conflicts is not None and not _is_same_file(options.conflicts, member.source)
    must_find = options.conflicts is not None and not has_own_file
    chosen = sheets.conflict_sheets(others, items.positions, must_find) if others else []
    sources = [(sheet.title, read_conflicts(sheet, items.positions)) for sheet in chosen]
    if has_own_file and chosen:
        _log.warning("%s is read in addition to the conflicts table that was given.", chosen[0].title)
    if has_own_file or (must_find and not chosen):
        sources += conflicts_in(options.conflicts, items)
    stated = _account_for_sheets([sheet for sheet in others if sheet not in chosen], options)
    return assemble(items, sources, options, stated)


def tables_in(member: archives.Member) -> list[Table]:
    """Return the sheets of a workbook, or a text as one table for each possible delimiter."""
    if workbook.is_workbook(member):
        return workbook.sheets(member.read(), member.source)
    return delimited(text.decode(member.read(), member.source), member.source)


def conflicts_in(file: archives.Member | str | os.PathLike[str], items: Items) -> Sources:
    """Read the conflicts from a file other than the items table."""
    if isinstance(file, archives.Member):
        tables = tables_in(file)
    elif isinstance(file, str | os.PathLike):
        tables = tables_in(archives.only_member(os.fspath(file)))
    else:
        raise InputError(f"conflicts: expected the path of a table, not {file!r:.60}.")
    if tables and tables[0].sheet is None:
        chosen = [max(tables, key=lambda table: delimiter_score(table, items.positions))]
    else:
        filled = [sheet for sheet in tables if sheet.top()]
        chosen = sheets.conflict_sheets(filled or tables, items.positions, must_find=bool(filled))
        if not chosen:
            raise InputError(f"{getattr(file, 'source', file)}: the workbook has no sheet of conflicts.")
        sheets.warn_of_sheets([sheet for sheet in filled if sheet not in chosen])
    return [(table.title, read_conflicts(table, items.positions)) for table in chosen]


def assemble(
    items: Items, sources: Sources, options: ReadOptions, stated: Iterable[StatedCapacity] = ()
) -> Instance:
    """Build the instance from the items, the conflicts of all sources, and the given or stated capacity."""
    capacity, source = options.capacity, items.table.source
    if capacity is None:
        capacity = agreed_capacity([*items.capacities, *stated], items.notation, source)
    sources = items.conflicts + sources
    if sum(len(pairs) for _, pairs in sources) > MAX_CONFLICTS:
        raise InputError(f"{source}: the conflicts pass the limit of {MAX_CONFLICTS:,}.")
    if options.report:
        for where, pairs in sources:
            options.report(f"Read {counted(len(sorted_pairs(pairs)), 'conflict')} from {where}.")
    conflicts = np.concatenate([np.empty((0, 2), np.int32), *(pairs for _, pairs in sources)])
    return scaled_instance(
        items.profits, items.weights, capacity, conflicts, list(items.positions), items.place
    )


def _account_for_sheets(remaining: list[Table], options: ReadOptions) -> list[StatedCapacity]:
    """Return the capacities that the remaining sheets state, and warn of all else that they hold."""
    stated, unused = [], []
    for sheet in remaining:
        rows = sheet.filled_rows()
        capacities, other_cells = find_capacities(sheet, list(islice(rows, TOP_ROWS)))
        if capacities and options.capacity is None and not sheets.is_left_out(sheet):
            stated += capacities
            warn_of_rows(sheet, chain(other_cells, rows))
        else:
            unused.append(sheet)
    sheets.warn_of_sheets(unused)
    return stated


def _is_same_file(conflicts: object, source: str) -> bool:
    return isinstance(conflicts, str | os.PathLike) and Path(conflicts).resolve() == Path(source).resolve()


def _has_conflict_columns(table: Table) -> bool:
    header = find_header(table)
    return header is not None and any(
        holds_conflicts(heading) or heading.lower().startswith("group") for heading in header[1]
    )


def _warn_of_code_page(items: Items) -> None:
    if name := next((name for name in items.positions if not name.isascii()), None):
        _log.warning(
            "%s is not in UTF-8. If a name such as %r looks wrong, save it as CSV UTF-8.",
            items.table.source,
            name,
        )
