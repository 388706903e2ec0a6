"""Declare a stage's parameters once, as the fields of a frozen dataclass.

``integer``, ``real``, ``choice`` and ``flag`` each return a field that holds one of the classes of
``heuristics.space``. The field gives the parameter its name.
"""

import dataclasses
import math
from collections.abc import Iterable
from functools import cache
from typing import Any

from heuristics.conditions.siblings import condition
from heuristics.conditions.tokens import ExpressionError
from heuristics.space import base
from heuristics.space.base import Value
from heuristics.space.choices import Categorical
from heuristics.space.numeric import LARGEST_INTEGER, Integer, Numeric, Real
from instances.errors import InputError

__all__ = ["LARGEST_INTEGER", "Parameter", "Value", "choice", "declared", "flag", "integer", "real"]


class Parameter(base.Parameter):
    """The constructor of release 1.0. It returns the ``Integer``, ``Real`` or ``Categorical`` of ``type``."""

    low, high, log, values = 0, 0, False, ()

    def __new__(
        cls,
        type: str,
        default: Value,
        low: float = 0,
        high: float = 0,
        log: bool = False,
        values: Iterable[Value] = (),
        minimum: float = -math.inf,
        maximum: float = math.inf,
        when: str | None = None,
        help: str = "",
    ) -> Any:
        common: dict[str, Any] = {"default": default, "when": when, "help": help}
        if type == "categorical":
            return Categorical.unchecked(values=tuple(values), **common)
        numeric = Integer if type == "integer" else Real
        return numeric.unchecked(low=low, high=high, log=log, minimum=minimum, maximum=maximum, **common)


Parameter.register(Integer)
Parameter.register(Real)
Parameter.register(Categorical)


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
    """Declare an integer parameter of a stage.

    Args:
        default: The value that the stage gets unless a configuration sets another.
        low: The smallest value that the tuner searches.
        high: The largest value that the tuner searches.
        log: Search on a logarithmic scale.
        minimum: The smallest value that a user may set. Without it, 1, or ``low`` if that is less.
        maximum: The largest value that a user may set.
        when: The condition under which the parameter is active. It may name earlier fields.
        help: A description for listings.

    Returns:
        A dataclass field, whose default is ``default``.

    Raises:
        InputError: If the default is outside the range, or a logarithmic range does not start above 0.

    Example:
        >>> @dataclasses.dataclass(frozen=True)
        ... class Params:
        ...     restarts: int = integer(10, 1, 1000, log=True)
    """
    minimum = min(low, 1) if minimum is None else minimum
    return _numeric_field(
        Integer, default, low, high, log, minimum=minimum, maximum=maximum, when=when, help=help
    )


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
    """Declare a real-valued parameter of a stage.

    Args:
        default: The value that the stage gets unless a configuration sets another.
        low: The smallest value that the tuner searches.
        high: The largest value that the tuner searches.
        log: Search on a logarithmic scale.
        minimum: The smallest value that a user may set. Without it, 0, or ``low`` if that is less.
        maximum: The largest value that a user may set.
        when: The condition under which the parameter is active. It may name earlier fields.
        help: A description for listings.

    Returns:
        A dataclass field, whose default is ``default``.

    Raises:
        InputError: If the default is outside the range, or a logarithmic range does not start above 0.

    Example:
        >>> @dataclasses.dataclass(frozen=True)
        ... class Params:
        ...     drop: float = real(0.2, 0.02, 0.8, maximum=1)
    """
    minimum = min(low, 0) if minimum is None else minimum
    return _numeric_field(
        Real, float(default), low, high, log, minimum=minimum, maximum=maximum, when=when, help=help
    )


def choice(default: Value, values: Iterable[Value], *, when: str | None = None, help: str = "") -> Any:
    """Declare a categorical parameter of a stage.

    Args:
        default: The value that the stage gets unless a configuration sets another.
        values: The strings, numbers or booleans to choose from.
        when: The condition under which the parameter is active. It may name earlier fields.
        help: A description for listings.

    Returns:
        A dataclass field, whose default is ``default``.

    Raises:
        InputError: If the default is not among the values.

    Example:
        >>> @dataclasses.dataclass(frozen=True)
        ... class Params:
        ...     order: str = choice("ratio", ["ratio", "profit"])
    """
    values = tuple(values)
    if default not in values:
        raise InputError(f"the default {default!r} is not one of {values}")
    return _field(Categorical.unchecked(values=values, default=default, when=when, help=help))


def flag(default: bool, *, when: str | None = None, help: str = "") -> Any:
    """Declare a parameter of a stage that is true or false. ``when`` and ``help`` are as for ``choice``.

    Returns:
        A dataclass field, whose default is ``default``.

    Raises:
        InputError: If the default is not a boolean.

    Example:
        >>> @dataclasses.dataclass(frozen=True)
        ... class Params:
        ...     shuffle: bool = flag(False)
    """
    return choice(default, (False, True), when=when, help=help)


def _numeric_field(
    kind: type[Numeric], default: float, low: float, high: float, log: bool, **more: Any
) -> Any:
    if not low <= float(default) <= high:
        raise InputError(f"the default {default} is not in {low} to {high}")
    if log and low <= 0:
        raise InputError(f"a logarithmic range must start above 0, not at {low}")
    return _field(kind.unchecked(default=default, low=low, high=high, log=log, **more))


def _field(parameter: base.Parameter) -> Any:
    """Wrap a parameter in a field. It is fully checked only when it gets its name and joins a space."""
    return dataclasses.field(default=parameter.default, metadata={"parameter": parameter})


@cache
def declared(params: type) -> dict[str, base.Parameter]:
    """Return the parameters that a dataclass declares, by field name.

    Raises:
        InputError: If a field is not declared by a function of this module, or has a faulty condition.

    Example:
        >>> from heuristics.improvements import lns
        >>> declared(lns.STAGE.params)["destroy_percent"].maximum
        100
    """
    if not dataclasses.is_dataclass(params):
        raise InputError(f"{params!r} must be a dataclass, with one field per parameter")
    found: dict[str, base.Parameter] = {}
    names = tuple(field.name for field in dataclasses.fields(params))
    for field in dataclasses.fields(params):
        place = f"{params.__name__}.{field.name}"
        if "native" in field.metadata:
            continue
        if "parameter" not in field.metadata:
            raise InputError(f"{place} must be declared with integer(), real(), choice() or flag()")
        parameter = field.metadata["parameter"]
        try:
            parents = condition(parameter.when, names, "").names if parameter.when else frozenset()
        except ExpressionError as error:
            raise InputError(f"cannot read the condition of {place}, {parameter.when!r}: {error}") from None
        if later := parents - found.keys():
            raise InputError(f"the condition of {place} names {min(later)!r}, which is not an earlier field")
        found[field.name] = parameter
    return found
