"""Categorical and ordinal parameters, which take one of a list of values."""

import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from heuristics.conditions.values import as_number
from heuristics.space.base import Parameter, Value, plain
from instances.errors import InputError, suggestion

_TRUE, _FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


@dataclass(frozen=True)
class Choice(Parameter):
    """One of a list of strings, numbers or booleans, each of which keeps its type.

    None may be among them, and is then the default unless another is declared.
    """

    values: Sequence[Any]

    low, high, log = 0, 0, False  # released attributes of every parameter of a stage

    @property
    def fixed(self) -> bool:
        return len(self.values) == 1

    def _check_domain(self) -> None:
        # A set has no stable order, so the same seed would not give the same study.
        if isinstance(self.values, str | bytes | set | frozenset | Mapping) or not isinstance(
            self.values, Iterable
        ):
            raise self.error(f"'values' must be a list, not {self.values!r}")
        values = tuple(plain(value) for value in self.values)
        if not values:
            raise self.error("'values' is empty")
        seen: set[Value | None] = set()
        for value in values:
            if not isinstance(value, Value | None) or (isinstance(value, float) and not math.isfinite(value)):
                raise self.error(f"{value!r} is not a string, a finite number, a boolean or None")
            if value in seen:
                raise self.error(f"the value {value!r} equals an earlier one")
            seen.add(value)
        if {None, "None"} <= seen:
            raise self.error("None and 'None' could not be told apart in conditions and tables")
        self._set(values=values)

    def coerce(self, value: Any, role: str = "") -> Value | None:
        value = plain(value)
        if None in self.values and isinstance(value, str | None) and value in (None, "None"):
            return None
        if isinstance(value, Value):
            for matches in (_is_same_value, _is_same_as_text):
                for member in self.values:
                    if member is not None and matches(value, member):
                        return member
        known = [str(member) for member in self.values]
        raise self.error(f"{role}{value!r} is not one of its values. {suggestion(str(value), known)}")

    def read(self, name: str, value: Any) -> Any:
        spelling = str(value).strip().lower()
        if isinstance(self.default, bool) and spelling in _TRUE + _FALSE:
            return spelling in _TRUE
        matches = [member for member in self.values if member == value]
        matches += [member for member in self.values if str(member).lower() == spelling]
        if not matches:
            raise InputError(f"{name} cannot be {value!r}. {suggestion(str(value), map(str, self.values))}")
        return matches[0]

    def sample(self, rng: random.Random) -> Value | None:
        return rng.choice(self.values)

    def _default_or(self, otherwise: Value | None) -> Value | None:
        return self.default if self.default is not None or None in self.values else otherwise


@dataclass(frozen=True)
class Categorical(Choice):
    """A parameter of a search space that takes one of a list of unordered values.

    Args:
        name: The key of the parameter in a configuration.
        values: Distinct strings, numbers, booleans or None.
        default: The value in the default configuration. Without it, None if that is listed, or else
            the first value.
        when: The condition under which the parameter is active.
        help: A description for listings.

    Raises:
        InputError: If ``values`` is empty, is a set, repeats a value or lacks the default.

    Example:
        >>> Categorical("method", ["plain", "deep"]).default_value()
        'plain'
    """

    type = "categorical"

    def default_value(self) -> Value | None:
        return self._default_or(self.values[0])


@dataclass(frozen=True)
class Ordinal(Choice):
    """A parameter of a search space that takes one of a list of ordered values.

    The search assumes that neighbours in the list behave alike.

    Args:
        name: The key of the parameter in a configuration.
        values: Distinct strings, numbers, booleans or None, in their order.
        default: The value in the default configuration. Without it, None if that is listed, or else
            the middle value.
        when: The condition under which the parameter is active.
        help: A description for listings.

    Raises:
        InputError: If ``values`` is empty, is a set, repeats a value or lacks the default.

    Example:
        >>> Ordinal("effort", ["low", "medium", "high"]).default_value()
        'medium'
    """

    type = "ordinal"

    def default_value(self) -> Value | None:
        return self._default_or(self.values[(len(self.values) - 1) // 2])


def _is_same_value(value: Value, member: Value) -> bool:
    """Test for equality, except that True is not 1 and False is not 0."""
    return value == member and isinstance(value, bool) == isinstance(member, bool)


def _is_same_as_text(value: Value, member: Value) -> bool:
    """Test whether one of the two is the other written as text, as on a command line or in a table."""
    if isinstance(value, str) == isinstance(member, str):
        return False
    text, other = (value, member) if isinstance(value, str) else (member, value)
    return str(text).lower() == str(other).lower() if isinstance(other, bool) else as_number(text) == other
