"""What every tuner is given, and the meter that holds each to its budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from tuner.core.target import Params
from tuner.space import Space


@dataclass(frozen=True)
class Scenario:
    space: Space
    starts: Sequence[Params]
    train: Sequence[Any]
    strata: Sequence[str]
    held_out: Sequence[Any]
    cost: Callable[[Params, Any, int], float]
    """Of (configuration, instance, seed); work-limited, so the same arguments give the same cost."""


class Meter:
    """A tuner's only access to the target: training instances by position, up to the budget."""

    def __init__(self, scenario: Scenario, budget: int) -> None:
        self.scenario = scenario
        self.budget = budget
        self.runs = 0

    def run(self, params: Params, instance: int, seed: int) -> float:
        if self.runs == self.budget:
            raise RuntimeError(f"a tuner asked for more than its {self.budget} runs")
        self.runs += 1
        return self.scenario.cost(params, self.scenario.train[instance], seed)
