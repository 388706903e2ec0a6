import itertools
import random

import numpy as np
import pytest
from scipy import stats

from tuner.analysis.comparison import bootstrap_interval, compare, holm, signed_rank_test
from tuner.study.observation import Observation


def runs(config, costs, seeds=1):
    return [
        Observation(
            config, f"i{k}", f"key{k}", seed, cost, cost, 1.0, error="" if cost is not None else "boom"
        )
        for k, cost in enumerate(costs)
        for seed in range(seeds)
    ]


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


def test_the_interval_is_near_the_normal_one():
    sample = np.random.default_rng(0).normal(5, 1, 200)
    expected = stats.t.interval(0.95, 199, sample.mean(), stats.sem(sample))
    assert bootstrap_interval(sample) == pytest.approx(expected, abs=0.02)


def test_more_seeds_do_not_pass_for_more_instances():
    _, other = compare(runs("a", [1, 1, 1], seeds=50) + runs("b", [2, 3, 4], seeds=50))
    assert (other.versus.wins, other.versus.p_value, other.versus.result) == (3, 0.25, "undecided")


def test_a_failed_run_loses_its_instance():
    first, other = compare(runs("a", [None, 1, 1]) + runs("b", [9, 1, 2]))
    assert (other.versus.wins, other.versus.ties, other.versus.losses) == (1, 1, 1)
    assert first.failed_runs == 1
