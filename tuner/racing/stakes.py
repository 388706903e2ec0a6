"""Under a time objective a few hard instances make the mean. A pair's stake is its part in that mean."""

import numpy as np

from tuner.racing.scores import Runs, weighted_means


def stakes_of(runs: Runs, cutoff: float) -> np.ndarray:
    """Per pair, the mean cost there, in which a configuration weighs by its number of runs.

    A pair that nothing has solved tells configurations apart no better than an average one.
    """
    weights = np.bincount(runs.configuration)[runs.configuration]
    stakes = np.maximum(weighted_means(runs.pair, runs.cost, weights), 1e-9 * cutoff)
    solved = np.bincount(runs.pair, runs.cost < cutoff) > 0
    return np.where(solved, stakes, stakes[solved].mean() if solved.any() else cutoff)


def instance_times(runs: Runs, stakes: np.ndarray, cutoff: float, instance_count: int) -> np.ndarray:
    """Per instance, the time to which differences on it are proportional; the mean where none has run."""
    instances = runs.instance[np.unique(runs.pair, return_index=True)[1]]
    times, pairs = np.minimum(stakes, cutoff), np.bincount(instances, minlength=instance_count)
    totals = np.bincount(instances, times, instance_count)
    return np.where(pairs > 0, totals / np.maximum(pairs, 1), times.mean())
