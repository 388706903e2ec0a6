"""Compute gaps from profits: at the end of a run, and averaged over the run."""

from collections.abc import Sequence

WORST_GAP = 100.0
"""The gap of an empty knapsack. It applies to a failed run, and to any run before its first solution."""

Trace = tuple[tuple[float, float], ...]


def gap(profit: float, reference: int) -> float:
    """Return ``100 * (reference - profit) / reference``: negative for a profit above the reference."""
    return 100 * (reference - profit) / max(reference, 1)


def gap_trace(trace: Trace, reference: int) -> Trace:
    """Convert a trace of (moment, -profit) points, as the target returns it, to (moment, gap) points."""
    return tuple((moment, gap(-cost, reference)) for moment, cost in trace)


def mean_gap(trace: Sequence[tuple[float, float]], horizon: float) -> float:
    """Return the primal integral: the area under the gap-time curve up to ``horizon``, per unit time."""
    area, since, current = 0.0, 0.0, WORST_GAP
    for moment, reached in trace:
        if moment >= horizon:
            break
        area += current * (moment - since)
        since, current = moment, reached
    return (area + current * (horizon - since)) / horizon
