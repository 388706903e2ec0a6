"""Account for the further columns of an items table: read each as conflicts, refuse it, or name it."""

import logging
import re
import unicodedata
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.limits import MAX_CONFLICTS
from instances.pairs import pairs_within
from instances.tables.conflicts import is_pair_heading, listed_conflicts
from instances.tables.names import is_numeric, names_in
from instances.tables.table import Table, heading_of, text_of
from instances.tables.unused import column_name, warn_of_columns
from instances.tables.vocabulary import Meaning, is_commented_out, meaning_of

_DOCUMENTED_GROUP = re.compile(r"group[ _]?([0-9]*|label)")
_NO_GROUP = {"", "-", "\u2013", "\u2014"}
_PERHAPS_NO_GROUP = {"n/a", "#n/a", "none", "null", "nan"}
_CELLS_SAMPLED = 200
_TO_LEAVE_OUT = "To leave the column out, put # before its heading."

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Column:
    """A column of an items table other than name, profit, weight and capacity."""

    index: int
    heading: str
    cells: Sequence[tuple[int, int | None, Any]]
    """For each filled cell: its row's number, its item (None in a row without one), and its value."""

    @property
    def name(self) -> str:
        return column_name(self.index, self.heading)

    @property
    def meaning(self) -> Meaning | None:
        return None if is_commented_out(self.heading) else meaning_of(self.heading)


def holds_conflicts(heading: str) -> bool:
    """Return whether a column with this heading is read as groups or as lists of conflicting items."""
    return Column(0, heading, ()).meaning in (Meaning.GROUPS, Meaning.CONFLICTS)


def read_columns(
    table: Table, columns: list[Column], positions: Mapping[str, int]
) -> list[tuple[str, NDArray[np.int32]]]:
    """Read the columns of groups and of conflicts, and log a warning that names all the others.

    Returns:
        For each column that was read, its description for the user and its pairs of items.

    Raises:
        InputError: A cell is invalid, or a column that is not read looks like a constraint.
    """
    unread = [column for column in columns if not holds_conflicts(column.heading)]
    _refuse_constraints(table, [c for c in unread if c.cells and not is_commented_out(c.heading)], positions)
    found, room = [], MAX_CONFLICTS
    for column in columns:
        if holds_conflicts(column.heading):
            read = _group_pairs if column.meaning is Meaning.GROUPS else _listed_pairs
            found.append((f"{table.title}, {column.name}", read(table, column, positions, room)))
            room -= len(found[-1][1])
    hint = ""
    if category := next((column for column in unread if column.meaning is Meaning.CATEGORY), None):
        hint = f" To choose at most one item for each label in {category.name}, call it 'group'."
    warn_of_columns(table, [(c.index, c.heading) for c in unread if c.heading or c.cells], hint)
    return found


def _refuse_constraints(table: Table, columns: list[Column], positions: Mapping[str, int]) -> None:
    """Raise ``InputError`` for a column whose heading or content suggests a constraint."""
    for column in columns:
        if column.meaning in (Meaning.ABOUT_CONFLICTS, Meaning.OTHER_CONSTRAINT):
            raise _constraint_error(table, column, "looks like a constraint")
    in_matrix = [column for column in columns if column.heading in positions]
    if len(in_matrix) > max(1, len(positions) / 2):
        raise InputError(
            f"{table.title}: the columns from {in_matrix[0].name} on are named after the items, like a "
            "matrix of conflicts. List the conflicts as pairs, or use tuner.from_matrix."
        )
    naming = [column for column in columns if _names_other_items(column, positions)]
    if sum(is_pair_heading(column.heading) for column in naming) < 2:
        # Ranks and quantities may equal numeric names, and a category such as A or B may equal a name.
        naming = [column for column in naming if not _holds_single_numbers(column, positions)]
        if len(naming) == 1 and _names_own_item(naming[0], positions):
            return
    if naming:
        raise _constraint_error(table, naming[0], "names other items, so it looks like a constraint")


def _constraint_error(table: Table, column: Column, cause: str) -> InputError:
    return InputError(
        f"{table.title}: {column.name} {cause}, but its meaning is not one that can be read. Call it "
        "'conflicts' if it lists the items that each item excludes, or 'group' if at most one item of each "
        f"label may be chosen. {_TO_LEAVE_OUT}"
    )


def _names_other_items(column: Column, positions: Mapping[str, int]) -> bool:
    """Return whether at least half of the column's filled cells name an item of another row."""
    sample = [(item, names_in(cell, positions)) for _, item, cell in islice(column.cells, _CELLS_SAMPLED)]
    hits = [
        2 * sum(positions.get(name, item) != item for name in names) >= len(names)
        for item, names in sample
        if names
    ]
    return any(hits) and 2 * sum(hits) >= len(hits)


def _holds_single_numbers(column: Column, positions: Mapping[str, int]) -> bool:
    texts = (text_of(cell) for _, _, cell in islice(column.cells, _CELLS_SAMPLED))
    return all(is_numeric(text) for text in texts if any(n in positions for n in names_in(text, positions)))


def _names_own_item(column: Column, positions: Mapping[str, int]) -> bool:
    return any(positions.get(text_of(cell), -1) == item for _, item, cell in column.cells)


def _item_cells(table: Table, column: Column) -> Iterable[tuple[int, int, Any]]:
    """Yield the cells of a column that is read, refusing error values and cells that have no item."""
    for number, item, cell in column.cells:
        table.refuse_error_value(number, cell)
        if item is not None:
            yield number, item, cell
        elif column.meaning is Meaning.CONFLICTS:
            raise table.error(number, f"{column.name} is filled in a row without an item. Move the entry.")


def _listed_pairs(table: Table, column: Column, positions: Mapping[str, int], room: int) -> NDArray[np.int32]:
    """Read a column in which each item lists the items that it excludes. ``room`` limits the pairs."""
    ends = array("i")
    for number, item, cell in _item_cells(table, column):
        try:
            for other in listed_conflicts(item, cell, positions):
                ends.extend((item, other))
        except InputError as error:
            raise table.error(number, f"in {column.name}, {error} {_TO_LEAVE_OUT}") from None
        if len(ends) > 2 * room:
            raise table.error(number, f"the conflicts pass the limit of {MAX_CONFLICTS:,}.")
    return np.array(ends, np.int32).reshape(-1, 2)


def _group_pairs(table: Table, column: Column, positions: Mapping[str, int], room: int) -> NDArray[np.int32]:
    """Return the conflicts that allow at most one item of each group. ``room`` limits the pairs."""
    groups: dict[str, list[int]] = {}
    first_rows: dict[str, int] = {}
    for number, item, cell in _item_cells(table, column):
        label = text_of(cell)
        if label.lower() in _PERHAPS_NO_GROUP:
            cause = f"the group {label!r} is ambiguous. For no group, leave the cell of {column.name} empty."
            raise table.error(number, cause)
        if label not in _NO_GROUP:
            groups.setdefault(label, []).append(item)
            first_rows.setdefault(label, number)
    _refuse_ambiguous_labels(table, column, first_rows)
    count = sum(len(group) * (len(group) - 1) // 2 for group in groups.values())
    if count > room:
        largest = max(groups, key=lambda label: len(groups[label]))
        raise table.error(
            first_rows[largest],
            f"this group has {len(groups[largest]):,} items, and the groups of {column.name} make "
            f"{count:,} conflicts. The limit is {MAX_CONFLICTS:,} in all.",
        )
    if not _DOCUMENTED_GROUP.fullmatch(heading_of(column.heading)):
        _log.warning(
            "%s: %s is read as groups, so at most one item of each label is chosen. %s",
            table.title,
            column.name,
            _TO_LEAVE_OUT,
        )
    pairs = [pairs_within(group) for group in groups.values() if len(group) > 1]
    return np.concatenate([np.empty((0, 2), np.int32), *pairs])


def _refuse_ambiguous_labels(table: Table, column: Column, first_rows: Mapping[str, int]) -> None:
    """Raise for two labels that are spelled almost alike, and for a label that lists other labels."""
    spellings: dict[str, str] = {}
    for label, number in first_rows.items():
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if (earlier := spellings.setdefault(plain, label)) != label:
            raise table.error(
                number,
                f"the group {label!r} is ambiguous beside {earlier!r}. Spell them alike if they are one "
                f"group, and otherwise give one another label in {column.name}.",
            )
        parts = [part.strip() for part in re.split("[;|,]", label)]
        if len(parts) > 1 and any(part in first_rows for part in parts):
            raise table.error(
                number,
                f"the group {label!r} in {column.name} looks like several groups. Give each further "
                "group a column of its own, such as 'group 2', or change the label.",
            )
