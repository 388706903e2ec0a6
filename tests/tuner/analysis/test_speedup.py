import numpy as np
import pytest

from tuner.analysis.speedup import Timeout, speedup_interval


def penalised_times(rng, size, factor, cutoff):
    hardness = rng.lognormal(0, 1, size)
    times = [own * hardness * rng.lognormal(0, 0.5, size) for own in (factor, 1)]
    return np.where(np.less(times, cutoff), times, 10 * cutoff)


@pytest.mark.parametrize(("factor", "cutoff", "count"), [(3, 1e9, 8), (3, 8, 8), (1.2, 10, 15), (3, 8, 30)])
def test_it_covers_the_true_ratio_also_where_timeouts_are_rare(factor, cutoff, count):
    rng, timeout = np.random.default_rng(0), Timeout(cutoff, 10 * cutoff)
    truth = np.divide(*penalised_times(rng, 200_000, factor, cutoff).mean(axis=1))
    samples = zip(*penalised_times(rng, (150, count), factor, cutoff), strict=True)
    intervals = [speedup_interval(slow, quick, None, timeout) for slow, quick in samples]
    assert np.mean([low <= truth <= high for low, high in intervals]) >= 0.91


def test_steady_times_near_the_limit_give_a_narrow_interval():
    quick = np.linspace(0.3, 0.32, 10)
    assert speedup_interval(2.5 * quick, quick, None, Timeout(1, 10)) == pytest.approx((2.5, 2.5))
    assert speedup_interval([10] * 10, quick, None, Timeout(1, 10)) == pytest.approx((32, 32), rel=0.05)
    assert speedup_interval([1, 2, 3], [0, 0, 1], None, Timeout(9, 90))[0] > 0


def test_one_timeout_does_not_hide_a_lead_over_a_configuration_that_never_ends():
    assert speedup_interval([100] * 16, [1, 2, 3] * 5 + [100], None, Timeout(10, 100))[0] > 2
