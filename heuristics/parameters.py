"""Declare a heuristic's parameters once, as the fields of a frozen dataclass.

``low`` and ``high`` bound the range that the tuner searches. ``minimum`` and ``maximum`` bound what
makes sense at all, and so what a user may set. ``when`` is a condition on the fields declared earlier,
in the grammar of ``heuristics.conditions``.
"""

import dataclasses
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from heuristics.conditions.siblings import condition
from heuristics.conditions.tokens import ExpressionError
from instances.errors import InputError, suggestion

Value = bool | int | float | str

LARGEST_INTEGER = 2**53
_TRUTH = {"true": True, "yes": True, "on": True, "1": True} | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


@dataclass(frozen=True)
class Parameter:
    type: Literal["integer", "real", "categorical"]
    default: Value
    low: float = 0
    high: float = 0
    log: bool = False
    values: tuple[Value, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    when: str | None = None
    help: str = ""

    def read(self, name: str, value: Any) -> Value:
        """``value`` in this parameter's type. It may be text, as typed on a command line."""
        return self._read_choice(name, value) if self.values else self._read_number(name, value)

    def _read_choice(self, name: str, value: Any) -> Value:
        spelling = str(value).strip().lower()
        if isinstance(self.default, bool) and spelling in _TRUTH:
            return _TRUTH[spelling]
        for known in self.values:
            if known == value:
                return known
        for known in self.values:
            if str(known).lower() == spelling:
                return known
        raise InputError(f"{name} cannot be {value!r}. {suggestion(str(value), map(str, self.values))}")

    def _read_number(self, name: str, value: Any) -> int | float:
        whole = self.type == "integer"
        number = math.nan
        if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
            try:
                number = float(value)
            except (ValueError, OverflowError):
                number = math.nan
        if not math.isfinite(number) or (whole and not number.is_integer()):
            raise InputError(f"{name} must be {'a whole' if whole else 'a finite'} number, not {value!r}")
        if number < self.minimum:
            raise InputError(f"{name} must be at least {self.minimum:g}, not {value}")
        if number > self.maximum:
            raise InputError(f"{name} must be at most {self.maximum:g}, not {value}")
        if self.log and number <= 0 and not whole:
            raise InputError(f"{name} must be above 0, not {value}")
        return int(number) if whole else number


def integer(
    default: int,
    low: int,
    high: int,
    *,
    log: bool = False,
    minimum: int | None = None,
    maximum: int = LARGEST_INTEGER,
    when: str | None = None,
    help: str = "",
) -> Any:
    """A whole number. Unless ``minimum`` says otherwise it is at least 1, or ``low`` if that is less."""
    least = min(low, 1) if minimum is None else minimum
    return _field(Parameter("integer", default, low, high, log, (), least, maximum, when, help))


def real(
    default: float,
    low: float,
    high: float,
    *,
    log: bool = False,
    minimum: float | None = None,
    maximum: float = math.inf,
    when: str | None = None,
    help: str = "",
) -> Any:
    """A real number. Unless ``minimum`` says otherwise it is at least 0, or ``low`` if that is less."""
    least = min(low, 0) if minimum is None else minimum
    return _field(Parameter("real", float(default), low, high, log, (), least, maximum, when, help))


def choice(default: Value, values: Iterable[Value], *, when: str | None = None, help: str = "") -> Any:
    return _field(Parameter("categorical", default, values=tuple(values), when=when, help=help))


def flag(default: bool, *, when: str | None = None, help: str = "") -> Any:
    return choice(default, (False, True), when=when, help=help)


def _field(parameter: Parameter) -> Any:
    if parameter.type == "categorical":
        if parameter.default not in parameter.values:
            raise InputError(f"the default {parameter.default!r} is not one of {parameter.values}")
    elif not parameter.low <= float(parameter.default) <= parameter.high:
        raise InputError(f"the default {parameter.default} is not in {parameter.low} to {parameter.high}")
    elif parameter.log and parameter.low <= 0:
        raise InputError(f"a logarithmic range must start above 0, not at {parameter.low}")
    return dataclasses.field(default=parameter.default, metadata={"parameter": parameter})


@cache
def declared(params: type) -> dict[str, Parameter]:
    """The parameters that a dataclass declares, by field name."""
    if not dataclasses.is_dataclass(params):
        raise InputError(f"{params!r} must be a dataclass, with one field per parameter")
    found: dict[str, Parameter] = {}
    names = tuple(field.name for field in dataclasses.fields(params))
    for field in dataclasses.fields(params):
        place = f"{params.__name__}.{field.name}"
        if "native" in field.metadata:
            continue
        if "parameter" not in field.metadata:
            raise InputError(f"{place} must be declared with integer(), real(), choice() or flag()")
        parameter = field.metadata["parameter"]
        try:
            read = condition(parameter.when, names, "").names if parameter.when else frozenset()
        except ExpressionError as error:
            raise InputError(f"cannot read the condition of {place}, {parameter.when!r}: {error}") from None
        if later := read - found.keys():
            raise InputError(f"the condition of {place} names {min(later)!r}, which is not an earlier field")
        found[field.name] = parameter
    return found
