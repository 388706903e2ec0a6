"""Cost against time: the race takes turns under several ceilings on the time parameter."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tuner.core.errors import InputError
from tuner.core.target import Params, Value
from tuner.racing.encoding import value_at
from tuner.racing.interface import Configuration
from tuner.space import Numeric, Space

BANDS = 5


@dataclass(frozen=True)
class Band:
    """The configurations whose time is at most the ceiling; all of them if there is no time parameter."""

    parameter: str | None = None
    ceiling: Value = math.inf

    def admits(self, params: Params) -> bool:
        return self.parameter is None or float(params[self.parameter]) <= float(self.ceiling)

    def confine(self, candidates: Iterable[Params], space: Space) -> Iterator[Params]:
        """Cut each candidate's time to the ceiling, and drop those that this makes invalid."""
        for params in candidates:
            if self.parameter is None or self.admits(params):
                yield params
            elif space.contains(cut := {**params, self.parameter: self.ceiling}):
                yield cut

    def numbers(self, configurations: list[Configuration]) -> np.ndarray | None:
        """Return the numbers of the admitted configurations, or None for all."""
        if self.parameter is None:
            return None
        return np.array([entry.number for entry in configurations if self.admits(entry.params)], dtype=int)


def bands_of(space: Space, name: str | None, count: int = BANDS) -> list[Band]:
    """Return bands from the highest ceiling down, evenly spread over the parameter's range and scale."""
    if name is None:
        return [Band()]
    parameter: Any = space[name]
    numeric = isinstance(parameter, Numeric)
    values = [parameter.low, parameter.high] if numeric else list(parameter.values)
    if parameter.when is not None or any(isinstance(value, str) for value in values):
        raise InputError(f"The time parameter {name!r} must be always active, with a fixed range of numbers.")
    if numeric:
        ceilings = {value_at(parameter, place) for place in np.linspace(0, 1, count)}
    else:
        ceilings = {sorted(values)[round(place)] for place in np.linspace(0, len(values) - 1, count)}
    return [Band(name, ceiling) for ceiling in sorted(ceilings, reverse=True)]
