"""From profits to costs: the gap at the end of a run, and the mean gap during it."""

from collections.abc import Sequence

WORST_GAP = 100.0
"""The gap of an empty knapsack, which is what a run holds before its first solution."""

Trace = tuple[tuple[float, float], ...]


def gap(profit: float, reference: int) -> float:
    """In percent; negative above the reference."""
    return 100 * (reference - profit) / max(reference, 1)


def gap_trace(trace: Trace, reference: int) -> Trace:
    """``trace`` is as the target returns it, with minus the profit."""
    return tuple((moment, gap(-cost, reference)) for moment, cost in trace)


def mean_gap(trace: Sequence[tuple[float, float]], horizon: float) -> float:
    """The area under the gap-time curve up to ``horizon``, divided by it (the primal integral)."""
    area, since, current = 0.0, 0.0, WORST_GAP
    for moment, reached in trace:
        if moment >= horizon:
            break
        area += current * (moment - since)
        since, current = moment, reached
    return (area + current * (horizon - since)) / horizon
