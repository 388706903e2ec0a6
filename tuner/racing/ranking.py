"""From estimates to a ranking, with two guards on first place: against luck, and in favour of the starts."""

import math

import numpy as np

from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.interface import Standing

CLEAR_LEAD = 1.01
"""The paired t statistic that beats a start of similar estimate. One win among ties gives exactly 1."""


def standings_of(history: History, estimates: Estimates, count: int | None) -> list[Standing]:
    """The winner, then the proven configurations by cost, then the others by cost."""
    rejected = np.isin(estimates.numbers, list(history.rejected))
    proven = _proven(estimates, rejected)
    rows = np.lexsort((-estimates.runs, estimates.relative_cost.round(9), ~proven, rejected)).tolist()
    if proven.any():
        rows.insert(0, rows.pop(rows.index(_winner(history, estimates, proven))))
    return [
        Standing(
            history.configurations[estimates.numbers[row] - 1],
            math.inf if rejected[row] else float(estimates.cost[row]),
            int(estimates.runs[row]),
            int(estimates.failed[row]),
        )
        for row in rows[:count]
    ]


def lead(history: History, number: int, other: int) -> float:
    """The paired t statistic by which one configuration's costs are below another's on their common pairs.

    It is infinite if one of them failed more often there, or was ahead by the same amount everywhere.
    """
    theirs = history.costs[other - 1]
    both = [
        (cost, their)
        for pair, cost in history.costs[number - 1].items()
        if cost is not None and (their := theirs.get(pair)) is not None
    ]
    if fewer_failures := sum(math.isinf(their) - math.isinf(cost) for cost, their in both):
        return math.copysign(math.inf, fewer_failures)
    gains = np.array([their - cost for cost, their in both if math.isfinite(their + cost)])
    if not gains.any():
        return 0.0
    error = gains.std() / math.sqrt(max(len(gains) - 1, 1))
    return float(gains.mean() / error) if error else math.copysign(math.inf, gains[0])


def _proven(estimates: Estimates, rejected: np.ndarray) -> np.ndarray:
    """Which rows have enough runs to win: a third of the most that any has, but from 3 to 30."""
    viable = np.isfinite(estimates.relative_cost) & ~rejected
    most = estimates.runs[viable].max(initial=0)
    return viable & (estimates.runs >= min(most, max(3, min(most / 3, 30))))


def _winner(history: History, estimates: Estimates, proven: np.ndarray) -> int:
    """The best by a cautious estimate, unless it has not beaten a start on the pairs that both ran."""
    winner = int(np.argmin(np.where(proven, estimates.pessimistic_cost().round(9), np.inf)))
    for row in np.flatnonzero(proven).tolist():
        start, rival = int(estimates.numbers[row]), int(estimates.numbers[winner])
        if history.configurations[start - 1].origin != "start":
            break
        margin = math.hypot(estimates.error[row], estimates.error[winner])
        close = estimates.relative_cost[row] - estimates.relative_cost[winner] < 1.5 * margin
        needed = CLEAR_LEAD if close and margin and history.configurations[rival - 1].origin != "start" else 0
        # Common pairs are not all the evidence: the start may have done badly on others.
        plausible = estimates.plain[row] - estimates.plain[winner] <= 3 * margin
        if plausible and lead(history, rival, start) <= needed:
            winner = row
    return winner
