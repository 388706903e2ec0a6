"""The dual simplex method, with steepest-edge pricing and a bound-flipping ratio test."""

import numpy as np

from heuristics.compiled import inlined, kernel
from heuristics.exact.basis import TOLERANCE, ZERO, Basis, queue_check, shift
from heuristics.exact.rows import Reals

_SMALLEST_PIVOT = 1e-7
_MAX_FLIPS = 100
"""The most bound flips in one iteration. Each takes a ratio test, and only iterations can be paused."""


@kernel
def optimise(lp: Basis, cutoff: float, until: float) -> bool:
    """Pivot until the basis is optimal or its objective falls below ``cutoff``.

    Each iteration:

    1. chooses the most violated constraint, and computes its pivot row;
    2. finds the slot to release by the ratio test, flipping the items that cannot remove the violation;
    3. makes the violated constraint tight in that slot, and updates the inverse and the duals.

    Returns:
        False if it paused because the work reached ``until``, and True otherwise.
    """
    while lp.state.objective >= cutoff:
        if lp.state.work >= until:
            return False
        constraint, excess = _most_violated(lp)
        if constraint < 0:
            break
        _compute_pivot_row(lp, constraint)
        slot = _ratio_test(lp, excess)
        # Long step: an item that cannot remove the whole violation flips to its other bound instead.
        for _ in range(_MAX_FLIPS):
            if (
                slot < 0
                or lp.tight[slot] >= len(lp.costs)
                or abs(lp.pivot_row[slot]) >= abs(excess) - TOLERANCE
            ):
                break
            excess -= lp.sides[slot] * lp.pivot_row[slot]
            shift(lp, slot, -lp.sides[slot])
            lp.sides[slot] = -lp.sides[slot]
            slot = _ratio_test(lp, excess)
        if slot < 0:
            break
        shift(lp, slot, -excess / lp.pivot_row[slot])
        _pivot(lp, constraint, slot, excess)
    return True


@inlined
def _most_violated(lp: Basis) -> tuple[int, float]:
    """Return the constraint to make tight, or -1, and its violation: positive above, negative below a bound.

    This approximates steepest-edge pricing, with the number of nonzeros in place of a row's squared norm.
    """
    rows, size, worst, worst_excess, worst_score, kept = lp.rows, len(lp.costs), -1, 0.0, 0.0, 0
    for constraint in lp.unchecked[: lp.state.unchecked]:
        activity, row = lp.activities[constraint], constraint - size
        if row < 0:
            excess = activity - min(max(activity, lp.lower[constraint]), lp.upper[constraint])
        else:
            excess = max(activity - rows.limits[row], 0.0)
        violated = abs(excess) > TOLERANCE and lp.slots[constraint] < 0
        lp.is_unchecked[constraint], lp.unchecked[kept] = violated, constraint
        kept += violated
        if violated and excess * excess > worst_score:
            entries = lp.nonzeros[constraint] if row < 0 else 1 + (row == 0) * lp.state.basic
            for item in rows.members[rows.starts[max(row, 0)] : rows.starts[max(row, 0) + 1]]:
                entries += lp.nonzeros[np.uint64(item)]
            if excess * excess > worst_score * entries:
                worst, worst_excess, worst_score = constraint, excess, excess * excess / entries
    lp.state.work += 0.012 * lp.state.unchecked
    lp.state.unchecked = kept
    return worst, worst_excess


@inlined
def _compute_pivot_row(lp: Basis, constraint: int) -> None:
    """Write to ``pivot_row`` the derivatives of the constraint's activity with respect to each slot's."""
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
def _add_item(lp: Basis, item: int, factor: float) -> None:
    """Add ``factor`` times an item's row of the inverse to the pivot row."""
    if lp.slots[item] >= 0:
        lp.pivot_row[lp.slots[item]] += factor
        return
    source, target = lp.inverse[-1 - lp.slots[item]], lp.pivot_row
    for slot in range(len(target)):
        target[slot] += factor * source[slot]
    lp.state.work += 0.015 + 0.0002 * len(target)


@inlined
def _ratio_test(lp: Basis, excess: float) -> int:
    """Return the slot whose release removes the violation at the least loss of objective, or -1."""
    chosen, least, sign = -1, 1e300, np.sign(excess)
    # Items are sorted by descending profit per weight, so a backward scan meets the least ratio early.
    for back in range(len(lp.costs)):
        slot = np.uint64(len(lp.costs) - 1 - back)
        rate = sign * lp.sides[slot] * lp.pivot_row[slot]
        if (rate > _SMALLEST_PIVOT) & (abs(lp.duals[slot]) + ZERO < least * rate):
            chosen, least = int(np.int64(slot)), (abs(lp.duals[slot]) + ZERO) / rate
    lp.state.work += 0.0015 * len(lp.costs)
    return chosen


@inlined
def _pivot(lp: Basis, constraint: int, slot: int, excess: float) -> None:
    """Make the constraint tight in place of the one in this slot, and update the inverse and the duals."""
    size, state, released, rate = len(lp.costs), lp.state, lp.tight[slot], lp.pivot_row[slot]
    if constraint < size:
        place, state.basic = -1 - lp.slots[constraint], state.basic - 1
        lp.basic[place], lp.nonzeros[constraint] = lp.basic[state.basic], 1
        lp.slots[lp.basic[place]] = -1 - place
        for other in range(size):
            lp.inverse[place, other] = lp.inverse[state.basic, other]
    lp.slots[released] = -1
    if released < size:
        lp.basic[state.basic], lp.slots[released] = released, -1 - state.basic
        for other in range(size):
            lp.inverse[state.basic, other] = other == slot
        state.basic += 1
        queue_check(lp, released)
    for place in range(state.basic):
        if abs(lp.inverse[place, np.uint64(slot)]) > ZERO:
            lp.nonzeros[lp.basic[place]] = _eliminate(lp, lp.inverse[place], slot, rate)
    _eliminate(lp, lp.duals, slot, rate)
    lp.tight[slot], lp.slots[constraint] = constraint, slot
    lp.sides[slot] = np.sign(excess) * (
        lp.upper[constraint] - lp.lower[constraint] if constraint < size else 1
    )
    state.pivots += 1
    state.work += 0.1 + 0.001 * state.basic + 0.0005 * size


@inlined
def _eliminate(lp: Basis, row: Reals, slot: int, rate: float) -> int:
    """Transform a row for the new basis, and return its approximate number of nonzeros."""
    factor, pivot_row, entries = row[slot] / rate, lp.pivot_row, 1
    for other in range(len(row)):
        row[other] -= factor * pivot_row[other]
        entries += abs(row[other]) > ZERO
    row[slot] = factor
    lp.state.work += 0.02 + 0.0002 * len(row)
    return entries
