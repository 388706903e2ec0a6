"""Computes paired tests of a mean, and the confidence intervals that invert them.

``units`` gives each value a label. Values with the same label, such as those of sibling instances, count as
one independent observation. Without ``units``, every value is its own unit.
"""

import math
import statistics
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

SIGNIFICANCE = 0.05
EXACT_FLIP_UNITS = 18
"""Up to this many units, all ways to flip their signs are counted. Beyond it, ``SAMPLED_FLIPS`` are drawn."""
SAMPLED_FLIPS = 20_000
EXACT_RANK_UNITS = 200
POWER_QUANTILES = 1.96 + 0.84
"""z(0.975) + z(0.8): the normal quantiles of a two-sided test at 5% with a power of 80%."""
ROUNDING_ERROR = 1e-12
"""Numbers that differ by less than this share of their size are equal."""
_BATCH = 2000

Interval = tuple[float, float]
Units = Sequence[Hashable] | None
Array = NDArray[np.float64]


def finite(value: float) -> float:
    """Replace an overflow by the largest float, which JSON can hold."""
    return float(min(max(value, -sys.float_info.max), sys.float_info.max))


def mean(values: Iterable[float]) -> float:
    """Return the arithmetic mean, also of values whose sum overflows."""
    values = list(values)
    try:
        return statistics.fmean(values)
    except OverflowError:
        return float(statistics.mean(values))  # in exact fractions


def difference(first: float, other: float) -> float:
    """Return ``other - first``, or 0 if they differ only by floating-point error."""
    return 0.0 if math.isclose(first, other, rel_tol=ROUNDING_ERROR) else finite(other - first)


def sign_flip_test(differences: Sequence[float], units: Units = None) -> float:
    """Return the two-sided p-value of the paired permutation test of the mean (Fisher's sign-flip test).

    It is the share of the ways to flip the units' signs that leave the sum at least as far from zero as it
    is. A flip does so exactly if the flipped and the kept units do not have sums of the same sign. Testing
    that keeps one huge difference from swallowing the others in floating point.
    """
    sums = by_unit(_summable(differences), units)[0]
    sums = np.sort(sums[sums != 0])
    columns, extreme = np.column_stack([sums, np.abs(sums)]), []
    for flipped in _flips(len(sums), ties=0):
        one, other = (
            np.sign(total) * (np.abs(total) > ROUNDING_ERROR * size)
            for total, size in ((flipped @ columns).T, (~flipped @ columns).T)
        )
        extreme.append(one * other <= 0)
    return float(np.concatenate(extreme).mean())


def mean_interval(
    values: Sequence[float], units: Units = None, level: float = SIGNIFICANCE
) -> Interval | None:
    """Return a confidence interval of the mean, or None with fewer than two units.

    It holds every ``m`` that ``sign_flip_test(values - m)`` does not reject at ``level``. So it excludes
    zero exactly when ``sign_flip_test(values) < level``.
    """
    return _inverted_test(values, [1.0] * len(values), values, 0.0, units, level)


def ratio_interval(
    above: Sequence[float], below: Sequence[float], units: Units = None, level: float = SIGNIFICANCE
) -> Interval | None:
    """Return a confidence interval of mean(above) / mean(below), for paired values of at least zero.

    It holds every ``r`` that ``sign_flip_test(above - r * below)`` does not reject at ``level``, as in
    Fieller's method. So it excludes 1 exactly when the test of the differences is significant. It is None
    with fewer than two units, or if all of ``below`` are zero.
    """
    interval = _inverted_test(above, below, list(map(difference, below, above)), 1.0, units, level)
    return interval and (max(interval[0], 0.0), interval[1])


def _inverted_test(
    above: Sequence[float],
    below: Sequence[float],
    differences: Sequence[float],
    no_effect: float,
    units: Units,
    level: float,
) -> Interval | None:
    """Return the values of sum(above) / sum(below) that the sign-flip test does not reject.

    1. Split the units into flipped and kept ones, in the same ways as the test of ``differences`` does.
    2. A split counts toward the p-value of ``r`` exactly if ``r`` lies between the ratios of its two parts.
    3. So the limits are the ``level`` quantile of the smaller ratios, and the opposite one of the larger.
    4. With too few units the test rejects nothing, and the limits are infinite. Student's limits then
       stand in for them, extended to hold ``no_effect``.
    """
    columns = np.column_stack([by_unit(column, units)[0] for column in _summable([above, below])])
    if len(columns) < 2 or not columns[:, 1].any():
        return None
    sums = by_unit(_summable(differences), units)[0]
    columns = columns[np.lexsort((*columns.T, sums, sums == 0))]  # as the test orders them, then the ties
    flips = _flips(int(np.count_nonzero(sums)), ties=int((sums == 0).sum()))
    parts = np.concatenate([[flipped @ columns, ~flipped @ columns] for flipped in flips], axis=1)
    with np.errstate(all="ignore"):
        ratios = parts[..., 0] / parts[..., 1]  # NaN for an empty part, which rejects no value
    rank = math.ceil(level * ratios.shape[1] * (1 - ROUNDING_ERROR)) - 1
    lows, negated_highs = (np.where(np.isnan(side), -np.inf, side).min(axis=0) for side in (ratios, -ratios))
    low, high = float(np.partition(lows, rank)[rank]), -float(np.partition(negated_highs, rank)[rank])
    if math.isinf(low) or math.isinf(high):
        student = _student_interval(columns, level)
        low = min(student[0], no_effect) if low == -math.inf else low
        high = max(student[1], no_effect, low) if high == math.inf else high
    if sign_flip_test(differences, units) >= level:  # rounding must not move a limit past no effect
        low, high = min(low, no_effect), max(high, no_effect)
    return finite(low), finite(high)


def _student_interval(columns: Array, level: float) -> Interval:
    """Return Student's interval of the ratio of the two columns' sums, by the delta method."""
    from scipy.special import stdtrit

    (above, below), count = columns.T, len(columns)
    ratio = finite(float(above.sum()) / float(below.sum()))
    error = math.hypot(*(above - ratio * below)) / float(below.sum()) * math.sqrt(count / (count - 1))
    margin = float(stdtrit(count - 1, 1 - level / 2)) * error
    return ratio - margin, ratio + margin


def _flips(unequal: int, ties: int) -> Iterator[NDArray[np.bool_]]:
    """Yield the ways to flip the signs of the unequal units, followed by the tied ones, as rows in batches.

    The unequal units get the same flips, equally often, whatever the number of ties.
    """
    count = unequal + ties
    counted = count if count <= EXACT_FLIP_UNITS else unequal if unequal <= EXACT_FLIP_UNITS else 0
    rows = 2 ** max(counted - 1, 0)  # the last one is never flipped, since the test is symmetric
    if counted < count:
        rows *= math.ceil(SAMPLED_FLIPS / rows)
    sampled = [
        (np.random.default_rng(0), max(unequal - counted, 0)),
        (np.random.default_rng(1), ties * (counted < count)),
    ]
    for start in range(0, rows, _BATCH):
        numbers = np.arange(start, min(start + _BATCH, rows)) % 2 ** max(counted - 1, 0)
        enumerated = (numbers[:, None] >> np.arange(counted) & 1).astype(bool)
        flips = np.hstack(
            [enumerated, *(rng.integers(2, size=(len(numbers), n), dtype=bool) for rng, n in sampled)]
        )
        flips[0] &= start > 0  # the observed signs are always among the flips
        yield flips


def _summable(values: Any) -> Array:
    """Return the values, scaled down by a power of two if their sums could overflow."""
    array = np.asarray(values, float)
    return array / 2.0**64 if np.abs(array).max(initial=0) > 1e280 else array


def signed_rank_test(differences: Sequence[float], units: Units = None) -> tuple[float, int]:
    """Return Wilcoxon's two-sided p-value, and the sign of the side with the greater rank sum."""
    from scipy.stats import rankdata

    means = np.divide(*by_unit(_summable(differences), units))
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


def holm_levels(p_values: Sequence[float]) -> list[float]:
    """Return the level that Holm's method tests each p-value at. An interval at it agrees with ``holm``.

    The k-th smallest of m faces ``SIGNIFICANCE / (m - k + 1)``. The method stops at the first that is not
    significant, whose level then holds for the rest.
    """
    levels, left, corrected = [SIGNIFICANCE] * len(p_values), len(p_values), holm(p_values)
    for index in sorted(range(len(p_values)), key=p_values.__getitem__):
        levels[index] = SIGNIFICANCE / left
        left -= corrected[index] < SIGNIFICANCE
    return levels


def fewest_units(tests: int = 1) -> int:
    """Return how many units are needed for a win on all to be significant, after Holm's correction."""
    return math.floor(math.log2(2 * max(tests, 1) / SIGNIFICANCE)) + 1


def units_needed(differences: Sequence[float], units: Units = None, tests: int = 1) -> int | None:
    """Estimate how many units would make this mean significant with 80% power; None if it is zero."""
    sums = by_unit(_summable(differences), units)[0]
    if abs(sums.sum()) <= 1e-9 * np.abs(sums).sum():
        return None
    sums /= np.abs(sums).max()
    needed = fewest_units(tests) * len(sums) / np.count_nonzero(sums)
    if sums.min() < 0 < sums.max():
        needed = max(needed, (POWER_QUANTILES * sums.std(ddof=1) / sums.mean()) ** 2)
    return max(math.ceil(needed), len(sums) + 1)


def by_unit(values: Sequence[float] | Array, units: Units) -> tuple[Array, NDArray[Any]]:
    """Return the sum and the number of the values in each unit."""
    numbers: dict[Hashable, int] = {}
    labels = range(len(values)) if units is None else units
    index = np.array([numbers.setdefault(label, len(numbers)) for label in labels], int)
    return np.bincount(index, np.asarray(values, float)).astype(float), np.bincount(index)
