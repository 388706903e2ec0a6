"""Whose fault a failed run is."""

import numpy as np

WITNESSES = 3
"""So many configurations try a pair on which none has succeeded, before it is given up."""


def excused(results: np.ndarray) -> np.ndarray:
    """Which runs failed through no fault of their configuration.

    Nothing succeeded on the run's pair, and either nothing did on its instance, or others failed there too.
    """
    failed = np.isinf(results["cost"])
    succeeded = ~failed & ~results["capped"]
    alone = _count(results["pair"], failed) == 1
    solvable = _count(results["instance"], succeeded) > 0
    futile = failed & (_count(results["pair"], succeeded) == 0) & ~(alone & solvable)
    # Until another configuration has tried its instance, a failure is taken to be like most others.
    unwitnessed = futile & (_count(results["instance"], failed) == 1)
    return futile & ~unwitnessed if (failed & ~futile).sum() > (futile & ~unwitnessed).sum() else futile


def disputed_pairs(results: np.ndarray) -> list[int]:
    """The pairs that have seen only failures, but too few to blame the pair."""
    failed = np.isinf(results["cost"])
    succeeded = ~failed & ~results["capped"]
    solvable = _count(results["instance"], succeeded) > 0
    witnesses = np.where(solvable, _count(results["pair"], failed), _count(results["instance"], failed))
    disputed = failed & (_count(results["pair"], succeeded) == 0) & (witnesses < WITNESSES)
    return np.unique(results["pair"][disputed]).tolist()


def priced(costs: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """For the model, a failed run costs its pair's worst plus twice the widest range of costs on any pair."""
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
    """For each run, how many runs of its group are marked."""
    return np.bincount(groups, marked)[groups]
