"""The basis of the dual simplex, for a packing LP with far more rows than items, most of them slack.

A basis is a set of n tight constraints for n items. Each is a row or a bound of an item, and occupies one
of n *slots*. The inverse of their matrix is stored explicitly, so a slack row costs nothing in a pivot.
Every variable is boxed, so any basis stays dual feasible when bounds change, and the tree search never
has to restore one.

Pruning does not rely on the accuracy of the basis: ``safe_bound`` is valid for any multipliers.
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
"""Profits are raised by up to this fraction, so that ties do not make the simplex cycle."""
_ROUNDING = 1e-11
"""An upper limit on the error of a floating-point sum, relative to the sum of its terms."""

_STATE = np.dtype(
    [
        ("objective", np.float64),
        ("basic", np.int64),
        ("unchecked", np.int64),
        ("pivots", np.int64),
        ("work", np.float64),
    ]
)


class Basis(NamedTuple):
    """The state of the dual simplex. Constraints are numbered with the items' bounds first, then the rows."""

    rows: Rows
    costs: Reals
    lower: Reals
    upper: Reals
    activities: Reals
    """The value of each item's variable, then the left-hand side of each row."""
    slots: Items
    """The slot of each tight constraint. It is -1 for a slack row, and -1 - k for the item ``basic[k]``."""
    tight: Items
    """The constraint in each slot."""
    duals: Reals
    sides: Reals
    """By slot: 1 at an upper bound, -1 at a lower bound, 0 for a fixed item."""
    basic: Items
    """The basic variables: the items whose bounds are in no slot."""
    inverse: Reals
    """Row k holds the derivatives of item ``basic[k]`` with respect to the activity of each slot."""
    nonzeros: Items
    """For each item, the number of nonzeros in its row of the inverse. It is 1 for a nonbasic item."""
    pivot_row: Reals
    unchecked: Items
    is_unchecked: NDArray[np.bool_]
    """The constraints that may be violated, as a list (``unchecked``) and as flags."""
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
    """Return the same basis for new ``rows``: the ``kept`` old count rows, followed by added ones.

    Every tight row must be kept.
    """
    size = len(lp.costs)
    stays, constraints = np.concatenate((np.ones(size + 1, np.bool_), kept)), size + len(rows.limits)
    totals = np.concatenate(([0], np.cumsum(lp.activities[rows.members])))
    lp.state.unchecked = constraints
    return lp._replace(
        rows=rows,
        activities=np.concatenate((lp.activities[: size + 1], np.diff(totals[rows.starts[1:]]))),
        slots=np.concatenate((lp.slots[stays], np.full(constraints - stays.sum(), -1))),
        tight=np.cumsum(stays)[lp.tight] - 1,
        unchecked=np.arange(constraints),
        is_unchecked=np.ones(constraints, np.bool_),
    )


@kernel
def reset(lp: Basis) -> None:
    """Reset the basis so that every item is at its upper bound, which is dual feasible."""
    lp.state.objective, lp.state.basic, lp.state.unchecked = 0.0, 0, 0
    for constraint in range(len(lp.activities)):
        lp.activities[constraint], lp.slots[constraint], lp.is_unchecked[constraint] = 0.0, -1, False
    for item in range(len(lp.costs)):
        lp.slots[item], lp.tight[item], lp.duals[item] = item, item, lp.costs[item]
        lp.sides[item], lp.nonzeros[item] = lp.upper[item] - lp.lower[item], 1
        _move(lp, item, lp.upper[item])


@kernel
def set_bounds(lp: Basis, item: int, lower: float, upper: float) -> None:
    """Change an item's bounds. A nonbasic item moves to the bound that keeps the basis dual feasible."""
    lp.lower[item], lp.upper[item] = lower, upper
    slot = lp.slots[item]
    if slot < 0:
        queue_check(lp, item)
        return
    activity = upper if lp.duals[slot] > 0 else lower
    lp.sides[slot] = (upper - lower) * (2 * activity - 1)
    if abs(activity - lp.activities[item]) > TOLERANCE:
        shift(lp, slot, activity - lp.activities[item])


@kernel
def safe_bound(lp: Basis, profits: Items, reduced: Reals) -> float:
    """Return the Lagrangian bound of the current multipliers, with a margin for rounding errors.

    The items' reduced profits are written to ``reduced``.
    """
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
    """Return the dual value of the capacity row, in profit per mean weight."""
    slot = lp.slots[len(lp.costs)]
    return lp.duals[slot] if slot >= 0 and lp.duals[slot] > 0 else 0.0


@inlined
def queue_check(lp: Basis, constraint: int) -> None:
    """Add a constraint to those that the next pricing step checks for violation."""
    if not lp.is_unchecked[constraint]:
        lp.is_unchecked[constraint] = True
        lp.unchecked[lp.state.unchecked] = constraint
        lp.state.unchecked += 1


@inlined
def _move(lp: Basis, item: int, change: float) -> None:
    """Change one item's value, and update the objective and the activities of its rows."""
    rows, activities, size = lp.rows, lp.activities, len(lp.costs)
    activities[item] += change
    activities[size] += change * rows.weights[item]
    lp.state.objective += change * lp.costs[item]
    own = rows.column_rows[rows.column_starts[item] : rows.column_starts[item + 1]]
    for row in own:
        activities[np.uint64(size + row)] += change
        if activities[np.uint64(size + row)] > rows.limits[np.uint64(row)] + TOLERANCE:
            queue_check(lp, size + row)
    queue_check(lp, size)
    lp.state.work += 0.02 + 0.003 * len(own)


@kernel
def shift(lp: Basis, slot: int, change: float) -> None:
    """Change the activity of the constraint in one slot, and update the basic items to match."""
    if lp.tight[slot] < len(lp.costs):
        _move(lp, lp.tight[slot], change)
    for place in range(lp.state.basic):
        rate = lp.inverse[place, np.uint64(slot)]
        if abs(rate) > ZERO:
            _move(lp, lp.basic[place], rate * change)
            queue_check(lp, lp.basic[place])
    # Down a column of a large inverse every step misses the cache.
    lp.state.work += (0.002 + 3e-6 * len(lp.costs)) * lp.state.basic
