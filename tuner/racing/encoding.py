"""Configurations as points: one number per parameter, which the surrogate and the proposers work on.

An ordered parameter is its place in its range, from 0 to 1 (on the log scale if it has one); a categorical
one is the index of its value; an inactive one is NaN.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tuner.core.target import Params, Value
from tuner.space import Categorical, Integer, Numeric, Ordinal, Parameter, Real, Space

GRID_LIMIT = 100
MAX_STEPS_WALKED = 10_000


class Encoding:
    """Translates between the configurations of a space, points, and the surrogate's features."""

    def __init__(self, space: Space, start: Params | None = None) -> None:
        """``start`` gives the defaults of the parameters that declare none."""
        self.space = space
        self.columns = {parameter.name: column for column, parameter in enumerate(space.parameters)}
        self.choices = np.array([_count_choices(parameter) for parameter in space.parameters], dtype=int)
        """The number of values of each categorical parameter, and 0 for an ordered one."""
        self.steps = np.array([_step(parameter) for parameter in space.parameters])
        """About the distance between neighbouring values of an ordered parameter."""
        self.defaults = np.array([_default_coordinate(parameter) for parameter in space.parameters])
        """NaN where there is none."""
        self._declared = ~np.isnan(self.defaults)
        if start is not None:
            dependent = [isinstance(p, Numeric) and p.dependent for p in space.parameters]
            self.defaults = np.where(self._declared | dependent, self.defaults, self.encode(start))
        self.free = np.array([not parameter.fixed for parameter in space.parameters], dtype=bool)
        widths = np.maximum(self.choices, 1) * self.free
        self.owners = np.repeat(np.arange(len(widths)), widths)
        """The parameter that each feature belongs to."""
        self._feature_values = np.arange(len(self.owners)) - (np.cumsum(widths) - widths)[self.owners]

    def encode(self, params: Params) -> np.ndarray:
        point = np.full(len(self.columns), np.nan)

        def note(parameter: Any) -> Value | None:
            if parameter.name in params:
                point[self.columns[parameter.name]] = coordinate_of(parameter, params[parameter.name])
            return params.get(parameter.name)

        self.space.build(note)
        return point

    def decode(self, point: np.ndarray) -> Params:
        """Return the configuration at a point that has a coordinate for each active parameter."""
        places = point.tolist()

        def value(parameter: Any) -> Value:
            column = self.columns[parameter.name]
            is_default = self._declared[column] and places[column] == self.defaults[column]
            return parameter.default if is_default else value_at(parameter, places[column])

        return self.space.build(value)

    def features(self, points: np.ndarray) -> np.ndarray:
        """Centre ordered parameters on 0, one-hot encode categorical ones, and leave out fixed ones.

        An inactive parameter counts as at its default, or as 0 without one.
        """
        spread = np.where(np.isnan(points), self.defaults, points)[:, self.owners]
        one_hot = (spread == self._feature_values) * 0.5
        return np.where(self.choices[self.owners] > 0, one_hot, np.where(np.isnan(spread), 0, spread - 0.5))

    def changes(self, points: np.ndarray) -> np.ndarray:
        """Mark the parameters that are active and differ from their default."""
        return np.abs(points - self.defaults) > 1e-9

    def random_point(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a uniform point with every parameter set, active or not."""
        units = rng.random(len(self.columns))
        return np.where(self.choices > 0, np.floor(units * self.choices), units)

    def walk(self) -> Iterator[Params]:
        """Yield every configuration, forbidden ones included. A real counts as a coarse grid."""
        odometer: list[int] = []
        sizes: list[int] = []

        def choose(parameter: Any) -> Value:
            values = _all_values(parameter)
            if len(sizes) == len(odometer):
                odometer.append(0)
            sizes.append(len(values))
            return values[odometer[len(sizes) - 1]]

        while True:
            sizes.clear()
            yield self.space.build(choose)
            while odometer and odometer[-1] + 1 >= sizes[len(odometer) - 1]:
                odometer.pop()
            if not odometer:
                return
            odometer[-1] += 1


def coordinate_of(parameter: Any, value: Any) -> float:
    if isinstance(parameter, Ordinal):
        return (parameter.values.index(value) + 0.5) / len(parameter.values)
    if isinstance(parameter, Categorical):
        return parameter.values.index(value)
    low, high = _ends(parameter)
    if high <= low:
        return 0.5
    return ((math.log(value) if parameter.log else value) - low) / (high - low)


def value_at(parameter: Any, coordinate: float) -> Any:
    if isinstance(parameter, Ordinal):
        return parameter.values[min(int(coordinate * len(parameter.values)), len(parameter.values) - 1)]
    if isinstance(parameter, Categorical):
        return parameter.values[int(coordinate)]
    low, high = _ends(parameter)
    value = low + float(coordinate) * (high - low)
    if parameter.log:
        value = math.exp(value)
    if isinstance(parameter, Real) and parameter.digits is None:
        value = _without_noise_digits(value, parameter)
    return parameter.nearest(value)


def _without_noise_digits(value: float, parameter: Any) -> float:
    """Round to about a millionth of the range: it reads better, and rounding errors make no twins."""
    span = parameter.high - parameter.low
    if span <= 0:
        return value
    return round(value, 6 - math.floor(math.log10(min(span, value) if parameter.log else span)))


def _ends(parameter: Any) -> tuple[float, float]:
    """Return the range on its scale, widened by half a step so that the end values get a full share."""
    margin = (parameter.step or int(isinstance(parameter, Integer))) / 2
    low, high = parameter.low - margin, parameter.high + margin
    return (math.log(low), math.log(high)) if parameter.log else (low, high)


def _all_values(parameter: Any) -> Any:
    if isinstance(parameter, Integer):
        return range(int(parameter.low), int(parameter.high) + 1, int(parameter.step or 1))
    if not isinstance(parameter, Real):
        return parameter.values
    if grid := parameter.grid:
        return [grid.at(index) for index in range(0, grid.size, math.ceil(grid.size / MAX_STEPS_WALKED))]
    low, high = parameter.bounds
    steps = 1 if parameter.digits is None else min(round((high - low) * 10**parameter.digits), GRID_LIMIT)
    return sorted({parameter.nearest(value) for value in np.linspace(low, high, steps + 1).tolist()})


def _count_choices(parameter: Parameter) -> int:
    return len(parameter.values) if isinstance(parameter, Categorical) else 0


def _default_coordinate(parameter: Parameter) -> float:
    if None in getattr(parameter, "values", ()):
        return coordinate_of(parameter, parameter.default)
    if parameter.default is None or (isinstance(parameter, Numeric) and parameter.dependent):
        return math.nan
    return coordinate_of(parameter, parameter.default)


def _step(parameter: Any) -> float:
    if isinstance(parameter, Numeric) and parameter.grid:
        return 1 / parameter.grid.size
    if isinstance(parameter, Real) or (isinstance(parameter, Numeric) and parameter.dependent):
        return 0.0
    return 1 / len(_all_values(parameter))
