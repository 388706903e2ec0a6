"""The pivots of the dual simplex."""

import numpy as np

from heuristics.compiled import inlined, kernel
from heuristics.exact.basis import TOLERANCE, ZERO, Basis, shift, suspect
from heuristics.exact.rows import Reals

_SMALLEST_PIVOT = 1e-7
_MAX_FLIPS = 100
"""In one step. Each takes a ratio test, and the search can pause only between steps."""


@kernel
def optimise(lp: Basis, cutoff: float, until: float) -> bool:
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
def _express(lp: Basis, constraint: int) -> None:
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
def _add_item(lp: Basis, item: int, factor: float) -> None:
    if lp.slots[item] >= 0:
        lp.pivot_row[lp.slots[item]] += factor
        return
    source, target = lp.inverse[-1 - lp.slots[item]], lp.pivot_row
    for slot in range(len(target)):
        target[slot] += factor * source[slot]
    lp.state.work += 0.015 + 0.0002 * len(target)


@inlined
def _ratio_test(lp: Basis, excess: float) -> int:
    """The slot whose release removes the excess at the least loss, or -1."""
    chosen, least, sign = -1, 1e300, np.sign(excess)
    # The items come by falling profit per weight, so from the end the least loss is met early.
    for back in range(len(lp.costs)):
        slot = np.uint64(len(lp.costs) - 1 - back)
        rate = sign * lp.sides[slot] * lp.pivot_row[slot]
        if (rate > _SMALLEST_PIVOT) & (abs(lp.duals[slot]) + ZERO < least * rate):
            chosen, least = int(np.int64(slot)), (abs(lp.duals[slot]) + ZERO) / rate
    lp.state.work += 0.0015 * len(lp.costs)
    return chosen


@inlined
def _pivot(lp: Basis, constraint: int, slot: int, excess: float) -> None:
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
        suspect(lp, released)
    for place in range(state.basic):
        if abs(lp.inverse[place, np.uint64(slot)]) > ZERO:
            lp.fill[lp.basic[place]] = _eliminate(lp, lp.inverse[place], slot, rate)
    _eliminate(lp, lp.duals, slot, rate)
    lp.tight[slot], lp.slots[constraint] = constraint, slot
    lp.sides[slot] = np.sign(excess) * (
        lp.upper[constraint] - lp.lower[constraint] if constraint < size else 1
    )
    state.pivots += 1
    state.work += 0.1 + 0.001 * state.basic + 0.0005 * size


@inlined
def _eliminate(lp: Basis, row: Reals, slot: int, rate: float) -> int:
    """Rewrite a row for the new basis. Returns about the number of its entries that are not zero."""
    factor, pivot_row, entries = row[slot] / rate, lp.pivot_row, 1
    for other in range(len(row)):
        row[other] -= factor * pivot_row[other]
        entries += abs(row[other]) > ZERO
    row[slot] = factor
    lp.state.work += 0.02 + 0.0002 * len(row)
    return entries
