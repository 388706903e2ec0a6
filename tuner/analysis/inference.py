"""Computes confidence intervals and paired tests of a mean.

``units`` gives each value a label. Values with the same label, such as those of sibling instances, count as
one independent observation. Without ``units``, every value is its own unit.
"""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

SIGNIFICANCE = 0.05
BOOTSTRAP_SAMPLES = 4000
TAIL_REACH = 7
"""How far the bootstrap looks beyond the sample. Set by simulation, to cover lognormal means from 8 units."""
EXACT_FLIP_UNITS = 18
SAMPLED_FLIPS = 19_999
EXACT_RANK_UNITS = 200
POWER_QUANTILES = 1.96 + 0.84
"""z(0.975) + z(0.8): the normal quantiles of a two-sided test at 5% with a power of 80%."""
_BATCH = 500

Interval = tuple[float, float]
Units = Sequence[Hashable] | None
Array = NDArray[np.float64]


def bootstrap_interval(values: Sequence[float], units: Units = None) -> Interval | None:
    """Return a 95% confidence interval of the mean, or None with fewer than two units."""
    sums, sizes = by_unit(values, units)
    if len(sums) < 2:
        return None
    # The mean is a ratio of sums over units; these terms have its value and, to first order, its variance.
    mean = sums.sum() / sizes.sum()
    low, high = bootstrap_limits(np.sort(mean + (sums - mean * sizes) / sizes.mean()))
    return float(low), float(high)


def ratio_interval(above: Sequence[float], below: Sequence[float], units: Units = None) -> Interval | None:
    """Return a 95% interval of mean(above) / mean(below), by the delta method on the logarithm."""
    top, bottom = np.asarray(above, float), np.asarray(below, float)
    if not (top.sum() > 0 and bottom.sum() > 0):
        return None
    interval = bootstrap_interval((top / top.mean() - bottom / bottom.mean()).tolist(), units)
    ratio = float(top.sum() / bottom.sum())
    return interval and (ratio * math.exp(interval[0]), ratio * math.exp(interval[1]))


def bootstrap_limits(samples: Array) -> tuple[Array, Array]:
    """95% limits of the mean along the last axis, by a Bayesian bootstrap with one value added.

    A small sample of skewed costs mostly lacks the large values that carry the mean, and no resampling
    brings them back. So each limit takes the mean, under uniform Dirichlet weights, of the sample and of
    one unseen value on its side. That is Gaffke's bound, with the end of the range estimated.
    """
    count = samples.shape[-1]
    mean = samples.mean(axis=-1, keepdims=True)
    scale = np.abs(samples - mean).max(axis=-1, keepdims=True)
    centred = (samples - mean) / np.where(scale > 0, scale, 1)
    spread = centred.std(axis=-1, ddof=1, keepdims=True)
    means, share = bootstrap_means(centred)

    def limit(extreme: Array, level: float) -> Array:
        end = unseen_extreme(extreme, spread, count)
        return mean[..., 0] + scale[..., 0] * np.quantile(means + end * share, level, axis=-1)

    lowest, highest = centred.min(axis=-1, keepdims=True), centred.max(axis=-1, keepdims=True)
    return limit(lowest, SIGNIFICANCE / 2), limit(highest, 1 - SIGNIFICANCE / 2)


def unseen_extreme(extreme: Array, spread: Array, count: int) -> Array:
    """Estimate the end of the range: ``TAIL_REACH / (n - 1) * d**2 / s`` beyond the extreme deviation d."""
    return extreme * (1 + TAIL_REACH / (count - 1) * np.abs(extreme) / np.where(spread > 0, spread, 1))


def bootstrap_means(samples: Array) -> tuple[Array, Array]:
    """Return Dirichlet-weighted sums along the last axis, and the weight left for one more value."""
    rng, seen, unseen = np.random.default_rng(0), [], []
    for _ in range(BOOTSTRAP_SAMPLES // _BATCH):
        weights = rng.dirichlet(np.ones(samples.shape[-1] + 1), _BATCH).T
        seen.append(samples @ weights[1:])
        unseen.append(weights[0])
    return np.concatenate(seen, axis=-1), np.concatenate(unseen)


def sign_flip_test(differences: Sequence[float], units: Units = None) -> float:
    """Return the two-sided p-value of the paired permutation test of the mean (Fisher's sign-flip test).

    It is the share of sign assignments to the units whose sum is at least as far from zero as the observed
    one. All assignments are counted up to ``EXACT_FLIP_UNITS`` non-zero units, and a seeded sample beyond.
    """
    sums = by_unit(differences, units)[0]
    sums = np.sort(sums[sums != 0])
    if not len(sums):
        return 1.0
    sums /= np.abs(sums).max()
    observed = abs(sums.sum()) - 1e-14 * len(sums)  # allows for rounding in reordered sums
    if len(sums) <= EXACT_FLIP_UNITS:
        totals = sums[:1]
        for value in sums[1:]:
            totals = np.concatenate((totals + value, totals - value))
        return float(np.mean(np.abs(totals) >= observed))
    rng, as_extreme = np.random.default_rng(0), 1
    for start in range(0, SAMPLED_FLIPS, _BATCH):
        kept = rng.integers(2, size=(min(_BATCH, SAMPLED_FLIPS - start), len(sums)), dtype=np.int8)
        as_extreme += int((np.abs((2 * kept - 1) @ sums) >= observed).sum())
    return as_extreme / (SAMPLED_FLIPS + 1)


def signed_rank_test(differences: Sequence[float], units: Units = None) -> tuple[float, int]:
    """Return Wilcoxon's two-sided p-value, and the sign of the side with the greater rank sum."""
    from scipy.stats import rankdata

    means = np.divide(*by_unit(differences, units))
    unequal = means[means != 0]
    if not len(unequal):
        return 1.0, 0
    ranks = np.rint(2 * rankdata(np.abs(unequal))).astype(int)  # doubled, as ties share half ranks
    positive, total = int(ranks[unequal > 0].sum()), int(ranks.sum())
    smaller = min(positive, total - positive)
    if len(ranks) > EXACT_RANK_UNITS:
        spread = math.sqrt(float((ranks.astype(float) ** 2).sum())) / 2
        p_value = math.erfc((total / 2 - smaller) / spread / math.sqrt(2))
    else:
        # scipy samples permutations when ranks are tied, as here they mostly are; counting is exact.
        chance = np.zeros(total + 1)
        chance[0] = 1
        for rank in ranks:
            chance = (chance + np.roll(chance, rank)) / 2
        p_value = 2 * float(chance[: smaller + 1].sum())
    return min(p_value, 1.0), int(np.sign(2 * positive - total))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values corrected for multiple testing by Holm's step-down method, in the same order."""
    corrected, floor = [1.0] * len(p_values), 0.0
    for position, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        floor = corrected[index] = min(1.0, max(floor, (len(p_values) - position) * p_values[index]))
    return corrected


def fewest_units(tests: int = 1) -> int:
    """Return how many units are needed for a win on all to be significant, after Holm's correction."""
    return math.floor(math.log2(2 * max(tests, 1) / SIGNIFICANCE)) + 1


def units_needed(differences: Sequence[float], units: Units = None, tests: int = 1) -> int | None:
    """Estimate how many units would make this mean significant with 80% power; None if it is zero."""
    sums = by_unit(differences, units)[0]
    if abs(sums.sum()) <= 1e-9 * np.abs(sums).sum():
        return None
    sums /= np.abs(sums).max()
    needed = fewest_units(tests) * len(sums) / np.count_nonzero(sums)
    if sums.min() < 0 < sums.max():
        needed = max(needed, (POWER_QUANTILES * sums.std(ddof=1) / sums.mean()) ** 2)
    return max(math.ceil(needed), len(sums) + 1)


def by_unit(values: Sequence[float], units: Units) -> tuple[Array, NDArray[Any]]:
    """Return the sum and the number of the values in each unit."""
    numbers: dict[Hashable, int] = {}
    labels = range(len(values)) if units is None else units
    index = np.array([numbers.setdefault(label, len(numbers)) for label in labels], int)
    return np.bincount(index, np.asarray(values, float)).astype(float), np.bincount(index)
