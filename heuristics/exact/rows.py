"""The sparse constraint matrix of the linear relaxation, stored by row and by column."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.stage import Items

Reals = NDArray[np.float64]


class CountRows(NamedTuple):
    """Cardinality constraints: a solution has at most ``limits[k]`` of ``members[ends[k - 1]:ends[k]]``."""

    members: Items
    ends: Items
    limits: Items

    @property
    def row_of_member(self) -> Items:
        """The constraint to which each entry of ``members`` belongs."""
        return np.repeat(np.arange(len(self.ends)), np.diff(self.ends, prepend=0))

    def joined(self, other: "CountRows") -> "CountRows":
        """Return these rows followed by those of ``other``."""
        return CountRows(
            np.concatenate((self.members, other.members)),
            np.concatenate((self.ends, other.ends + len(self.members))),
            np.concatenate((self.limits, other.limits)),
        )

    def only(self, kept: NDArray[np.bool_]) -> "CountRows":
        """Return the rows whose flag in ``kept`` is set."""
        sizes = np.diff(self.ends, prepend=0)
        return CountRows(self.members[np.repeat(kept, sizes)], np.cumsum(sizes[kept]), self.limits[kept])

    def restricted(self, free: Items, packed: NDArray[np.bool_]) -> "CountRows":
        """Return the rows that still bind the ``free`` items, renumbered, once ``packed`` are fixed at 1."""
        places, row_of_member, count = np.full(len(packed), -1), self.row_of_member, len(self.ends)
        places[free] = np.arange(len(free))
        limits = self.limits - np.bincount(row_of_member[packed[self.members]], minlength=count)
        stays = places[self.members] >= 0
        sizes = np.bincount(row_of_member[stays], minlength=count)
        binds = sizes > limits
        return CountRows(
            places[self.members[stays & binds[row_of_member]]], np.cumsum(sizes[binds]), limits[binds]
        )


class Rows(NamedTuple):
    """The system ``A x <= limits``. Row 0 is the capacity, in mean weights. The others are ``CountRows``."""

    weights: Reals
    limits: Reals
    starts: Items
    members: Items
    """The items of row r are ``members[starts[r]:starts[r + 1]]``. Row 0 lists none."""
    column_starts: Items
    column_rows: Items


def build_rows(weights: Items, capacity: int, count_rows: CountRows) -> Rows:
    unit = mean_weight(weights)
    column_starts = np.cumsum(np.bincount(count_rows.members + 1, minlength=len(weights) + 1))
    return Rows(
        weights / unit,
        np.concatenate(([capacity / unit], count_rows.limits)),
        np.concatenate(([0, 0], count_rows.ends)),
        count_rows.members,
        column_starts,
        count_rows.row_of_member[np.argsort(count_rows.members, kind="stable")] + 1,
    )


def mean_weight(weights: Items) -> float:
    return max(int(weights.sum()), 1) / max(len(weights), 1)
