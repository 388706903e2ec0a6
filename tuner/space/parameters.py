"""Parameters, and the numeric ones among them. Each checks its own declaration and the values it is given."""

import math
import numbers
import random
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

from tuner.core.conditions import as_number
from tuner.core.errors import InputError
from tuner.core.target import Value
from tuner.space.grid import Grid

MAX_INTEGER = 2**53
"""Beyond this, floating-point arithmetic on bounds would skip integers."""


def plain(value: Any) -> Any:
    """A numpy scalar as the Python value it holds, so that configurations can be written as JSON."""
    return value.item() if type(value).__module__ == "numpy" and value.ndim == 0 else value


@dataclass(frozen=True)
class Parameter(ABC):
    name: str
    _: KW_ONLY
    default: Value | None = None
    when: str | None = None
    """The condition under which the parameter is active; without one it always is."""
    help: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a parameter needs a name, not {self.name!r}")
        if not isinstance(self.when, str | None):
            raise self.error(f"'when' must be a condition in a string, not {self.when!r}")
        if not isinstance(self.help, str):
            raise self.error(f"'help' must be a string, not {self.help!r}")
        self._check_domain()
        if self.default is not None:
            self._set(default=self.coerce(self.default, "the default "))

    def error(self, cause: str) -> InputError:
        return InputError(f"parameter {self.name!r}: {cause}")

    def _set(self, **fields: Any) -> None:
        vars(self).update(fields)

    @abstractmethod
    def _check_domain(self) -> None: ...

    @property
    @abstractmethod
    def fixed(self) -> bool:
        """Whether there is only one value to choose from."""

    @abstractmethod
    def coerce(self, value: Any, role: str = "") -> Any:
        """The member of the domain that ``value``, possibly text, stands for; InputError if there is none."""

    @abstractmethod
    def sample(self, rng: random.Random) -> Any:
        """A value drawn uniformly on the parameter's scale."""

    @abstractmethod
    def default_value(self) -> Any:
        """The declared default, or else a central value."""


@dataclass(frozen=True)
class Numeric(Parameter):
    """A number between inclusive bounds. A bound may be an expression over other parameters.

    With ``step``, the values are ``low``, ``low + step`` and so on.
    """

    low: float | str
    high: float | str
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    @property
    def dependent(self) -> bool:
        return isinstance(self.low, str) or isinstance(self.high, str)

    @property
    def bounds(self) -> tuple[float, float]:
        """Both bounds as numbers. One that is still an expression is infinite."""
        low, high = self.low, self.high
        return -math.inf if isinstance(low, str) else low, math.inf if isinstance(high, str) else high

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    @property
    def grid(self) -> Grid | None:
        """The values, if there is a step and the bounds are numbers."""
        return None if self.step is None or self.dependent else Grid(*self.bounds, self.step)

    def _check_domain(self) -> None:
        if not isinstance(self.log, bool):
            raise self.error(f"'log' must be true or false, not {self.log!r}")
        for side in ("low", "high"):
            bound = getattr(self, side)
            if not isinstance(bound, str) or as_number(bound) is not None:
                self._set(**{side: self.number(bound, f"{side} = ")})
        self._check_step()
        low, high = self.bounds
        if low > high:
            raise self.error(f"low = {low} is above high = {high}")
        if self.log and (-math.inf < low <= 0 or high <= 0):
            raise self.error(f"a log scale needs positive bounds, not ({self.low}, {self.high})")
        if not self.dependent:
            if math.isinf(high - low):
                raise self.error(f"the range from {low} to {high} is too wide")
            self._set_grid_bounds(low, high)

    def _check_step(self) -> None:
        if self.step is None:
            return
        step = self.number(self.step, "step = ")
        if step <= 0:
            raise self.error(f"step = {step} is not above 0")
        if not self.dependent and (self.bounds[1] - self.bounds[0]) / step >= MAX_INTEGER:
            raise self.error(f"step = {step} is too small for the range")
        self._set(step=None if step == 1 and isinstance(step, int) else step)
        if self.step and (self.log or getattr(self, "digits", None) is not None):
            raise self.error("a step goes with neither 'log' nor 'digits'")

    def _reachable_bounds(self, low: float, high: float) -> tuple[float, float]:
        low, high = self._inner_bounds(low, high)
        if self.step is None or low > high:
            return low, high
        grid = Grid(low, high, self.step)
        return grid.at(0), grid.at(grid.size - 1)

    def _set_grid_bounds(self, low: float, high: float) -> None:
        inner_low, inner_high = self._reachable_bounds(low, high)
        if inner_low > inner_high:
            raise self.error(f"no value between {low} and {high} has so few digits; raise 'digits'")
        self._set(low=inner_low, high=inner_high, _declared_bounds=(low, high))

    def number(self, value: Any, role: str = "") -> float:
        """``value`` as a number of this parameter's type, whatever the bounds."""
        readable = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
        number = as_number(value) if readable else None
        if number is None or math.isinf(number):
            raise self.error(f"{role}{value!r} is not a finite number")
        return number

    def coerce(self, value: Any, role: str = "") -> Value:
        number = self.number(value, role)
        low, high = self.bounds
        if grid := self.grid:
            if abs(grid.nearest(number) - number) <= 1e-9 * grid.step:
                return grid.nearest(number)
            if low <= number <= high:
                raise self.error(f"{role}{number} is not reached from {low} in steps of {self.step}")
        if not low <= number <= high:
            raise self.error(f"{role}{number} is outside the range from {self.low} to {self.high}")
        return number

    def between(self, low: float, high: float) -> Self | None:
        """This parameter with its bounds evaluated, or None if they leave no value."""
        if not math.isfinite(high - low):
            return None
        low, high = self._reachable_bounds(low, high)
        if low > high or (self.log and low <= 0):
            return None
        # The declaration has been checked already, and this runs for every candidate.
        resolved = object.__new__(type(self))
        vars(resolved).update(vars(self), low=low, high=high)
        return resolved

    def default_value(self) -> Value:
        low, high = self.bounds
        if self.default is not None:
            inside = min(max(float(self.default), low), high)
            return self.nearest(inside) if self.step else self.number(inside)
        return self.nearest(math.sqrt(low) * math.sqrt(high) if self.log else low + (high - low) / 2)

    @abstractmethod
    def _inner_bounds(self, low: float, high: float) -> tuple[float, float]:
        """The bounds, moved onto values that the parameter can take."""

    @abstractmethod
    def nearest(self, number: float) -> float:
        """The member of the domain that is closest to ``number``."""


@dataclass(frozen=True)
class Integer(Numeric):
    """A whole number from ``low`` to ``high``."""

    def number(self, value: Any, role: str = "") -> int:
        number = super().number(value, role)
        if not number.is_integer():
            raise self.error(f"{role}{value!r} is not a whole number")
        if abs(number) >= MAX_INTEGER:
            raise self.error(f"{role}{value!r} is too large; whole numbers must stay below 2^53")
        return int(number)

    def _inner_bounds(self, low: float, high: float) -> tuple[float, float]:
        # Truncation, as in irace, where (ants / 2, ants) starts at 2 for five ants.
        return int(low), int(high)

    def nearest(self, number: float) -> int:
        low, high = self.bounds
        return round(grid.nearest(number) if (grid := self.grid) else min(max(number, low), high))

    def sample(self, rng: random.Random) -> Value:
        low, high = self.bounds
        if self.log:
            return self.nearest(math.floor(math.exp(rng.uniform(math.log(low), math.log(high + 1)))))
        return rng.randrange(int(low), int(high) + 1, int(self.step or 1))


@dataclass(frozen=True)
class Real(Numeric):
    """A real number from ``low`` to ``high``. With ``digits``, the search rounds to so many decimals."""

    _: KW_ONLY
    digits: int | None = None

    def _check_domain(self) -> None:
        if self.digits is not None and not (type(self.digits) is int and 0 <= self.digits <= 15):
            raise self.error(f"'digits' must be a whole number from 0 to 15, not {self.digits!r}")
        super()._check_domain()

    @property
    def cut_bounds(self) -> list[float]:
        """The declared bounds that have more decimals than ``digits``, and so are never reached."""
        declared = vars(self).get("_declared_bounds", self.bounds)
        if self.digits is None:
            return []
        return [
            bound for bound in declared if not math.isclose(round(bound, self.digits), bound, rel_tol=1e-14)
        ]

    def _inner_bounds(self, low: float, high: float) -> tuple[float, float]:
        if self.digits is None:
            return low, high
        step = 10.0**-self.digits
        inner_low, inner_high = round(low, self.digits), round(high, self.digits)
        # The tolerance keeps 0.3 inside a bound that was computed as 0.1 + 0.2.
        if inner_low < low and not math.isclose(inner_low, low, rel_tol=1e-14):
            inner_low = round(inner_low + step, self.digits)
        if inner_high > high and not math.isclose(inner_high, high, rel_tol=1e-14):
            inner_high = round(inner_high - step, self.digits)
        return inner_low, inner_high

    def nearest(self, number: float) -> float:
        if grid := self.grid:
            return grid.nearest(number)
        low, high = self.bounds
        rounded = float(number) if self.digits is None else round(float(number), self.digits)
        return min(max(rounded, low), high) + 0.0  # adding zero turns -0.0 into 0.0

    def sample(self, rng: random.Random) -> Value:
        low, high = self.bounds
        if self.log:
            return self.nearest(math.exp(rng.uniform(math.log(low), math.log(high))))
        margin = (self.step or 0.0) / 2 if self.digits is None else 10.0**-self.digits / 2
        return self.nearest(rng.uniform(low - margin, high + margin))
