"""From estimates to a ranking, with two guards on first place: against luck, and in favour of simplicity."""

import math

import numpy as np

from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.interface import Standing

CLEAR_LEAD = 1.01
"""The paired t statistic that beats a simpler configuration of like estimate. One win among ties gives 1."""
DECISIVE_LEAD = 2.5
"""The paired t statistic that settles a comparison."""
TIED_SHARE = 0.9
"""Two configurations tie if they cost the same on this share of their common pairs."""


def standings_of(history: History, estimates: Estimates | None, count: int | None) -> list[Standing]:
    """The winner, then those with enough runs to win, then the others, the unreliable last; each by cost."""
    standings = [] if estimates is None else _estimated_standings(history, estimates, count)
    if count is None:
        excused = np.setdiff1d(history.results["number"], [s.configuration.number for s in standings])
        standings += [_standing(history, number, math.inf) for number in excused.tolist()]
    return standings


def lead(history: History, number: int, other: int) -> float:
    """The paired t statistic by which one configuration's costs are below another's on their common pairs.

    It is infinite if one of them failed more often there, or was ahead by the same amount everywhere.
    """
    costs = history.shared_costs(number, other)
    if history.rules.failure_cost is not None:
        costs[np.isinf(costs)] = history.rules.failure_cost
    own_failures, their_failures = np.isinf(costs).sum(axis=0)
    if own_failures != their_failures:
        return math.copysign(math.inf, their_failures - own_failures)
    gains = np.diff(costs[np.isfinite(costs).all(axis=1)]).ravel()
    if not gains.any():
        return 0.0
    error = gains.std() / math.sqrt(max(len(gains) - 1, 1))
    return float(gains.mean() / error) if error else math.copysign(math.inf, gains[0])


def missing_runs(history: History, estimates: Estimates) -> np.ndarray:
    """How many runs each configuration lacks to win.

    It needs a third of the runs of the most run one, but from 3 to 30, and none of them capped. Under a time
    objective it must also have met the costly pairs of the best-tested one, much as in SMAC.
    """
    capped = np.array([len(history.capped[number - 1]) for number in estimates.numbers.tolist()])
    most = estimates.runs[estimates.eligible & (capped == 0)].max(initial=0)
    needed = min(most, max(3, min(math.ceil(most / 3), 30)))
    uncovered = np.ceil(most * (history.rules.constants.coverage - estimates.coverage))
    return np.maximum(np.maximum(needed - estimates.runs, uncovered), 0).astype(int) + capped


def choose_winner(history: History, estimates: Estimates, proven: np.ndarray) -> int:
    """The row that is best by a cautious estimate, unless it has not beaten a simpler one.

    Starts are simpler than all others. Otherwise, the simpler has fewer parameters off their defaults.
    """

    def complexity(row: int) -> tuple[bool, int]:
        number = estimates.numbers[row]
        return history.origin(number) != "start", history.encoding.changes(history.points[number - 1]).sum()

    rows = np.flatnonzero(proven)
    best = int(rows[np.argmin(estimates.pessimistic_cost[rows].round(9))])
    for row in sorted(rows.tolist(), key=complexity):
        is_start = history.origin(estimates.numbers[row]) == "start"
        if row == best or (not is_start and complexity(row) >= complexity(best)):
            break
        if not _is_beaten(history, estimates, row, best, is_start):
            return row
    return best


def promising_rows(history: History, estimates: Estimates, unproven: np.ndarray, winner: int) -> list[int]:
    """Those that lack runs but are far ahead of the winner on the pairs that both ran; the best first."""
    margin = np.hypot(estimates.error, estimates.error[winner])
    far_ahead = estimates.plain[winner] - estimates.plain > 3 * margin
    ahead = (estimates.relative_cost < estimates.relative_cost[winner]) & (estimates.runs >= 3)
    rows = np.flatnonzero(unproven & estimates.eligible & (far_ahead | ahead)).tolist()
    numbers = estimates.numbers.tolist()
    rows = [row for row in rows if lead(history, numbers[row], numbers[winner]) >= DECISIVE_LEAD]
    return sorted(rows, key=estimates.pessimistic_cost.__getitem__)


def proven_rows(history: History, estimates: Estimates) -> np.ndarray:
    """Which may win now: those that lack no runs, or failing that the fewest."""
    missing = missing_runs(history, estimates)
    return estimates.eligible & (missing == missing[estimates.eligible].min(initial=missing.max()))


def _is_beaten(history: History, estimates: Estimates, row: int, best: int, is_start: bool) -> bool:
    number, rival = int(estimates.numbers[row]), int(estimates.numbers[best])
    margin = math.hypot(estimates.error[row], estimates.error[best])
    # Common pairs are not all the evidence: it may have done badly on others.
    if estimates.plain[row] - estimates.plain[best] > 3 * margin + 1e-9:
        return True
    lag = estimates.relative_cost[row] - estimates.relative_cost[best]
    if margin and lag < (1.5 if is_start else 0.5) * margin:
        return lead(history, rival, number) > CLEAR_LEAD
    return not (is_start or _tie(history, number, rival)) or lead(history, rival, number) > 0


def _tie(history: History, number: int, other: int) -> bool:
    own, theirs = history.shared_costs(number, other).T
    return len(own) > 0 and bool(np.isclose(own, theirs, rtol=1e-12, atol=0).mean() >= TIED_SHARE)


def _estimated_standings(history: History, estimates: Estimates, count: int | None) -> list[Standing]:
    rejected = np.isin(estimates.numbers, list(history.rejected))
    proven = proven_rows(history, estimates) & ~rejected
    cost, hopeless = estimates.relative_cost.round(9), np.isinf(estimates.cost)
    keys = -estimates.runs, cost, ~proven, ~estimates.eligible, estimates.unreliable, hopeless, rejected
    rows, promising = np.lexsort(keys).tolist(), []
    if proven.any():
        rows.insert(0, rows.pop(rows.index(choose_winner(history, estimates, proven))))
        promising = promising_rows(history, estimates, ~proven & ~rejected, rows[0])
    numbers = estimates.numbers.tolist()
    return [
        _standing(
            history,
            numbers[row],
            math.inf if rejected[row] else float(estimates.cost[row]),
            unreliable=bool(estimates.unreliable[row]),
            promising=row in promising,
            ties_winner=bool(not hopeless[row] and _tie(history, numbers[row], numbers[rows[0]])),
        )
        for row in rows[:count]
    ]


def _standing(history: History, number: int, cost: float, **facts: bool) -> Standing:
    costs = history.costs[number - 1]
    capped = history.capped[number - 1]
    runs = sum(result is not None or pair in capped for pair, result in costs.items())
    failed = sum(result == math.inf for result in costs.values())
    configuration = history.configurations[number - 1]
    return Standing(configuration, cost, runs, failed, len(capped), number in history.rejected, **facts)
