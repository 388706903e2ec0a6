"""What every tuner is given, and the meter that holds each to its budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from tuner.core.target import Params
from tuner.space import Space

PENALTY = 10
"""A run that reaches the cutoff costs so many cutoffs (PAR10)."""
TRAIN = range(60)
HELD_OUT = range(1000, 1100)
"""Instances are the seeds of their scenario's generator."""


@dataclass(frozen=True)
class Scenario:
    """The one starting configuration is the space's default, which is the solver's own."""

    space: Space
    solve: Callable[[Params, int, int, float], float]
    """Of (configuration, instance, seed, limit): the solution's cost, or in a runtime scenario the solver's
    work counter. Any count from the limit up means unsolved. The same arguments give the same result."""
    cutoff: float = math.inf
    """Finite in a runtime scenario."""
    instances: int = len(TRAIN)
    """The number of training instances, which are numbered from 0."""
    deterministic: bool = False

    @property
    def is_runtime(self) -> bool:
        return math.isfinite(self.cutoff)

    @cached_property
    def default_time(self) -> float:
        """The default's mean solver time on the training instances: the unit of a runtime budget."""
        default = self.space.default()
        times = (self.solve(default, instance, 1, self.cutoff) for instance in range(self.instances))
        return fmean(min(time, self.cutoff) for time in times)

    def cost(self, params: Params, instance: int, seed: int) -> float:
        return self.penalised(self.solve(params, instance, seed, self.cutoff))

    def penalised(self, result: float) -> float:
        return PENALTY * self.cutoff if result >= self.cutoff else result


@dataclass(frozen=True)
class Result:
    cost: float
    """Of a capped run, the cap."""
    charge: float
    """What the run took from the budget."""
    capped: bool = False


class Meter:
    """A tuner's only access to the target. The budget is ``size`` runs, or the default's time for so many."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        self.scenario = scenario
        self.budget = size * scenario.default_time if scenario.is_runtime else size
        self.spent = 0.0
        self.runs = 0

    def run(self, params: Params, instance: int, seed: int, cap: float | None = None) -> Result:
        scenario = self.scenario
        limit = min(cap or math.inf, scenario.cutoff)
        result = scenario.solve(params, instance, seed, limit)
        charge = min(result, limit) if scenario.is_runtime else 1
        self.runs += 1
        self.spent += charge
        if result >= limit and limit < scenario.cutoff:
            return Result(limit, charge, capped=True)
        return Result(scenario.penalised(result), charge)
