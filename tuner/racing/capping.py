"""Adaptive capping: when to stop a run, and what to believe of one that was stopped."""

from collections.abc import Mapping

import numpy as np
from scipy.special import erfcx

from tuner.racing.history import History
from tuner.racing.scores import Runs

LEAST_CAP = 1e-3
"""Of the cutoff. Shorter times are mostly the clock's noise."""
PRIOR_RUNS = 0.5
"""The variance between runs over that between configurations."""
LEAST_DEVIATION = 0.1
IMPUTATION_STEPS = 6


def cap_for(history: History, references: Mapping[int, float], number: int, pair: int) -> float | None:
    """Return the cap of a configuration's run on a pair, given the elites' times; None for no cap.

    ``cap = s * r(pair) + max(0, sum over its earlier pairs p of s * r(p) - t(p))``, for the slack s,
    references r and its own times t. This is SMAC's rule, with two changes. The references
    pool all elites, so no run has to wait for the incumbent's. And no debt is carried over, since whether the
    configuration runs again is for the intensification to say.
    """
    cutoff, slack = history.rules.cutoff, history.rules.constants.slack
    if cutoff is None or pair not in references:
        return None
    saved = sum(
        slack * references[earlier] - cost
        for earlier, cost in history.costs[number - 1].items()
        if cost is not None and earlier in references
    )
    cap = max(slack * references[pair] + max(saved, 0), LEAST_CAP * cutoff)
    return cap if cap < cutoff else None


def least_times(history: History) -> dict[int, float]:
    """Return the least cost of a complete run on each pair."""
    results = history.results
    complete = results[~results["capped"] & np.isfinite(results["cost"])]
    return dict(np.sort(complete, order="cost")[["pair", "cost"]][::-1].tolist())


def impute(runs: Runs, capped: np.ndarray, cutoff: float) -> np.ndarray:
    """Replace each lower bound b among the costs by the time to be expected of a run that lasts beyond it.

    Log times are taken as ``effect of the pair + effect of the configuration + normal noise``. If the other
    runs predict mean m and deviation s, then ``E[y | y > b] = m + s * pdf(z) / (1 - cdf(z))`` at
    ``z = (b - m) / s``. Fit and imputation alternate, as in the method of Schmee and Hahn.
    An imputed time never carries the penalty of a timeout.
    """
    bounds = np.log(np.clip(runs.cost, LEAST_CAP * cutoff / 2, cutoff))
    times, effects = bounds.copy(), np.zeros(len(bounds))
    others = np.bincount(runs.configuration)[runs.configuration] - 1 + PRIOR_RUNS
    inflation = np.sqrt(1 + 1 / others)
    for _ in range(IMPUTATION_STEPS):
        hardness = (np.bincount(runs.pair, times - effects) / np.bincount(runs.pair))[runs.pair]
        totals = np.bincount(runs.configuration, times - hardness)[runs.configuration]
        effects = totals / (others + 1)
        mean = hardness + (totals - (times - hardness)) / others
        deviation = max(np.std((times - mean) / inflation), LEAST_DEVIATION) * inflation
        tail = mean + deviation * np.sqrt(2 / np.pi) / erfcx((bounds - mean) / deviation / np.sqrt(2))
        times = np.where(capped, np.minimum(tail, np.log(cutoff)), bounds)
    return np.where(capped, np.maximum(np.exp(times), runs.cost), runs.cost)
