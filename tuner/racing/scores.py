"""Costs made comparable between pairs.

A run's score is ``asinh((cost - reference) / scale)``. The reference is what an elite configuration costs
on that pair, and the scale is how much elites differ on that instance. Among good runs the score is linear
in the cost, as the mean-cost objective requires. For terrible runs it is logarithmic, so they do not drown
the rest.
"""

from dataclasses import dataclass

import numpy as np

from tuner.racing.constants import DEFAULTS, RaceConstants

SHRINKAGE = 4.0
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
    weight: np.ndarray
    """Per run: how much its instance contributes to differences in mean cost, around 1."""
    closeness: np.ndarray
    """Per configuration: 1 for an elite, towards 0 for one too poor to say how hard a pair is."""
    quality: np.ndarray
    """Per configuration: its mean score."""
    reference: np.ndarray
    """Per pair."""
    separation: np.ndarray
    """Per instance: its scale over the mean scale."""
    unit: float
    """The mean cost that one unit of score stands for."""


def score_runs(
    runs: Runs, strata: np.ndarray, constants: RaceConstants = DEFAULTS, times: np.ndarray | None = None
) -> Scores:
    """Score runs whose costs are finite. Elites, references and scales depend on each other, so iterate.

    ``times`` has a typical time for each instance, where differences are known to be proportional to it.
    """
    sizes = np.ones(len(strata)) if times is None else times
    counts = np.bincount(runs.configuration)
    reference = np.full(runs.pair.max() + 1, np.inf)
    np.minimum.at(reference, runs.pair, runs.cost)
    above_best = runs.cost - reference[runs.pair]
    gaps = np.sort((above_best / sizes[runs.instance])[above_best > 0])
    small_gap = float(gaps[len(gaps) // 5]) if len(gaps) else 0.0
    scales = sizes * (small_gap or 1.0)
    weight = np.ones(len(runs.cost))
    score = np.arcsinh(above_best / scales[runs.instance])
    for _ in range(3):
        quality = weighted_means(runs.configuration, score, weight)
        elite = _elites(quality, counts, constants.elite_share)
        quality -= np.average(quality[elite], weights=counts[elite])
        closeness = 1 / np.cosh(np.clip(quality, 0, 20))
        trust = (closeness * np.where(elite, 1, 0.5))[runs.configuration] ** 2
        # Poor configurations tell the reference only where no good one has run, and then from far above.
        lead = scales[runs.instance] * np.sinh(np.clip(quality, 0, 20))[runs.configuration]
        implied = np.maximum(above_best - lead, 0)
        reference_weight = trust / np.cosh(np.clip(score, 0, 20))
        deviation = above_best - weighted_means(runs.pair, implied, reference_weight)[runs.pair]
        if small_gap:
            least = small_gap / constants.knee
            scales = (
                constants.knee
                * sizes
                * _spreads(runs, deviation / sizes[runs.instance], elite[runs.configuration], strata, least)
            )
        unit = float(scales.mean())
        weight = scales[runs.instance] / unit
        score = np.arcsinh(deviation / scales[runs.instance])
    reference[runs.pair] = runs.cost - deviation
    quality = weighted_means(runs.configuration, score, weight)
    return Scores(score, weight, closeness, quality, reference, scales / unit, unit)


def weighted_means(groups: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values * weights) / np.bincount(groups, weights)


def _elites(quality: np.ndarray, counts: np.ndarray, share: float) -> np.ndarray:
    """Which configurations are elite. One with few runs is pulled towards the crowd, as it may be lucky."""
    order = np.argsort((quality * counts + np.median(quality)) / (counts + 1), kind="stable")
    enough = np.searchsorted(np.cumsum(counts[order]), share * counts.sum()) + 1
    elite = np.zeros(len(counts), dtype=bool)
    elite[order[: max(enough, min(6, len(counts) // 3), 2)]] = True
    return elite


def _spreads(
    runs: Runs, deviation: np.ndarray, by_elite: np.ndarray, strata: np.ndarray, least: float
) -> np.ndarray:
    """Per instance, the mean deviation of elite runs from their pair's reference."""
    company = np.bincount(runs.pair, by_elite)[runs.pair]
    compared = by_elite & (company > 1)
    sizes = np.abs(deviation[compared]) * np.sqrt(company[compared] / (company[compared] - 1))
    notable = np.sort(sizes[sizes > 0.01 * least])
    if not len(notable):
        return np.full(len(strata), least)
    sizes = np.minimum(sizes, 2 * notable[len(notable) * 3 // 4])
    totals = np.bincount(runs.instance[compared], sizes, len(strata))
    counts = np.bincount(runs.instance[compared], minlength=len(strata))
    overall = max(sizes.mean(), least)
    of_stratum = (np.bincount(strata, totals) + SHRINKAGE * overall) / (
        np.bincount(strata, counts) + SHRINKAGE
    )
    return np.maximum((totals + SHRINKAGE * of_stratum[strata]) / (counts + SHRINKAGE), overall / 20)
