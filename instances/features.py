"""Instance features that are cheap to compute, for algorithm selection."""

import math

import numpy as np
from numpy.typing import NDArray

from instances.instance import Instance


def features(instance: Instance) -> dict[str, float]:
    """Compute the features, which are finite and independent of the items' order and units."""
    profits, weights = instance.profits.clip(min=0).astype(float), instance.weights.astype(float)
    total_weight = int(instance.weights.sum())
    fitting = int(np.searchsorted(np.cumsum(np.sort(instance.weights)), instance.capacity, side="right"))
    independent = _independent_set_size(instance.n, instance.density)
    return {
        "items": float(instance.n),
        "density": instance.density,
        "mean_degree": _mean(instance.degrees),
        "degree_variation": _variation(instance.degrees),
        "capacity_ratio": min(1.0, instance.capacity / total_weight) if total_weight else 1.0,
        "fitting_items": float(fitting),
        "independent_items": independent,
        "conflict_pressure": fitting / independent if independent else 0.0,
        "correlation": _correlation(profits, weights),
        "profit_variation": _variation(profits),
        "weight_variation": _variation(weights),
    }


def _independent_set_size(n: int, density: float) -> float:
    """Estimate the size of a random maximal independent set in a random graph G(n, density).

    The estimate is ``log(1 + n d) / d`` with ``d = -log(1 - density)``.
    """
    if density in (0, 1):
        return 1.0 if density else float(n)
    decay = -math.log1p(-density)
    return min(float(n), max(1.0, math.log1p(n * decay) / decay))


def _mean(values: NDArray[np.number]) -> float:
    return float(values.mean()) if len(values) else 0.0


def _variation(values: NDArray[np.number]) -> float:
    """Return the coefficient of variation, or 0 if the mean is 0."""
    mean = _mean(values)
    return float(values.std()) / mean if mean else 0.0


def _correlation(profits: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
    if len(profits) < 2 or np.ptp(profits) == 0 or np.ptp(weights) == 0:
        return 0.0
    return float(np.corrcoef(profits, weights)[0, 1])
