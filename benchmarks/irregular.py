"""Instances of no published family, so that a selector's fallback suits more than those families."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from instances.collection import NamedInstance
from instances.instance import Instance

SHAPES = "uniform", "geometric", "hubs"


def _conflicts(shape: str, n: int, degree: float, rng: np.random.Generator) -> np.ndarray:
    if shape == "geometric":
        return KDTree(rng.random((n, 2))).query_pairs(np.sqrt(degree / n / np.pi), output_type="ndarray")
    odds = np.ones(n) if shape == "uniform" else np.arange(1, n + 1) ** -0.7
    pairs = rng.choice(n, (round(n * degree / 2), 2), p=odds / odds.sum())
    return pairs[pairs[:, 0] != pairs[:, 1]]


def irregular_instances(count: int, seed: int = 0) -> Iterator[NamedInstance]:
    rng = np.random.default_rng(seed)
    for number in range(count):
        shape, n = SHAPES[number % len(SHAPES)], round(np.exp(rng.uniform(np.log(300), np.log(8000))))
        weights = rng.integers(1, 1000, n)
        profits = weights + 100 if rng.random() < 0.5 else rng.integers(1, 1000, n)
        capacity = round(weights.sum() * rng.choice([0.03, 0.1, 0.3, 1]))
        conflicts = _conflicts(shape, n, np.exp(rng.uniform(np.log(4), np.log(100))), rng)
        name = f"{shape}-s{seed}-{number}"
        yield NamedInstance(name, None, name, Instance(profits, weights, capacity, conflicts))
