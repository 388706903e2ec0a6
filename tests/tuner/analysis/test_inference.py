"""Intervals and tests, against enumeration, SciPy and seeded simulation."""

import itertools
import random

import numpy as np
import pytest
from scipy import stats

from tuner.analysis.inference import (
    bootstrap_interval,
    bootstrap_limits,
    fewest_units,
    holm,
    ratio_interval,
    sign_flip_test,
    signed_rank_test,
    units_needed,
)

# How to draw, and the true mean.
POPULATIONS = {
    "normal": (lambda rng, size: rng.normal(size=size), 0),
    "exponential": (lambda rng, size: rng.exponential(size=size), 1),
    "lognormal": (lambda rng, size: rng.lognormal(size=size), np.exp(0.5)),
    "lognormal, to the left": (lambda rng, size: -rng.lognormal(size=size), -np.exp(0.5)),
    "gamma": (lambda rng, size: rng.gamma(0.5, size=size), 0.5),
    "half are zero": (lambda rng, size: rng.exponential(size=size) * rng.integers(2, size=size), 0.5),
}


@pytest.mark.parametrize("count", [8, 12, 30])
@pytest.mark.parametrize("population", POPULATIONS)
def test_intervals_cover_the_mean_of_skewed_samples(population, count):
    draw, mean = POPULATIONS[population]
    samples = draw(np.random.default_rng(count), (600, count))
    low, high = bootstrap_limits(samples)
    assert np.mean((low <= mean) & (mean <= high)) >= 0.91
    student = 2 * stats.t.ppf(0.975, count - 1) * stats.sem(samples, axis=1)
    assert np.median(high - low) < 2 * np.median(student)
    assert bootstrap_interval(samples[0]) == pytest.approx(np.ravel(bootstrap_limits(np.sort(samples[0]))))


def test_a_large_sample_has_about_the_normal_interval():
    sample = np.random.default_rng(0).normal(5, 1, 400)
    expected = stats.t.interval(0.95, 399, sample.mean(), stats.sem(sample))
    assert bootstrap_interval(sample) == pytest.approx(expected, abs=0.02)


def test_equal_lone_and_huge_values():
    assert bootstrap_interval([3.0] * 5) == (3, 3)
    assert bootstrap_interval([3.0]) is bootstrap_interval([]) is bootstrap_interval([1, 2], "aa") is None
    assert bootstrap_interval([1e200, 3e200, 4e200]) == pytest.approx(
        1e200 * np.array(bootstrap_interval([1, 3, 4]))
    )


def test_intervals_cover_with_siblings_and_for_speed_ups():
    rng, units, runs = np.random.default_rng(0), np.repeat(np.arange(8), [1, 2, 3, 4, 5, 6, 7, 8]), 200
    means = [bootstrap_interval(rng.exponential(size=8)[units], units) for _ in range(runs)]
    assert np.mean([low <= 1 <= high for low, high in means]) >= 0.91
    times = rng.lognormal(size=(runs, 1, 8)) * rng.exponential(size=(runs, 2, 8))
    ratios = [ratio_interval(3 * slow, quick) for slow, quick in times]
    assert np.mean([low <= 3 <= high for low, high in ratios]) >= 0.91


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
