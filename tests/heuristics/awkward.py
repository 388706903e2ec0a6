"""Small instances of the kinds that break shortcuts: ties, zeros, huge values, any density and capacity."""

import numpy as np

from instances.instance import Instance


def awkward_instance(seed, n=None):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 13)) if n is None else n
    largest = int(rng.choice([3, 100, 10**12, 10**17 // n]))
    weights = rng.integers(0, largest, n)
    # The last kind differs only in digits that a float of that size does not hold.
    kinds = [rng.integers(0, largest, n), weights + largest // 10, weights, largest + rng.integers(0, 4, n)]
    conflicts = np.argwhere(np.triu(rng.random((n, n)) < rng.choice([0, 0.1, 0.3, 0.6, 1]), 1))
    capacity = int(rng.choice([0.05, 0.2, 0.5, 1.2]) * int(weights.sum()))
    return Instance(kinds[rng.integers(4)], weights, capacity, conflicts)
