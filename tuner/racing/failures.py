"""Decide whether a configuration or an instance is to blame for a failed run, and give the run a cost."""

import numpy as np


def failures_caused_by_instance(results: np.ndarray) -> np.ndarray:
    """Mark the runs that failed through no fault of their configuration.

    Nothing succeeded on such a run's pair, and either nothing did on its instance, or others failed
    on the pair too.
    """
    failed = np.isinf(results["cost"])
    succeeded = ~failed & ~results["capped"]
    alone = _count(results["pair"], failed) == 1
    solvable = _count(results["instance"], succeeded) > 0
    return failed & (_count(results["pair"], succeeded) == 0) & ~(alone & solvable)


def impute_failures(costs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Replace each infinite cost by its pair's worst, plus twice the widest range of costs on any pair."""
    failed = np.isinf(costs)
    if not failed.any():
        return costs
    if failed.all():
        return np.zeros(len(costs))
    worst, best = np.full(pairs.max() + 1, -np.inf), np.full(pairs.max() + 1, np.inf)
    np.maximum.at(worst, pairs[~failed], costs[~failed])
    np.minimum.at(best, pairs[~failed], costs[~failed])
    penalty = 2 * (worst - best).max() or abs(worst.max()) or 1.0
    worst[np.isinf(worst)] = worst.max()
    return np.where(failed, worst[pairs] + penalty, costs)


def _count(groups: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Return, for each run, how many runs of its group are marked."""
    return np.bincount(groups, marked)[groups]
