from collections import Counter

import pytest

from tuner.racing.pairs import PairStream


@pytest.mark.parametrize("seed", range(5))
def test_every_prefix_is_stratified_and_every_pass_complete(seed):
    strata = ["a"] * 20 + ["b"] * 10 + ["c"] * 10
    stream = PairStream(strata, seed=seed, deterministic=False, block_size=1, shuffle=True)
    instances, seeds = zip(*(stream[pair] for pair in range(1, 81)), strict=True)
    assert sorted(instances[:40]) == sorted(instances[40:]) == list(range(40))
    assert instances[:40] != instances[40:]
    assert len(set(seeds)) == 80
    for length in range(1, 81):
        counts = Counter(strata[instance] for instance in instances[:length])
        assert all(abs(counts[name] - length * strata.count(name) / 40) <= 1.5 for name in "abc")
