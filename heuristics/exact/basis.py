"""The basis of a linear packing problem with far more rows than items, most of them slack.

A basis is one tight constraint per item, each in a *slot*: a bound of an item, or a row. The inverse of
their matrix is kept explicitly, so that a slack row costs nothing in a pivot. Every item has two bounds,
so any basis stays dual feasible when they change, and a tree search never has to restore one.

Nothing here is trusted: ``safe_bound`` is valid for whatever multipliers rounding has left.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.exact.rows import Reals, Rows
from heuristics.local_search.graph import new_record
from heuristics.stage import Items

TOLERANCE = 1e-6
ZERO = 1e-11
_PERTURBATION = 1e-7
"""Profits are raised by up to this share, so that ties do not make the simplex cycle."""
_ROUNDING = 1e-11
"""Relative to the sum of a bound's terms, more than the error of adding them."""

_STATE = np.dtype(
    [
        ("objective", np.float64),
        ("basic", np.int64),
        ("suspects", np.int64),
        ("pivots", np.int64),
        ("work", np.float64),
    ]
)


class Basis(NamedTuple):
    """Constraints are numbered items first, then rows."""

    rows: Rows
    costs: Reals
    lower: Reals
    upper: Reals
    levels: Reals
    """The value of each item, then the left side of each row."""
    slots: Items
    """The slot of each constraint. It is -1 for a slack row, and -1 - k for the item ``basic[k]``."""
    tight: Items
    """The constraint in each slot."""
    duals: Reals
    sides: Reals
    """By slot: 1 at an upper bound, -1 at a lower bound, 0 for a fixed item."""
    basic: Items
    """The items that are in no slot."""
    inverse: Reals
    """Row k is how item ``basic[k]`` changes with the level of each slot."""
    fill: Items
    """By item, how many entries of that row are not zero. It is 1 for an item in a slot."""
    pivot_row: Reals
    suspects: Items
    is_suspect: NDArray[np.bool_]
    """The constraints that may be violated, as a list and as a set."""
    state: Any


def new_basis(profits: Items, rows: Rows) -> Basis:
    size, constraints = len(profits), len(profits) + len(rows.limits)
    lp = Basis(
        rows,
        profits * (1 + _PERTURBATION * (np.arange(1, size + 1) ** 2 * 0.6180339887 % 1)),
        np.zeros(size),
        np.ones(size),
        np.empty(constraints),
        np.empty(constraints, np.int64),
        np.empty(size, np.int64),
        np.empty(size),
        np.empty(size),
        np.empty(size, np.int64),
        np.empty((size, size)),
        np.empty(size, np.int64),
        np.empty(size),
        np.empty(constraints, np.int64),
        np.empty(constraints, np.bool_),
        new_record(_STATE),
    )
    reset(lp)
    return lp


def with_rows(lp: Basis, rows: Rows, kept: NDArray[np.bool_]) -> Basis:
    """The same basis for other rows: the ``kept`` sums, which include all tight ones, then new ones."""
    size = len(lp.costs)
    stays, constraints = np.concatenate((np.ones(size + 1, np.bool_), kept)), size + len(rows.limits)
    totals = np.concatenate(([0], np.cumsum(lp.levels[rows.members])))
    lp.state.suspects = constraints
    return lp._replace(
        rows=rows,
        levels=np.concatenate((lp.levels[: size + 1], np.diff(totals[rows.starts[1:]]))),
        slots=np.concatenate((lp.slots[stays], np.full(constraints - stays.sum(), -1))),
        tight=np.cumsum(stays)[lp.tight] - 1,
        suspects=np.arange(constraints),
        is_suspect=np.ones(constraints, np.bool_),
    )


@kernel
def reset(lp: Basis) -> None:
    """Start afresh, with every item at its upper bound."""
    lp.state.objective, lp.state.basic, lp.state.suspects = 0.0, 0, 0
    for constraint in range(len(lp.levels)):
        lp.levels[constraint], lp.slots[constraint], lp.is_suspect[constraint] = 0.0, -1, False
    for item in range(len(lp.costs)):
        lp.slots[item], lp.tight[item], lp.duals[item] = item, item, lp.costs[item]
        lp.sides[item], lp.fill[item] = lp.upper[item] - lp.lower[item], 1
        _move(lp, item, lp.upper[item])


@kernel
def set_bounds(lp: Basis, item: int, lower: float, upper: float) -> None:
    lp.lower[item], lp.upper[item] = lower, upper
    slot = lp.slots[item]
    if slot < 0:
        suspect(lp, item)
        return
    level = upper if lp.duals[slot] > 0 else lower
    lp.sides[slot] = (upper - lower) * (2 * level - 1)
    if abs(level - lp.levels[item]) > TOLERANCE:
        shift(lp, slot, level - lp.levels[item])


@kernel
def safe_bound(lp: Basis, profits: Items, reduced: Reals) -> float:
    """The Lagrangian bound of the present multipliers, rounded up. Writes the reduced profits."""
    rows, size, bound, terms = lp.rows, len(profits), 0.0, 0.0
    price = price_of(lp)
    for item in range(size):
        reduced[item] = profits[item] - price * rows.weights[item]
    for slot in range(size):
        row = lp.tight[slot] - size
        if row >= 0 and lp.duals[slot] > 0:
            bound += lp.duals[slot] * rows.limits[row]
            for item in rows.members[rows.starts[row] : rows.starts[row + 1]]:
                reduced[item] -= lp.duals[slot]
    for item in range(size):
        bound += reduced[item] * (lp.upper[item] if reduced[item] > 0 else lp.lower[item])
        terms += 2.0 * profits[item] - reduced[item]
    lp.state.work += 0.006 * size
    return bound + _ROUNDING * (terms + abs(bound))


@inlined
def price_of(lp: Basis) -> float:
    """The multiplier of the capacity, per mean weight."""
    slot = lp.slots[len(lp.costs)]
    return lp.duals[slot] if slot >= 0 and lp.duals[slot] > 0 else 0.0


@inlined
def suspect(lp: Basis, constraint: int) -> None:
    if not lp.is_suspect[constraint]:
        lp.is_suspect[constraint] = True
        lp.suspects[lp.state.suspects] = constraint
        lp.state.suspects += 1


@inlined
def _move(lp: Basis, item: int, change: float) -> None:
    rows, levels, size = lp.rows, lp.levels, len(lp.costs)
    levels[item] += change
    levels[size] += change * rows.weights[item]
    lp.state.objective += change * lp.costs[item]
    own = rows.column_rows[rows.column_starts[item] : rows.column_starts[item + 1]]
    for row in own:
        levels[np.uint64(size + row)] += change
        if levels[np.uint64(size + row)] > rows.limits[np.uint64(row)] + TOLERANCE:
            suspect(lp, size + row)
    suspect(lp, size)
    lp.state.work += 0.02 + 0.003 * len(own)


@kernel
def shift(lp: Basis, slot: int, change: float) -> None:
    """Change the level of one slot, and with it the items."""
    if lp.tight[slot] < len(lp.costs):
        _move(lp, lp.tight[slot], change)
    for place in range(lp.state.basic):
        rate = lp.inverse[place, np.uint64(slot)]
        if abs(rate) > ZERO:
            _move(lp, lp.basic[place], rate * change)
            suspect(lp, lp.basic[place])
    # Down a column of a large inverse every step misses the cache.
    lp.state.work += (0.002 + 3e-6 * len(lp.costs)) * lp.state.basic
