"""Intervals and tests, against enumeration, SciPy and seeded simulation."""

import itertools
import random
import sys

import numpy as np
import pytest
from scipy import stats

from tuner.analysis.inference import (
    difference,
    fewest_units,
    holm,
    holm_levels,
    mean_interval,
    ratio_interval,
    sign_flip_test,
    signed_rank_test,
    units_needed,
)

# How to draw, the true mean, and the least coverage from 8 and from 12 units.
POPULATIONS = {
    "normal": (lambda rng, size: rng.normal(size=size), 0, 0.93, 0.93),
    "heavy tails": (lambda rng, size: 1 + rng.lognormal(size=size) - rng.lognormal(size=size), 1, 0.93, 0.93),
    "exponential": (lambda rng, size: rng.exponential(size=size), 1, 0.86, 0.88),
    "lognormal": (lambda rng, size: rng.lognormal(size=size), np.exp(0.5), 0.79, 0.81),
}


@pytest.mark.slow
@pytest.mark.parametrize("population", POPULATIONS)
def test_intervals_cover_the_mean_as_often_as_the_manual_says(population):
    draw, mean, *least = POPULATIONS[population]
    for count, expected in zip((8, 12), least, strict=True):
        samples = draw(np.random.default_rng(count), (400, count))
        low, high = np.transpose(list(map(mean_interval, samples)))
        assert np.mean((low <= mean) & (mean <= high)) >= expected
        student = 2 * stats.t.ppf(0.975, count - 1) * stats.sem(samples, axis=1)
        assert np.median(high - low) < 1.1 * np.median(student)


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 6, 7, 10, 19, 40])
def test_an_interval_excludes_no_effect_exactly_when_the_test_is_significant(count):
    rng, seen = np.random.default_rng(count), set()
    for trial in range(30):
        quick = rng.integers(1, 5, count) / 10
        slow = quick + rng.choice([-0.1, 0.1, 0.2], count, p=[0.1, 0.5, 0.4]) * (
            rng.random(count) < trial / 20
        )
        units, level = (
            list(rng.integers(2 * count, size=count)) if trial % 3 == 0 else None,
            0.05 / (1 + trial % 2),
        )
        leads = list(map(difference, quick, slow))
        seen.add(significant := sign_flip_test(leads, units) < level)
        for no_effect, interval in (
            (0, mean_interval(leads, units, level)),
            (1, ratio_interval(slow, quick, units, level)),
        ):
            assert interval is None or significant != (interval[0] <= no_effect <= interval[1])
    assert seen == {False, count > 3}


def test_the_limits_are_where_scipys_permutation_test_starts_to_reject():
    quick, gain = np.random.default_rng(0).lognormal(size=(2, 10))
    slow = quick * (1 + gain)

    def p_value(values):
        return stats.permutation_test((values,), np.mean, permutation_type="samples").pvalue

    for limit, outward in zip(ratio_interval(slow, quick), (-1e-6, 1e-6), strict=True):
        assert p_value(slow - (limit + outward) * quick) < 0.05 <= p_value(slow - (limit - outward) * quick)
    for limit, outward in zip(mean_interval(slow), (-1e-6, 1e-6), strict=True):
        assert p_value(slow - limit - outward) < 0.05 <= p_value(slow - limit + outward)


def test_a_large_sample_has_about_the_normal_interval():
    sample = np.random.default_rng(0).normal(5, 1, 400)
    expected = stats.t.interval(0.95, 399, sample.mean(), stats.sem(sample))
    assert mean_interval(sample) == pytest.approx(expected, abs=0.02)


def test_too_few_units_get_students_interval_extended_to_no_effect():
    sample = [10, 11, 13]
    assert mean_interval(sample) == pytest.approx(
        (0, stats.t.interval(0.95, 2, 34 / 3, stats.sem(sample))[1])
    )
    assert ratio_interval([4, 6, 8], [2, 3, 4]) == (1, 2)


def test_equal_lone_and_huge_values():
    assert mean_interval([3.0] * 6) == (3, 3)
    assert mean_interval([3.0]) is mean_interval([]) is mean_interval([1, 2], "aa") is None
    sample = np.arange(1.0, 9)
    assert mean_interval(2e307 * sample) == pytest.approx(2e307 * np.array(mean_interval(sample)))
    assert sign_flip_test([sys.float_info.max, *sample]) == sign_flip_test([1, *sample]) == 2 / 2**9


@pytest.mark.slow
def test_intervals_cover_with_siblings_and_for_speed_ups():
    rng, units, runs = np.random.default_rng(0), np.repeat(np.arange(8), [1, 2, 3, 4, 5, 6, 7, 8]), 300
    means = [mean_interval(rng.normal(1, 1, size=8)[units], units) for _ in range(runs)]
    assert np.mean([low <= 1 <= high for low, high in means]) >= 0.93
    times = rng.lognormal(size=(runs, 1, 8)) * rng.exponential(size=(runs, 2, 8))
    ratios = [ratio_interval(3 * slow, quick) for slow, quick in times]
    assert np.mean([low <= 3 <= high for low, high in ratios]) >= 0.93


@pytest.mark.slow
@pytest.mark.parametrize("siblings", [1, 5])
@pytest.mark.parametrize("count", [8, 12])
def test_equal_configurations_rarely_differ_significantly(count, siblings):
    rng, units = np.random.default_rng(0), np.repeat(np.arange(count), siblings).tolist()
    first, second = rng.lognormal(size=(2, 1000, count)) * rng.lognormal(size=(1000, count))
    differences = (first - second)[:, units] + rng.normal(0, 0.01, (1000, len(units)))
    assert 0.025 < np.mean([sign_flip_test(row, units) < 0.05 for row in differences]) < 0.065


@pytest.mark.parametrize("count", [9, 25])
def test_the_sign_flip_test_agrees_with_scipy(count):
    differences = np.random.default_rng(count).normal(0.4, 1, count).round(1)
    reference = stats.permutation_test((differences,), np.mean, permutation_type="samples", random_state=0)
    assert sign_flip_test(differences) == pytest.approx(reference.pvalue, abs=1e-9 if count < 10 else 0.01)


@pytest.mark.parametrize("tests", [1, 2, 3, 4, 10])
def test_the_fewest_units_are_just_enough(tests):
    count = fewest_units(tests)
    assert tests * sign_flip_test([1] * count) < 0.05 <= tests * sign_flip_test([1] * (count - 1))


@pytest.mark.slow
def test_the_units_needed_mostly_decide():
    rng = np.random.default_rng(0)
    pilot = 0.75 + stats.zscore(rng.normal(size=7), ddof=1)
    samples = rng.normal(0.75, 1, (300, units_needed(pilot)))
    assert 0.65 < np.mean([sign_flip_test(sample) < 0.05 for sample in samples]) < 0.9
    assert (units_needed([1, 2, 0, 0]), units_needed([1, -1]), units_needed([])) == (12, None, None)


@pytest.mark.parametrize("seed", range(10))
def test_signed_rank_test_equals_enumeration_with_ties(seed):
    rng = random.Random(seed)
    differences = [rng.choice([-2, -1, 0, 1, 1, 2, 3]) for _ in range(10)]
    unequal = np.array([d for d in differences if d])
    ranks = stats.rankdata(abs(unequal))
    observed = abs(ranks @ np.sign(unequal))
    flips = [abs(ranks @ signs) >= observed for signs in itertools.product((-1, 1), repeat=len(ranks))]
    assert signed_rank_test(differences)[0] == pytest.approx(np.mean(flips))


def test_large_samples_agree_with_scipy():
    differences = np.random.default_rng(1).normal(0.1, 1, 400).round(1)
    assert signed_rank_test(differences)[0] == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm_levels([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.05 / 3, 0.025, 0.025, 0.0125])
