"""Integer and real parameters."""

import math
import numbers
import random
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Any, NamedTuple, Self

from heuristics.conditions.values import as_number
from heuristics.space.base import Parameter, Value
from instances.errors import InputError

LARGEST_INTEGER = 2**53
"""Beyond this, floating-point arithmetic would skip integers."""


class Grid(NamedTuple):
    """The values ``low``, ``low + step`` and so on, up to ``high``."""

    low: float
    high: float
    step: float

    @property
    def size(self) -> int:
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1

    def at(self, index: int) -> float:
        """Return ``low + index * step``, computed in decimals so that three steps of 0.1 make 0.3."""
        if isinstance(self.step, int):
            return int(self.low) + index * self.step
        return float(Decimal(f"{self.low:.15g}") + index * Decimal(repr(self.step)))

    def nearest(self, number: float) -> float:
        inside = min(max(number, self.low), self.high)
        return self.at(min(round((inside - self.low) / self.step), self.size - 1))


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

    values = ()  # as opposed to those of a Choice

    @property
    def dependent(self) -> bool:
        """Whether a bound is an expression over other parameters."""
        return isinstance(self.low, str) or isinstance(self.high, str)

    @property
    def bounds(self) -> tuple[float, float]:
        """The bounds as numbers. A bound that is still an expression counts as infinite."""
        low, high = self.low, self.high
        return -math.inf if isinstance(low, str) else low, math.inf if isinstance(high, str) else high

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    @property
    def grid(self) -> Grid | None:
        """The grid of values, or None if there is no step or a bound is an expression."""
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
        if self.dependent:
            return
        if math.isinf(high - low):
            raise self.error(f"the range from {low} to {high} is too wide")
        inner_low, inner_high = self._reachable_bounds(low, high)
        if inner_low > inner_high:
            raise self.error(f"no value between {low} and {high} has so few digits; raise 'digits'")
        self._set(low=inner_low, high=inner_high, _declared_bounds=(low, high))

    def _check_step(self) -> None:
        if self.step is None:
            return
        step = self.number(self.step, "step = ")
        if step <= 0:
            raise self.error(f"step = {step} is not above 0")
        if not self.dependent and (self.bounds[1] - self.bounds[0]) / step >= LARGEST_INTEGER:
            raise self.error(f"step = {step} is too small for the range")
        self._set(step=None if step == 1 and isinstance(step, int) else step)
        if self.step and (self.log or getattr(self, "digits", None) is not None):
            raise self.error("'step' can be combined with neither 'log' nor 'digits'; remove one of them")

    def _reachable_bounds(self, low: float, high: float) -> tuple[float, float]:
        """Return the smallest and the largest value that the parameter can take within the bounds."""
        low, high = self._inner_bounds(low, high)
        if self.step is None or low > high:
            return low, high
        grid = Grid(low, high, self.step)
        return grid.at(0), grid.at(grid.size - 1)

    def number(self, value: Any, role: str = "") -> float:
        """Convert ``value`` to this parameter's type without checking the bounds, or raise InputError."""
        if (number := _finite_number(value)) is None:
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

    def read(self, name: str, value: Any) -> Value:
        is_integer, number = self.type == "integer", _finite_number(value)
        if number is None or (is_integer and not number.is_integer()):
            raise InputError(f"{name} must be a {'whole' if is_integer else 'finite'} number, not {value!r}")
        if number < self.minimum:
            raise InputError(f"{name} must be at least {self.minimum:g}, not {value}")
        if number > self.maximum:
            raise InputError(f"{name} must be at most {self.maximum:g}, not {value}")
        if self.log and number <= 0 and not is_integer:
            raise InputError(f"{name} must be above 0, not {value}")
        return int(number) if is_integer else number

    def between(self, low: float, high: float) -> Self | None:
        """Return a copy with these numbers as its bounds, or None if no value lies between them."""
        if not math.isfinite(high - low):
            return None
        low, high = self._reachable_bounds(low, high)
        if low > high or (self.log and low <= 0):
            return None
        # The declaration has been checked already, and this runs for every candidate.
        return self.unchecked_copy(low=low, high=high)

    def default_value(self) -> Value:
        low, high = self.bounds
        if self.default is not None:
            inside = min(max(float(self.default), low), high)
            return self.nearest(inside) if self.step else self.number(inside)
        return self.nearest(math.sqrt(low) * math.sqrt(high) if self.log else low + (high - low) / 2)

    @abstractmethod
    def _inner_bounds(self, low: float, high: float) -> tuple[float, float]:
        """Round the bounds to the parameter's precision: whole numbers, or ``digits`` decimals."""

    @abstractmethod
    def nearest(self, number: float) -> float:
        """Return the member of the domain that is closest to ``number``."""


@dataclass(frozen=True)
class Integer(Numeric):
    """An integer parameter of a search space.

    Args:
        name: The key of the parameter in a configuration.
        low: The smallest value, or an expression over other parameters, such as ``"ants / 2"``.
        high: The largest value, or an expression.
        default: The value in the default configuration. Without it, the middle of the range.
        when: The condition under which the parameter is active, such as ``"method == 'deep'"``.
        help: A description for listings.
        log: Search on a logarithmic scale.
        step: Allow only ``low``, ``low + step`` and so on.

    Raises:
        InputError: If the range is empty, a number is not whole, or the default is outside the range.

    Example:
        >>> Integer("depth", 1, 8, default=3, when="method == 'deep'").default_value()
        3
    """

    type = "integer"

    def number(self, value: Any, role: str = "") -> int:
        number = super().number(value, role)
        if not number.is_integer():
            raise self.error(f"{role}{value!r} is not a whole number")
        if abs(number) >= LARGEST_INTEGER:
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
    """A real-valued parameter of a search space.

    Args:
        name: The key of the parameter in a configuration.
        low: The smallest value, or an expression over other parameters.
        high: The largest value, or an expression.
        default: The value in the default configuration. Without it, the middle of the range.
        when: The condition under which the parameter is active.
        help: A description for listings.
        log: Search on a logarithmic scale.
        step: Allow only ``low``, ``low + step`` and so on.
        digits: Round the values that the search proposes to this many decimals.

    Raises:
        InputError: If the range is empty or infinite, the default is outside it, or ``step`` is
            combined with ``log`` or ``digits``.

    Example:
        >>> Real("rate", 0.01, 100, log=True).default_value()
        1.0
    """

    _: KW_ONLY
    digits: int | None = None

    type = "real"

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


def _finite_number(value: Any) -> float | None:
    """Convert a number or its text to a float. Return None for anything else, booleans included."""
    readable = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
    number = as_number(value) if readable else None
    return None if number is None or math.isinf(number) else number
