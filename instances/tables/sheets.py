"""Account for the sheets of a workbook: read each as items or conflicts, refuse it, or name it."""

import logging
from collections.abc import Mapping

from instances.errors import InputError, NotAnInstanceError
from instances.tables.capacity import find_capacities
from instances.tables.conflicts import has_pair_headings
from instances.tables.items import find_header, missing_column
from instances.tables.names import is_numeric, names_in
from instances.tables.table import Table, heading_of, is_error
from instances.tables.vocabulary import Meaning, is_commented_out, meaning_of, mentions_conflicts

_TO_LEAVE_OUT = "To leave the sheet out, put # before its name."

_log = logging.getLogger(__name__)


def items_table(tables: list[Table], source: str) -> Table:
    """Choose the sheet, or the way of delimiting a text, that has the header of an items table."""
    found = [table for table in tables if find_header(table)]
    if not found:
        raise NotAnInstanceError(
            missing_column(tables) or f"{source}: no sheet has the columns name, profit and weight."
        )
    if found[0].sheet is None:
        return found[0]
    found = [sheet for sheet in found if not is_left_out(sheet)] or found
    found = [sheet for sheet in found if heading_of(sheet.sheet) == "item"] or found
    found = [sheet for sheet in found if _name(sheet).lower() == "items"] or found
    if len(found) > 1:
        names = " and ".join(repr(sheet.sheet) for sheet in found[:2])
        raise InputError(f"{source}: the sheets {names} may both hold the items. Call one 'items'.")
    return found[0]


def conflict_sheets(
    sheets: list[Table], positions: Mapping[str, int], must_find: bool = False
) -> list[Table]:
    """Choose the sheets to read as conflicts.

    These are all sheets whose name or header says so. If there are none, it is the only sheet that
    looks like pairs of items. With ``must_find``, a sheet need not name any item to look so.

    Raises:
        InputError: A sheet that is not chosen looks like a constraint.
    """
    candidates = [sheet for sheet in sheets if not is_left_out(sheet) and not find_header(sheet)]
    known = {name.casefold() for name in positions}
    for sheet in candidates:
        if _holds_other_constraint(sheet, known):
            raise InputError(
                f"{sheet.title}: this looks like a constraint other than pairs in conflict, and cannot be "
                f"read. Groups belong in a column 'group' of the items. {_TO_LEAVE_OUT}"
            )
    chosen = [sheet for sheet in candidates if _says_conflicts(sheet, known)]
    chosen = [sheet for sheet in chosen if not _only_describes_conflicts(sheet, known)] or chosen
    others = [sheet for sheet in candidates if sheet not in chosen]
    unclear = [sheet for sheet in others if _holds_pairs(sheet, known, strictly=True)]
    if not chosen and not unclear:
        unclear = [sheet for sheet in others if _holds_pairs(sheet, known, strictly=False)]
        unclear = unclear or (others if must_find else [])
    if len(unclear) > (0 if chosen else 1):
        raise InputError(
            f"{sheets[0].source}: it is unclear whether these sheets hold conflicts: "
            f"{', '.join(repr(sheet.sheet) for sheet in unclear)}. "
            f"To read a sheet as conflicts, put 'conflicts' in its name. {_TO_LEAVE_OUT}"
        )
    for sheet in chosen + unclear:
        if sheet.is_hidden or (sheet in unclear and not must_find):
            what = "hidden sheet" if sheet.is_hidden else "sheet"
            _log.warning(
                "%s: the %s %r is read as conflicts. %s", sheet.source, what, sheet.sheet, _TO_LEAVE_OUT
            )
    return chosen + unclear


def is_left_out(sheet: Table) -> bool:
    """Return whether the user has put ``#`` before the sheet's name."""
    return is_commented_out(_name(sheet))


def warn_of_sheets(sheets: list[Table]) -> None:
    """Log one warning that names the sheets as not used."""
    if sheets:
        names = (f"{'hidden ' * sheet.is_hidden}sheet {sheet.sheet!r}" for sheet in sheets)
        _log.warning("%s: not used: %s.", sheets[0].source, ", ".join(names))


def _name(sheet: Table) -> str:
    return (sheet.sheet or "").strip()


def _filled_rows(sheet: Table) -> list[list[str]]:
    """Return the filled cells of the top rows that have more than one."""
    rows = ([cell for cell in cells if cell] for _, cells in sheet.top())
    return [cells for cells in rows if len(cells) > 1]


def _count_names(cells: list[str], known: set[str]) -> int:
    """Count the different items that a row names, ignoring letter case."""
    return len({name for cell in cells for name in names_in(cell.casefold(), known)} & known)


def _header_meanings(sheet: Table, known: set[str]) -> set[Meaning | None]:
    """Return what the first row of several cells means, if it is a header above rows that name items."""
    header, *rows = _filled_rows(sheet) or [[]]
    if _count_names(header, known) or not any(_count_names(cells, known) for cells in rows):
        return set()
    return set(map(meaning_of, header))


def _says_conflicts(sheet: Table, known: set[str]) -> bool:
    if mentions_conflicts(_name(sheet)):
        return True
    return Meaning.CONFLICTS in _header_meanings(sheet, known) and _holds_pairs(sheet, known, strictly=True)


def _only_describes_conflicts(sheet: Table, known: set[str]) -> bool:
    """Return whether a sheet has a name such as "conflict notes", and names no item."""
    is_description = mentions_conflicts(_name(sheet)) and meaning_of(_name(sheet)) is None
    return is_description and not any(_count_names(cells, known) for _, cells in sheet.top())


def _holds_other_constraint(sheet: Table, known: set[str]) -> bool:
    """Return whether the sheet names items, and its name or header speaks of groups or dependencies."""
    meanings = set() if mentions_conflicts(_name(sheet)) else _header_meanings(sheet, known)
    if _holds_pairs(sheet, known, strictly=True):
        meanings.discard(Meaning.GROUPS)  # Beside two names, a group only describes the pair.
    if any(_count_names(cells, known) for _, cells in sheet.top()):
        # A sheet called "constraints" or "restrictions" is an ordinary place for pairs in conflict.
        is_general = _name(sheet).lower().startswith(("constraint", "restriction"))
        meanings.add(None if is_general else meaning_of(_name(sheet)))
    return bool(meanings & {Meaning.GROUPS, Meaning.OTHER_CONSTRAINT})


def _holds_pairs(sheet: Table, known: set[str], strictly: bool) -> bool:
    """Return whether the sheet looks like pairs of items.

    Strictly, some row must name two items. Since any number may equal a numeric name, numbers count only
    if they fill half of two columns, or under headings such as "first" and "second". Otherwise such headings
    suffice, and so do two numeric names or two error values in a row.
    """
    rows = _filled_rows(sheet)
    has_headings = any(map(has_pair_headings, rows[:2]))
    pairs = [cells for cells in rows if _count_names(cells, known) > 1]
    if not strictly:
        has_errors = any(sum(map(is_error, cells)) == len(cells) == 2 for cells in rows)
        return bool(pairs or has_headings or has_errors) and not find_capacities(sheet, sheet.top())[0]
    if any(_count_names([cell for cell in cells if not is_numeric(cell)], known) > 1 for cells in pairs):
        return True
    is_list_of_pairs = all(len(cells) == 2 for cells in pairs) and 2 * len(pairs) >= len(rows)
    return bool(pairs) and (has_headings or is_list_of_pairs)
