"""Computes the gain from one configuration to the next, from their costs on the same runs."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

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

Costs = list[list[float | None]]
"""A configuration's cost on each instance with each seed; None where the run failed."""


@dataclass(frozen=True)
class Gains:
    """The paired cost reductions between two configurations."""

    values: list[float]
    """One per instance; on a lone instance, one per seed."""
    units: Sequence[Hashable]

    @classmethod
    def between(cls, before: Costs, after: Costs, units: Sequence[Hashable]) -> "Gains":
        gains = [
            [
                difference(new, old)
                for old, new in zip(*pair, strict=True)
                if old is not None and new is not None
            ]
            for pair in zip(before, after, strict=True)
        ]
        if len(gains) == 1:
            return cls(gains[0], range(len(gains[0])))
        kept = [row for row, seeds in enumerate(gains) if seeds]
        return cls([mean(gains[row]) for row in kept], [units[row] for row in kept])

    @property
    def mean(self) -> float | None:
        return mean(self.values) if self.values else None

    def interval(self, level: float = SIGNIFICANCE) -> Interval | None:
        return mean_interval(self.values, self.units, level)

    def p_value(self) -> float:
        return sign_flip_test(self.values, self.units)

    def wilcoxon_p_value(self) -> float:
        return signed_rank_test(self.values, self.units)[0]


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
        if free and mean_cost(costs) is None
        else [[charge(cost, row, seed) for seed, cost in enumerate(seeds)] for row, seeds in enumerate(costs)]
        for costs in path
    ]


def mean_cost(costs: Costs) -> float | None:
    found = ([cost for cost in seeds if cost is not None] for seeds in costs)
    means = [mean(seeds) for seeds in found if seeds]
    return mean(means) if means else None


def failures(costs: Costs) -> int:
    return sum(seeds.count(None) for seeds in costs)


def ordering_gain(before: Costs, after: Costs) -> float:
    """Return the mean gain of a change: minus infinity if it adds failures, infinity if it removes some."""
    if mended := failures(before) - failures(after):
        return math.copysign(math.inf, mended)
    return Gains.between(before, after, range(len(before))).mean or 0.0
