"""Check a study file's ``[target]`` table for a command."""

import math
import re
from collections.abc import Mapping
from typing import Any

from tuner.core.errors import InputError, suggestion

_KEYS: dict[str, tuple[Any, str]] = {
    "command": (str | list, "a string or a list of strings"),
    "param_format": (str | list, "a string or a list of strings"),
    "file_format": (str, "a string"),
    "omit_value": (str, "a string"),
    "cost_regex": (str, "a string"),
    "cost_json": (str, "a string"),
    "solved_regex": (str, "a string"),
    "maximize": (bool, "true or false"),
    "timeout": (int | float, "a positive number of seconds"),
    "exit_codes": (list, "a list of integers"),
    "cwd": (str, "a string"),
}
"""The type of each key, and how to name it in an error."""


def check_table(table: Mapping[str, Any]) -> None:
    """Raise InputError for an unknown key, a value of the wrong type, or a bad regular expression."""
    for key, value in table.items():
        if key not in _KEYS:
            raise InputError(f"target.{key}: unknown key. {suggestion(key, _KEYS)}")
        if not _is_valid(key, value):
            raise InputError(f"target.{key} must be {_KEYS[key][1]}, not {value!r}.")
    if "command" not in table:
        raise InputError("target.command is missing. Set it to the command line of your program.")
    if "cost_regex" in table and "cost_json" in table:
        raise InputError("target: give cost_regex or cost_json, not both.")
    _compiled(table, "solved_regex")
    pattern = _compiled(table, "cost_regex")
    if pattern.groups > 1 and "cost" not in pattern.groupindex:
        raise InputError("target.cost_regex has several groups. Mark the one to read as (?P<cost>...).")


def _compiled(table: Mapping[str, Any], key: str) -> re.Pattern[str]:
    try:
        return re.compile(table.get(key, ""))
    except re.error as error:
        raise InputError(f"target.{key}: {error}.") from None


def _is_valid(key: str, value: Any) -> bool:
    if not isinstance(value, _KEYS[key][0]):
        return False
    if key == "timeout":
        return not isinstance(value, bool) and 0 < value < math.inf
    if key == "exit_codes":
        return bool(value) and all(type(code) is int for code in value)
    return True
