"""Make costs comparable between (instance, seed) pairs.

A run's score is ``asinh((cost - reference) / scale)``. The reference is what an elite configuration costs on
that pair, and the scale is how much elites differ on that instance. A run weighs as much as its scale, so
among good runs the weighted mean score is linear in the mean cost. For terrible runs the score is
logarithmic, and bounded, so that they do not drown the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from tuner.racing.constants import DEFAULTS, RaceConstants

SCORE_LIMIT = 7.0
"""The largest score, about 500 scales from the reference. A cost of 1e30 says no more than that."""
PRIOR_RUNS = 4.0
"""An instance's scale leans on its stratum's, and that on the overall one, with the weight of these runs."""


@dataclass(frozen=True)
class Runs:
    """Finished runs as parallel arrays. Configurations and pairs are numbered densely from 0."""

    configuration: np.ndarray
    pair: np.ndarray
    instance: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True)
class Scores:
    score: np.ndarray
    """Per run."""
    quality: np.ndarray
    """Per configuration: its weighted mean score."""
    closeness: np.ndarray
    """Per configuration: 1 for an elite, towards 0 for one too poor to say how hard a pair is."""
    reference: np.ndarray
    """Per pair."""
    weight: np.ndarray
    """Per instance: its scale over the mean scale, which is its part in differences of mean cost."""
    unit: float
    """The mean scale: the difference in mean cost that one unit of score stands for."""


def score_runs(
    runs: Runs, strata: np.ndarray, constants: RaceConstants = DEFAULTS, cutoff: float = math.inf
) -> Scores:
    """Score runs whose costs are finite. Elites, references and scales depend on each other, so iterate."""
    counts = np.bincount(runs.configuration)
    least = np.full(runs.pair.max() + 1, np.inf)
    np.minimum.at(least, runs.pair, runs.cost)
    deviation = above_best = runs.cost - least[runs.pair]
    sizes = _cost_levels(runs, least, len(strata), cutoff)
    scales = sizes * (_small_gap(above_best / sizes[runs.instance]) or 1.0)
    score = _bounded_asinh(deviation / scales[runs.instance])
    for _ in range(3):
        quality = weighted_means(runs.configuration, score, scales[runs.instance])
        elite = _elites(quality, counts, constants.elite_share)
        lag = np.maximum(quality - np.average(quality[elite], weights=counts[elite]), 0)
        trust = (np.where(elite, 1, 0.5) / np.cosh(lag))[runs.configuration] ** 2
        # A poor configuration counts towards a reference only where no good one ran, and less its own lag.
        implied = np.maximum(above_best - scales[runs.instance] * np.sinh(lag)[runs.configuration], 0)
        implied = np.minimum(implied, scales[runs.instance] * math.sinh(SCORE_LIMIT))
        offset = weighted_means(runs.pair, implied, trust / np.cosh(np.maximum(score, 0)))
        deviation = above_best - offset[runs.pair]
        if above_best.any():
            compared, spread = _elite_deviations(runs, deviation, elite)
            levels = _cost_levels(runs, least + offset, len(strata), cutoff)
            sizes = levels ** _growth_exponent(levels[compared], spread)
            floor = _small_gap(above_best / sizes[runs.instance]) / constants.knee
            scales = constants.knee * sizes * _shrunk_means(compared, spread / sizes[compared], strata, floor)
        score = _bounded_asinh(deviation / scales[runs.instance])
    unit = float(scales[np.unique(runs.instance)].mean())
    quality = weighted_means(runs.configuration, score, scales[runs.instance])
    return Scores(score, quality, 1 / np.cosh(lag), least + offset, scales / unit, unit)


def weighted_means(groups: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values * weights) / np.bincount(groups, weights)


def _bounded_asinh(values: np.ndarray) -> np.ndarray:
    return np.clip(np.arcsinh(values), -SCORE_LIMIT, SCORE_LIMIT)


def _small_gap(gaps: np.ndarray) -> float:
    """Return the first quintile of the positive gaps, or 0 if there are none."""
    positive = gaps[gaps > 0]
    return float(np.partition(positive, len(positive) // 5)[len(positive) // 5]) if len(positive) else 0.0


def _elites(quality: np.ndarray, counts: np.ndarray, share: float) -> np.ndarray:
    """Mark the elite configurations. One with few runs is pulled towards the median, as it may be lucky."""
    order = np.argsort((quality * counts + np.median(quality)) / (counts + 1), kind="stable")
    enough = np.searchsorted(np.cumsum(counts[order]), share * counts.sum()) + 1
    elite = np.zeros(len(counts), dtype=bool)
    elite[order[: max(enough, min(6, len(counts) // 3), 2)]] = True
    return elite


def _cost_levels(runs: Runs, reference: np.ndarray, instance_count: int, cutoff: float) -> np.ndarray:
    """Return each instance's size of cost, as a multiple of the median's; 1 where nothing has run."""
    counts = np.bincount(runs.instance, minlength=instance_count)
    totals = np.bincount(runs.instance, np.minimum(np.abs(reference), cutoff)[runs.pair], instance_count)
    levels = totals / np.maximum(counts, 1)
    typical = np.median(levels[levels > 0]) if levels.any() else 1.0
    return np.where(counts > 0, np.clip(levels / typical, 0.1, 1e4), 1)


def _elite_deviations(runs: Runs, deviation: np.ndarray, elite: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the instance and the absolute deviation of each elite run that shares its pair with another."""
    company = np.bincount(runs.pair, elite[runs.configuration])[runs.pair]
    shared = elite[runs.configuration] & (company > 1)
    return runs.instance[shared], np.abs(deviation[shared]) * np.sqrt(company[shared] / (company[shared] - 1))


def _growth_exponent(levels: np.ndarray, deviations: np.ndarray) -> float:
    """Fit b in ``deviation ~ level ** b``, from 0 to 1. Without evidence, differences grow with the cost."""
    differs = deviations > 1e-6 * np.median(deviations) if len(deviations) else deviations > 0
    if not differs.any():
        return 1.0
    x, y = np.log(levels[differs]), np.log(deviations[differs])
    x -= x.mean()
    return float(np.clip((x @ y + PRIOR_RUNS) / (x @ x + PRIOR_RUNS), 0, 1))


def _shrunk_means(instances: np.ndarray, sizes: np.ndarray, strata: np.ndarray, floor: float) -> np.ndarray:
    """Return each instance's mean size, robust to outliers and shrunk towards that of its stratum."""
    notable = np.sort(sizes[sizes > 0.01 * floor])
    if not len(notable):
        return np.full(len(strata), floor)
    sizes = np.minimum(sizes, 2 * notable[len(notable) * 3 // 4])
    totals, counts = np.bincount(instances, sizes, len(strata)), np.bincount(instances, minlength=len(strata))
    overall = max(sizes.mean(), floor)
    of_stratum = (np.bincount(strata, totals) + PRIOR_RUNS * overall) / (
        np.bincount(strata, counts) + PRIOR_RUNS
    )
    return np.maximum((totals + PRIOR_RUNS * of_stratum[strata]) / (counts + PRIOR_RUNS), overall / 20)
