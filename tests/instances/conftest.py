import numpy as np
import pytest

from instances.instance import Instance


@pytest.fixture
def tiny():
    return Instance([52, 79, 77, 10], [42, 69, 67, 5], 120, [(0, 2), (1, 3)])


@pytest.fixture
def random_instance():
    def draw(seed, n=12, density=0.3, highest=20):
        rng = np.random.default_rng(seed)
        pairs = np.argwhere(np.triu(rng.random((n, n)) < density, 1))
        profits, weights = rng.integers(1, highest, (2, n), endpoint=True)
        return Instance(profits, weights, int(weights.sum()) // 2, pairs)

    return draw
