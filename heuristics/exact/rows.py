"""The constraints of a linear relaxation, sparse, by row and by column."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.stage import Items

Reals = NDArray[np.float64]


class Sums(NamedTuple):
    """Constraints on counts: of ``members[ends[k - 1]:ends[k]]`` a solution has ``limits[k]`` at most."""

    members: Items
    ends: Items
    limits: Items

    @property
    def owners(self) -> Items:
        """The constraint to which each entry of ``members`` belongs."""
        return np.repeat(np.arange(len(self.ends)), np.diff(self.ends, prepend=0))

    def joined(self, other: "Sums") -> "Sums":
        return Sums(
            np.concatenate((self.members, other.members)),
            np.concatenate((self.ends, other.ends + len(self.members))),
            np.concatenate((self.limits, other.limits)),
        )

    def only(self, kept: NDArray[np.bool_]) -> "Sums":
        sizes = np.diff(self.ends, prepend=0)
        return Sums(self.members[np.repeat(kept, sizes)], np.cumsum(sizes[kept]), self.limits[kept])

    def restricted(self, free: Items, packed: NDArray[np.bool_]) -> "Sums":
        """The constraints that still bind the ``free`` items, renumbered, once the ``packed`` ones are in."""
        places, owners, count = np.full(len(packed), -1), self.owners, len(self.ends)
        places[free] = np.arange(len(free))
        limits = self.limits - np.bincount(owners[packed[self.members]], minlength=count)
        stays = places[self.members] >= 0
        sizes = np.bincount(owners[stays], minlength=count)
        binds = sizes > limits
        return Sums(places[self.members[stays & binds[owners]]], np.cumsum(sizes[binds]), limits[binds])


class Rows(NamedTuple):
    """``A x <= limits``. Row 0 is the capacity, in mean weights, and the others are ``Sums``."""

    weights: Reals
    limits: Reals
    starts: Items
    members: Items
    """Those of row r are from ``starts[r]`` to ``starts[r + 1]``. Row 0 lists none."""
    column_starts: Items
    column_rows: Items


def build_rows(weights: Items, capacity: int, sums: Sums) -> Rows:
    unit = mean_weight(weights)
    column_starts = np.cumsum(np.bincount(sums.members + 1, minlength=len(weights) + 1))
    return Rows(
        weights / unit,
        np.concatenate(([capacity / unit], sums.limits)),
        np.concatenate(([0, 0], sums.ends)),
        sums.members,
        column_starts,
        sums.owners[np.argsort(sums.members, kind="stable")] + 1,
    )


def mean_weight(weights: Items) -> float:
    return max(int(weights.sum()), 1) / max(len(weights), 1)
