"""The one rule that says who the incumbent is, and the standings that follow from it."""

import math
from functools import cache

import numpy as np
from scipy.special import stdtr

from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.interface import Standing

RESAMPLES = 1000
TIED_SHARE = 0.9
"""Two configurations tie if they cost the same on this share of their common pairs."""


def choose_incumbent(history: History, estimates: Estimates) -> int | None:
    """Return the row of the incumbent, or None if no configuration may win.

    It is the configuration of best merit among those that
    1. are well tested: they ran, uncapped, the pairs that hold most of the weight; and
    2. are a start, or beat the best start in a paired test of the mean cost.

    If there is none, the best start is the incumbent.
    """
    start, significance = best_start(history, estimates), history.rules.constants.significance
    rows = np.flatnonzero(well_tested(history, estimates))
    for row in rows[np.argsort(estimates.merit[rows], kind="stable")].tolist():
        if start is None or estimates.is_start[row] or p_value(estimates, row, start) <= significance:
            return row
    return start


def best_start(history: History, estimates: Estimates) -> int | None:
    """Return the row of the best of the most run starts; None if no start may win."""
    runs = np.bincount(estimates.runs.configuration) * (estimates.is_start & np.isfinite(estimates.merit))
    tested = runs >= max(history.rules.constants.coverage * runs.max(), 1)
    return int(np.argmin(np.where(tested, estimates.merit, np.inf))) if tested.any() else None


def well_tested(history: History, estimates: Estimates) -> np.ndarray:
    """Mark the rows that may win, have no capped run, and have nearly the best coverage among those."""
    may_win = np.isfinite(estimates.merit)
    uncapped = may_win & (capped_runs(history, estimates) == 0)
    among = uncapped if uncapped.any() else may_win
    most = estimates.coverage[among].max(initial=0)
    return among & (estimates.coverage >= history.rules.constants.coverage * most - 1e-9)


def capped_runs(history: History, estimates: Estimates) -> np.ndarray:
    return np.array([len(history.capped[number - 1]) for number in estimates.numbers.tolist()])


def p_value(estimates: Estimates, row: int, rival: int) -> float:
    """Return the one-sided p-value for a row's mean cost being below a rival's, on their common pairs.

    It is the lesser of two. A paired t-test can decide on few pairs with like gains. The Bayesian bootstrap
    (Rubin, 1981) can decide on skewed gains, such as a rival's rare timeouts; it is given one further pair
    with a loss of median size, or it would be sure after any two wins. Exact means need no test.
    """
    gains = (estimates.costs_by_pair(rival) - estimates.costs_by_pair(row)) * estimates.pair_shares
    gains = gains[~np.isnan(gains)]
    if gains.sum() <= 1e-9 * np.abs(gains).sum():
        return 1.0
    if estimates.error[row] == estimates.error[rival] == 0:
        return 0.0
    if len(gains) < 2:
        return 0.5
    error = gains.std(ddof=1) / math.sqrt(len(gains))
    by_t_test = stdtr(len(gains) - 1, -gains.mean() / error) if error else 0.0
    gains = np.append(gains, -np.median(np.abs(gains[gains != 0])))
    resampled = gains @ _bootstrap_weights(1 << len(gains).bit_length())[: len(gains)]
    return float(min(by_t_test, np.mean(resampled <= 0)))


@cache
def _bootstrap_weights(size: int) -> np.ndarray:
    """Return random weights for ``size`` pairs. They are fixed, so the same runs give the same winner."""
    return np.random.default_rng(0).exponential(size=(size, RESAMPLES))


def standings_of(history: History, estimates: Estimates | None, count: int | None) -> list[Standing]:
    """Rank the incumbent, then the well tested, then the others, the unreliable last; each group by cost."""
    standings = [] if estimates is None else _estimated_standings(history, estimates, count)
    if count is None:
        excused = np.setdiff1d(history.results["number"], [s.configuration.number for s in standings])
        standings += [_standing(history, number, math.inf) for number in excused.tolist()]
    return standings


def _estimated_standings(history: History, estimates: Estimates, count: int | None) -> list[Standing]:
    numbers, hopeless = estimates.numbers.tolist(), np.isinf(estimates.cost)
    rejected = np.isin(estimates.numbers, list(history.rejected))
    tested = well_tested(history, estimates)
    cost = estimates.relative_cost.round(9)
    rows = np.lexsort((-estimates.coverage, cost, ~tested, estimates.unreliable, hopeless, rejected)).tolist()
    if (incumbent := choose_incumbent(history, estimates)) is not None:
        rows.insert(0, rows.pop(rows.index(incumbent)))
    ahead = ~tested & (estimates.merit < estimates.merit[rows[0]])
    decisive = history.rules.constants.significance / 5
    return [
        _standing(
            history,
            numbers[row],
            float(estimates.cost[row]),
            unreliable=bool(estimates.unreliable[row]),
            promising=bool(ahead[row]) and p_value(estimates, row, rows[0]) <= decisive,
            ties_winner=not hopeless[row] and _tie(history, numbers[row], numbers[rows[0]]),
        )
        for row in rows[:count]
    ]


def _tie(history: History, number: int, other: int) -> bool:
    theirs = history.costs[other - 1]
    same = [
        math.isclose(cost, their, rel_tol=1e-12)
        for pair, cost in history.costs[number - 1].items()
        if cost is not None and (their := theirs.get(pair)) is not None
    ]
    return bool(same) and sum(same) >= TIED_SHARE * len(same)


def _standing(history: History, number: int, cost: float, **facts: bool) -> Standing:
    costs, capped = history.costs[number - 1], history.capped[number - 1]
    runs = sum(result is not None or pair in capped for pair, result in costs.items())
    failed = sum(result == math.inf for result in costs.values())
    configuration = history.configurations[number - 1]
    return Standing(configuration, cost, runs, failed, len(capped), number in history.rejected, **facts)
