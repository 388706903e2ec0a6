"""The base class of all parameters."""

import math
import random
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, Self

from instances.errors import InputError

Value = bool | int | float | str


def plain(value: Any) -> Any:
    """Convert a numpy scalar to a Python value, so that configurations can be written as JSON."""
    return value.item() if type(value).__module__ == "numpy" and value.ndim == 0 else value


@dataclass(frozen=True)
class Parameter(ABC):
    """A named parameter with a domain of values. Creating one checks its declaration."""

    name: str
    _: KW_ONLY
    default: Value | None = None
    when: str | None = None
    """The condition under which the parameter is active. Without one, it always is."""
    help: str = field(default="", repr=False)

    type: ClassVar[str] = ""
    """The name of the class in study files, such as "integer"."""
    minimum = -math.inf
    maximum = math.inf
    """The limits of what ``read`` accepts for a number. Only the parameters of stages have them."""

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

    @classmethod
    def unchecked(cls, name: str = "", **attributes: Any) -> Self:
        """Create a parameter without checking it. ``dataclasses.replace`` makes a checked copy."""
        parameter = object.__new__(cls)
        parameter._set(name=name, **attributes)
        return parameter

    def unchecked_copy(self, **changes: Any) -> Self:
        """Return a copy with some attributes changed, without checking it."""
        return self.unchecked(**vars(self) | changes)

    def error(self, cause: str) -> InputError:
        """Return an error whose message names this parameter."""
        return InputError(f"parameter {self.name!r}: {cause}")

    def _set(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    @abstractmethod
    def _check_domain(self) -> None:
        """Check the fields that define the domain, and normalise their types."""

    @property
    @abstractmethod
    def fixed(self) -> bool:
        """Whether the domain has only one value."""

    @abstractmethod
    def coerce(self, value: Any, role: str = "") -> Any:
        """Return the member of the search domain that ``value`` stands for.

        Args:
            value: A value, or its spelling as text.
            role: Words to put before the value in an error message, such as "the default ".

        Raises:
            InputError: If the domain has no such member.
        """

    @abstractmethod
    def read(self, name: str, value: Any) -> Any:
        """Convert a value that a user set for a stage, as with ``--set name=value``, to this type.

        Unlike ``coerce``, it accepts any number from ``minimum`` to ``maximum``, and any letter case.

        Raises:
            InputError: If the parameter cannot take the value.
        """

    @abstractmethod
    def sample(self, rng: random.Random) -> Any:
        """Draw a value uniformly on the parameter's scale, linear or logarithmic."""

    @abstractmethod
    def default_value(self) -> Any:
        """Return the declared default, or else a central value of the domain."""
