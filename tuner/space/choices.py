"""Parameters that take one of a list of values."""

import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tuner.core.conditions import as_number
from tuner.core.errors import suggestion
from tuner.core.target import Value
from tuner.space.parameters import Parameter, plain


@dataclass(frozen=True)
class Choice(Parameter):
    """One of a list of strings, numbers or booleans, each of which keeps its type.

    None may be among them, and is then the default unless another is declared.
    """

    values: Sequence[Any]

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
                raise self.error(f"{value!r} is not a string, a finite number or a boolean, nor None")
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
            for matches in (_same, _spells):
                for member in self.values:
                    if member is not None and matches(value, member):
                        return member
        known = [str(member) for member in self.values]
        raise self.error(f"{role}{value!r} is not one of its values. {suggestion(str(value), known)}")

    def sample(self, rng: random.Random) -> Value | None:
        return rng.choice(self.values)

    def _default_or(self, otherwise: Value | None) -> Value | None:
        return self.default if self.default is not None or None in self.values else otherwise


@dataclass(frozen=True)
class Categorical(Choice):
    """One of ``values``, which have no order."""

    def default_value(self) -> Value | None:
        return self._default_or(self.values[0])


@dataclass(frozen=True)
class Ordinal(Choice):
    """One of ``values``, where neighbours in the list behave alike."""

    def default_value(self) -> Value | None:
        return self._default_or(self.values[(len(self.values) - 1) // 2])


def _same(value: Value, member: Value) -> bool:
    return value == member and isinstance(value, bool) == isinstance(member, bool)


def _spells(value: Value, member: Value) -> bool:
    """Whether one of the two is the other written as text, as on a command line or in a table."""
    if isinstance(value, str) == isinstance(member, str):
        return False
    text, other = (value, member) if isinstance(value, str) else (member, value)
    return str(text).lower() == str(other).lower() if isinstance(other, bool) else as_number(text) == other
