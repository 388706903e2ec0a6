"""Convert parameters to and from the tables of study files and JSON, and restrict their domains."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from tuner.core.documents import unquoted
from tuner.core.errors import InputError, suggestion
from tuner.core.parameters import Categorical, Choice, Integer, Numeric, Ordinal, Parameter, Real

_TYPES = {kind.type: kind for kind in (Integer, Real, Categorical, Ordinal)}


def parameter_from_table(name: str, table: Mapping[str, Any]) -> Parameter:
    """Create the parameter that a table such as ``{type = "integer", low = 1, high = 9}`` declares.

    Raises:
        InputError: If a key is missing, unknown or has a faulty value.
    """
    place = f"parameter {name!r}"
    if not isinstance(table, Mapping):
        raise InputError(f"{place}: expected a table with a 'type', not {table!r}")
    kind = table.get("type")
    if kind is None:
        raise InputError(f"{place}: 'type' is missing. Choose from: {', '.join(_TYPES)}.")
    if not isinstance(kind, str) or kind not in _TYPES:
        raise InputError(f"{place}: unknown type {kind!r}. {suggestion(str(kind), _TYPES)}")
    fields = {field.name: field for field in dataclasses.fields(_TYPES[kind]) if field.name != "name"}
    given = {key: value for key, value in table.items() if key not in ("type", "name") and value is not None}
    given = _unquote_options(given)
    for key in given:
        if key not in fields:
            raise InputError(f"{place}: type {kind} has no key {key!r}. {suggestion(str(key), fields)}")
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in given:
            raise InputError(f"{place}: type {kind} needs {key!r}")
    return _TYPES[kind](name, **given)


def _unquote_options(table: Mapping[str, Any]) -> dict[str, Any]:
    """Convert ``log`` and ``digits`` if they were written in quotes."""
    return {key: unquoted(value) if key in ("log", "digits") else value for key, value in table.items()}


def parameter_to_table(parameter: Parameter) -> dict[str, Any]:
    """Return the table that declares a parameter, with its name and without the keys that are unset."""
    table: dict[str, Any] = {"name": parameter.name, "type": parameter.type}
    for field in dataclasses.fields(parameter):
        value = getattr(parameter, field.name)
        if value != field.default:
            table[field.name] = list(value) if isinstance(value, tuple) else value
    return table


def restrict_parameter(parameter: Parameter, entry: Any) -> Parameter:
    """Restrict a parameter to a value, a list of values, or a table of ``low``, ``high``, ``log``, ``step``.

    Numbers may lie outside the declared range, which only suggests where to search. The default moves to
    the nearest value that is left.
    """
    if isinstance(entry, Mapping):
        return _with_range(parameter, entry)
    entries = list(entry) if isinstance(entry, list | tuple) else [entry]
    if not entries:
        raise parameter.error("the list of values is empty")
    if isinstance(parameter, Numeric):
        return _with_numbers(parameter, sorted({parameter.number(value) for value in entries}))
    assert isinstance(parameter, Choice)
    chosen = {parameter.coerce(value) for value in entries}
    values = [value for value in parameter.values if value in chosen]
    default = parameter.default if parameter.default in chosen else None
    return dataclasses.replace(parameter, values=values, default=default)


def _with_numbers(parameter: Numeric, values: list[float]) -> Parameter:
    if len(values) == 1:
        return dataclasses.replace(parameter, low=values[0], high=values[0], log=False, default=None)
    wanted = parameter.default
    default = None if wanted is None else min(values, key=lambda value: abs(value - float(wanted)))
    return Ordinal(parameter.name, values, default=default, when=parameter.when, help=parameter.help)


def _with_range(parameter: Parameter, table: Mapping[str, Any]) -> Parameter:
    if not isinstance(parameter, Numeric):
        raise parameter.error("it has no range; give one value or a list of values")
    keys = ("low", "high", "log", "step")
    for key in table:
        if key not in keys:
            raise parameter.error(f"a range has no key {key!r}. {suggestion(str(key), keys)}")
    if "step" in table:
        table = {"log": False, **table}
    narrowed = dataclasses.replace(parameter, default=None, **_unquote_options(table))
    if parameter.default is None:
        return narrowed
    return dataclasses.replace(narrowed, default=narrowed.nearest(float(parameter.default)))
