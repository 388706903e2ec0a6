from statistics import geometric_mean

import pytest

from tuner.core.means import shifted_geometric_mean


def test_the_shifted_geometric_mean_counts_a_penalised_timeout_as_the_limit():
    expected = geometric_mean([0 + 1, 9 + 1, 99 + 1, 1000 + 1]) - 1
    assert shifted_geometric_mean([0, 9, 99, 10_000], cutoff=1000) == pytest.approx(expected)
