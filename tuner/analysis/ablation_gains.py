"""Computes the gain from one configuration to the next, from their costs on the same runs."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from tuner.analysis.comparison import default_failure_cost
from tuner.analysis.inference import (
    SIGNIFICANCE,
    Interval,
    difference,
    mean,
    mean_interval,
    sign_flip_test,
    signed_rank_test,
)
from tuner.core.means import shifted_logs, times_from_shifted_logs

TIMEOUT_FACTOR = 1.25

Costs = list[list[float | None]]
"""A configuration's cost on each instance with each seed; None where the run failed."""


@dataclass(frozen=True)
class Gains:
    """The paired cost reductions between two configurations."""

    values: list[float]
    """One per instance; on a lone instance, one per seed."""
    units: Sequence[Hashable]

    @property
    def mean(self) -> float | None:
        return mean(self.values) if self.values else None

    def interval(self, level: float = SIGNIFICANCE) -> Interval | None:
        return mean_interval(self.values, self.units, level)

    def p_value(self) -> float:
        return sign_flip_test(self.values, self.units)

    def wilcoxon_p_value(self) -> float:
        return signed_rank_test(self.values, self.units)[0]


@dataclass(frozen=True)
class Scale:
    """Takes means and gains as the study does."""

    units: Sequence[Hashable]
    """A label for each instance, which siblings share."""
    geometric_cutoff: float | None = None
    """The limit of a run, if the study's mean is the shifted geometric mean."""

    def mean(self, costs: Costs) -> float | None:
        average, cutoff = _mean_cost(self._averaged(costs)), self.geometric_cutoff
        return (
            average if average is None or cutoff is None else float(times_from_shifted_logs(average, cutoff))
        )

    def gains(self, before: Costs, after: Costs) -> Gains:
        """Pair the runs. Differences of logarithms are scaled to average the difference of the means."""
        gains = [
            [
                difference(new, old)
                for old, new in zip(*pair, strict=True)
                if old is not None and new is not None
            ]
            for pair in zip(self._averaged(before), self._averaged(after), strict=True)
        ]
        kept = [row for row, seeds in enumerate(gains) if seeds]
        values = gains[0] if len(gains) == 1 else [mean(gains[row]) for row in kept]
        if self.geometric_cutoff is not None and values and (in_logs := mean(values)):
            factor = ((self.mean(before) or 0) - (self.mean(after) or 0)) / in_logs
            values = [factor * value for value in values]
        return Gains(values, range(len(values)) if len(gains) == 1 else [self.units[row] for row in kept])

    def _averaged(self, costs: Costs) -> Costs:
        if (cutoff := self.geometric_cutoff) is None:
            return costs
        return [[None if c is None else float(shifted_logs(c, cutoff)) for c in seeds] for seeds in costs]


def compressed(costs: Sequence[float | None], cutoff: float | None) -> np.ndarray:
    """Put costs on a scale for regression, on which the hardest instances do not dominate. None becomes NaN.

    It is ``asinh(2 * cost / median)``: logarithmic from the typical cost upward, and linear near zero. If the
    costs are times, a timeout counts as a little more than the ``cutoff``, without its penalty.
    """
    values = np.minimum(np.array(costs, float), TIMEOUT_FACTOR * (cutoff or np.inf))
    sizes = np.abs(values[np.abs(values) > 0])
    with np.errstate(over="ignore"):
        relative = values / (np.median(sizes / 2) if len(sizes) else 1)
    return np.arcsinh(np.clip(relative, -1e300, 1e300))


def charged(path: Sequence[Costs], price: float | None) -> list[Costs]:
    """Give failed runs the cost ``price``, or else a cost as in a validation.

    Without a ``price``, a configuration whose runs all failed gets no cost.
    """
    free = price is None
    if free:
        price = default_failure_cost(
            cost for costs in path for seeds in costs for cost in seeds if cost is not None
        )

    def charge(cost: float | None, row: int, seed: int) -> float | None:
        excused = free and all(costs[row][seed] is None for costs in path)
        return price if cost is None and not excused else cost

    return [
        costs
        if free and _mean_cost(costs) is None
        else [[charge(cost, row, seed) for seed, cost in enumerate(seeds)] for row, seeds in enumerate(costs)]
        for costs in path
    ]


def _mean_cost(costs: Costs) -> float | None:
    found = ([cost for cost in seeds if cost is not None] for seeds in costs)
    means = [mean(seeds) for seeds in found if seeds]
    return mean(means) if means else None


def failures(costs: Costs) -> int:
    return sum(seeds.count(None) for seeds in costs)
