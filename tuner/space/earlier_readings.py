"""Recognise a stored space as what releases 1.0 and 1.1 made of the same declaration.

A study keeps the reading that it began with, since its runs are configurations of that space.
"""

import re
from typing import Any

import numpy as np

from tuner.space.quoted_lists import unquote_lists
from tuner.space.space import Space

_CONFIGSPACE_DECIMALS = 13
_NOT_EQUAL = re.compile(r"""(`[^`]+`|[\w.]+) != ("(?:[^"\\]|\\.)*"|[\w.+-]+)""")
_EXPONENT_NOTATION = r"[-+]?(?:\d+\.?\d*|\.\d+)[eE][-+]?\d+"


def is_earlier_reading(stored: Space, wanted: Space, from_file: bool) -> bool:
    """Return whether ``stored`` differs from ``wanted``, but only as an earlier release's reading does.

    They read a quoted list as one value. In a PCS or ConfigSpace file (``from_file``), they also rounded
    real bounds to 13 decimals, let ``!=`` hold for an inactive parent, and read the YAML text 1e-3 as
    a number.
    """
    if _domains(stored) == _domains(wanted):
        return False
    readings = [_domains(wanted)]
    if from_file:
        readings += [_earlier_domains(wanted, is_yaml) for is_yaml in (False, True)]
    return _domains(unquote_lists(stored)) in readings


def _domains(space: Space) -> tuple[dict[str, dict[str, Any]], set[str]]:
    """Return the parameters' tables by name, without defaults and help texts, and the forbidden rules."""
    tables = {table["name"]: table | {"default": None, "help": ""} for table in space.to_json()["parameters"]}
    return tables, set(space.forbidden)


def _earlier_domains(space: Space, is_yaml: bool) -> tuple[dict[str, dict[str, Any]], set[str]]:
    def with_numbers(expression: str) -> str:
        if not is_yaml:
            return expression
        return re.sub(f'"({_EXPONENT_NOTATION})"', lambda match: repr(float(match[1])), expression)

    tables, rules = _domains(space)
    for table in tables.values():
        if table["type"] == "real":
            table |= {
                side: float(np.round(table[side], _CONFIGSPACE_DECIMALS))
                for side in ("low", "high")
                if not isinstance(table[side], str)
            }
        if is_yaml and "values" in table:
            table["values"] = [
                float(value) if re.fullmatch(_EXPONENT_NOTATION, str(value)) else value
                for value in table["values"]
            ]
        if "when" in table:
            table["when"] = with_numbers(_NOT_EQUAL.sub(r"!(\1 %in% c(\2))", table["when"]))
    return tables, set(map(with_numbers, rules))
