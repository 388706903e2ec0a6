"""A dual simplex for a packing problem with far more rows than items, most of them slack.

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
_SMALLEST_PIVOT = 1e-7
_ZERO = 1e-11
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


class Simplex(NamedTuple):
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


def new_simplex(profits: Items, rows: Rows) -> Simplex:
    size, constraints = len(profits), len(profits) + len(rows.limits)
    lp = Simplex(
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


def with_more_rows(lp: Simplex, rows: Rows) -> Simplex:
    """The same basis, for rows that begin with the present ones."""
    first, size = len(lp.rows.limits), len(lp.costs)
    added = np.arange(first, len(rows.limits)) + size
    totals = np.concatenate(([0], np.cumsum(lp.levels[rows.members[rows.starts[first] :]])))
    suspects = np.resize(np.concatenate((lp.suspects[: lp.state.suspects], added)), size + len(rows.limits))
    lp.state.suspects += len(added)
    return lp._replace(
        rows=rows,
        levels=np.concatenate((lp.levels, np.diff(totals[rows.starts[first:] - rows.starts[first]]))),
        slots=np.concatenate((lp.slots, np.full(len(added), -1))),
        suspects=suspects,
        is_suspect=np.concatenate((lp.is_suspect, np.ones(len(added), np.bool_))),
    )


@kernel
def reset(lp: Simplex) -> None:
    """Start afresh, with every item at its upper bound."""
    lp.state.objective, lp.state.basic, lp.state.suspects = 0.0, 0, 0
    for constraint in range(len(lp.levels)):
        lp.levels[constraint], lp.slots[constraint], lp.is_suspect[constraint] = 0.0, -1, False
    for item in range(len(lp.costs)):
        lp.slots[item], lp.tight[item], lp.duals[item] = item, item, lp.costs[item]
        lp.sides[item], lp.fill[item] = lp.upper[item] - lp.lower[item], 1
        _move(lp, item, lp.upper[item])


@kernel
def set_bounds(lp: Simplex, item: int, lower: float, upper: float) -> None:
    lp.lower[item], lp.upper[item] = lower, upper
    slot = lp.slots[item]
    if slot < 0:
        _suspect(lp, item)
        return
    level = upper if lp.duals[slot] > 0 else lower
    lp.sides[slot] = (upper - lower) * (2 * level - 1)
    if abs(level - lp.levels[item]) > TOLERANCE:
        _shift(lp, slot, level - lp.levels[item])


@kernel
def optimise(lp: Simplex, cutoff: float, until: float) -> bool:
    """Pivot until the basis is optimal or its value below ``cutoff``. False if the work reaches ``until``."""
    while lp.state.objective >= cutoff:
        if lp.state.work >= until:
            return False
        constraint, excess = _most_violated(lp)
        if constraint < 0:
            break
        _express(lp, constraint)
        slot = _ratio_test(lp, excess)
        # An item that cannot remove the excess changes sides instead: the long step of the dual simplex.
        while (
            slot >= 0 and lp.tight[slot] < len(lp.costs) and abs(lp.pivot_row[slot]) < abs(excess) - TOLERANCE
        ):
            excess -= lp.sides[slot] * lp.pivot_row[slot]
            _shift(lp, slot, -lp.sides[slot])
            lp.sides[slot] = -lp.sides[slot]
            slot = _ratio_test(lp, excess)
        if slot < 0:
            break
        _shift(lp, slot, -excess / lp.pivot_row[slot])
        _pivot(lp, constraint, slot, excess)
    return True


@kernel
def safe_bound(lp: Simplex, profits: Items, reduced: Reals) -> float:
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
def price_of(lp: Simplex) -> float:
    """The multiplier of the capacity, per mean weight."""
    slot = lp.slots[len(lp.costs)]
    return lp.duals[slot] if slot >= 0 and lp.duals[slot] > 0 else 0.0


@inlined
def _suspect(lp: Simplex, constraint: int) -> None:
    if not lp.is_suspect[constraint]:
        lp.is_suspect[constraint] = True
        lp.suspects[lp.state.suspects] = constraint
        lp.state.suspects += 1


@inlined
def _move(lp: Simplex, item: int, change: float) -> None:
    rows, levels, size = lp.rows, lp.levels, len(lp.costs)
    levels[item] += change
    levels[size] += change * rows.weights[item]
    lp.state.objective += change * lp.costs[item]
    own = rows.column_rows[rows.column_starts[item] : rows.column_starts[item + 1]]
    for row in own:
        levels[np.uint64(size + row)] += change
        if levels[np.uint64(size + row)] > rows.limits[np.uint64(row)] + TOLERANCE:
            _suspect(lp, size + row)
    _suspect(lp, size)
    lp.state.work += 0.02 + 0.003 * len(own)


@kernel
def _shift(lp: Simplex, slot: int, change: float) -> None:
    """Change the level of one slot, and with it the items."""
    if lp.tight[slot] < len(lp.costs):
        _move(lp, lp.tight[slot], change)
    for place in range(lp.state.basic):
        rate = lp.inverse[place, np.uint64(slot)]
        if abs(rate) > _ZERO:
            _move(lp, lp.basic[place], rate * change)
            _suspect(lp, lp.basic[place])
    lp.state.work += 0.002 * lp.state.basic


@inlined
def _most_violated(lp: Simplex) -> tuple[int, float]:
    """The constraint, or -1, and by how much its level is too high (or, if negative, too low).

    This is steepest-edge pricing, with the number of entries in place of a row's squared norm.
    """
    rows, size, worst, worst_excess, worst_score, kept = lp.rows, len(lp.costs), -1, 0.0, 0.0, 0
    for constraint in lp.suspects[: lp.state.suspects]:
        level, row = lp.levels[constraint], constraint - size
        if row < 0:
            excess = level - min(max(level, lp.lower[constraint]), lp.upper[constraint])
        else:
            excess = max(level - rows.limits[row], 0.0)
        violated = abs(excess) > TOLERANCE and lp.slots[constraint] < 0
        lp.is_suspect[constraint], lp.suspects[kept] = violated, constraint
        kept += violated
        if violated and excess * excess > worst_score:
            entries = lp.fill[constraint] if row < 0 else 1 + (row == 0) * lp.state.basic
            for item in rows.members[rows.starts[max(row, 0)] : rows.starts[max(row, 0) + 1]]:
                entries += lp.fill[np.uint64(item)]
            if excess * excess > worst_score * entries:
                worst, worst_excess, worst_score = constraint, excess, excess * excess / entries
    lp.state.work += 0.012 * lp.state.suspects
    lp.state.suspects = kept
    return worst, worst_excess


@inlined
def _express(lp: Simplex, constraint: int) -> None:
    """Write to the pivot row how the constraint's level changes with that of each slot."""
    rows, size = lp.rows, len(lp.costs)
    for slot in range(size):
        lp.pivot_row[slot] = 0.0
    if constraint < size:
        _add_item(lp, constraint, 1.0)
    elif constraint == size:
        for item in range(size):
            _add_item(lp, item, rows.weights[item])
    else:
        for item in rows.members[rows.starts[constraint - size] : rows.starts[constraint - size + 1]]:
            _add_item(lp, item, 1.0)


@inlined
def _add_item(lp: Simplex, item: int, factor: float) -> None:
    if lp.slots[item] >= 0:
        lp.pivot_row[lp.slots[item]] += factor
        return
    source, target = lp.inverse[-1 - lp.slots[item]], lp.pivot_row
    for slot in range(len(target)):
        target[slot] += factor * source[slot]
    lp.state.work += 0.015 + 0.0002 * len(target)


@inlined
def _ratio_test(lp: Simplex, excess: float) -> int:
    """The slot whose release removes the excess at the least loss, or -1."""
    chosen, least, sign = -1, 1e300, np.sign(excess)
    # The items come by falling profit per weight, so from the end the least loss is met early.
    for back in range(len(lp.costs)):
        slot = np.uint64(len(lp.costs) - 1 - back)
        rate = sign * lp.sides[slot] * lp.pivot_row[slot]
        if (rate > _SMALLEST_PIVOT) & (abs(lp.duals[slot]) + _ZERO < least * rate):
            chosen, least = int(np.int64(slot)), (abs(lp.duals[slot]) + _ZERO) / rate
    lp.state.work += 0.001 * len(lp.costs)
    return chosen


@inlined
def _pivot(lp: Simplex, constraint: int, slot: int, excess: float) -> None:
    """Make the constraint tight in place of the one in this slot."""
    size, state, released, rate = len(lp.costs), lp.state, lp.tight[slot], lp.pivot_row[slot]
    if constraint < size:
        place, state.basic = -1 - lp.slots[constraint], state.basic - 1
        lp.basic[place], lp.fill[constraint] = lp.basic[state.basic], 1
        lp.slots[lp.basic[place]] = -1 - place
        for other in range(size):
            lp.inverse[place, other] = lp.inverse[state.basic, other]
    lp.slots[released] = -1
    if released < size:
        lp.basic[state.basic], lp.slots[released] = released, -1 - state.basic
        for other in range(size):
            lp.inverse[state.basic, other] = other == slot
        state.basic += 1
        _suspect(lp, released)
    for place in range(state.basic):
        if abs(lp.inverse[place, np.uint64(slot)]) > _ZERO:
            lp.fill[lp.basic[place]] = _eliminate(lp, lp.inverse[place], slot, rate)
    _eliminate(lp, lp.duals, slot, rate)
    lp.tight[slot], lp.slots[constraint] = constraint, slot
    lp.sides[slot] = np.sign(excess) * (
        lp.upper[constraint] - lp.lower[constraint] if constraint < size else 1
    )
    state.pivots += 1
    state.work += 0.1 + 0.001 * state.basic + 0.0005 * size


@inlined
def _eliminate(lp: Simplex, row: Reals, slot: int, rate: float) -> int:
    """Rewrite a row for the new basis. Returns about the number of its entries that are not zero."""
    factor, pivot_row, entries = row[slot] / rate, lp.pivot_row, 1
    for other in range(len(row)):
        row[other] -= factor * pivot_row[other]
        entries += abs(row[other]) > _ZERO
    row[slot] = factor
    lp.state.work += 0.02 + 0.0002 * len(row)
    return entries
