"""How a setting is declared, and the types that settings have.

A setting is a field of a ``Settings`` class. Its name is its key in a study file and its argument of
``tuner.tune``; the text below it is its help. ``Flag`` in its annotation gives it a flag of the command
``tune``, and ``MAY_CHANGE`` lets it change when a study is resumed.
"""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from tuner.core.target import MAX_SECONDS

_UNIT_SECONDS = {"": 1, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_NEXT_UNIT = {"": "s", "d": "h", "h": "m", "m": "s", "min": "s"}
"""The unit of a last number that has none, by the unit before it: 1h30 is an hour and a half."""
_DURATION_PART = r"(\d+(?:\.\d*)?|\.\d+)\s*(sec|min|[smhd]|$)\s*"
_SIZE = r"(\d{1,15}(?:\.\d{0,15})?|\.\d{1,15})\s*([kmgt])(?:i?b)?"
_UNIT_BYTES = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}


@dataclass(frozen=True)
class Flag:
    """Offers a setting on the command line, by default as ``--its-name``."""

    metavar: str = ""
    """What the help shows for its value. Without one, the flag is a switch: ``--name`` or ``--no-name``."""
    spellings: tuple[str, ...] = ()
    repeatable: bool = False


MAY_CHANGE = "may change on resuming"
"""Marks a setting on which no stored cost depends."""


def _seconds(value: Any) -> Any:
    """Read a duration such as "90s" or "1h30m" as seconds."""
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if re.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?|inf|nan", text):
        return text  # plain seconds
    if len(text) > 50 or not re.fullmatch(f"(?:{_DURATION_PART})+", text):
        raise ValueError("write a duration such as 90s, 30m or 1h30m")
    seconds, previous = [], ""
    for count, unit in re.findall(_DURATION_PART, text):
        if not unit and previous not in _NEXT_UNIT:
            raise ValueError("write a unit after each number, as in 1h30m")
        previous = unit or _NEXT_UNIT[previous]
        seconds.append(float(count) * _UNIT_SECONDS[previous])
    return math.fsum(seconds)


def _bytes(value: Any) -> Any:
    """Read a size such as "2GB" as bytes."""
    if isinstance(value, str) and (size := re.fullmatch(_SIZE, value.strip().lower())):
        value = float(size[1]) * _UNIT_BYTES[size[2]]
    if not isinstance(value, int | float) or not 1 << 20 <= value <= 1 << 60:
        raise ValueError("write a size with its unit, from 1MB up, such as 500MB or 2GB")
    return int(value)


def _refuse_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number")
    return value


Number = BeforeValidator(_refuse_booleans)
Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
OneOrMany = BeforeValidator(lambda value: list(value) if isinstance(value, list | tuple) else [value])
Duration = Annotated[
    float, BeforeValidator(_seconds), Number, Field(gt=0, le=MAX_SECONDS, allow_inf_nan=False)
]
Bytes = Annotated[int, BeforeValidator(_bytes)]
Count = Annotated[int, Number, Field(gt=0, le=10**15)]
Cost = Annotated[float, Number, Field(allow_inf_nan=False)]
Seed = Annotated[int, Number, Field(ge=0, lt=2**63)]


class StoredSettings(BaseModel):
    """The settings that a study stores just as they are given. ``Settings`` and ``Definition`` share them."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    seed: Annotated[Seed, Flag("N"), Field(title="the seed")] = 0
    """Seeds the search and the runs, but not the held-out split (0)."""
    patience: Annotated[Count | None, Flag("N"), MAY_CHANGE] = None
    """Stop early once so many runs have brought no new incumbent."""
    within: Annotated[Annotated[Cost, Field(ge=0)] | None, Flag("GAP"), MAY_CHANGE] = None
    """Tune the limit of a run too, and seek the quickest configuration whose mean cost is at most this much
    above the best. For the knapsack, it is in percent of the profit."""
    failure_cost: Annotated[Cost | None, Flag("COST"), Field(title="the cost of a failure")] = None
    """What a failed run costs. Without it, a configuration that fails ranks behind all that never do."""
    mean: Annotated[Annotated[Literal["arithmetic", "geometric"], Word], Flag("NAME")] = "arithmetic"
    """Under a time objective, the mean to minimise: arithmetic (PAR10), or geometric, the shifted geometric
    mean, which a few unsolved instances do not decide."""
    from_scratch: Annotated[bool, Flag()] = False
    """Start only from the space's default, the paper's methods and your own starts, not from the shipped
    configurations."""
    deterministic: bool = False
    """The cost does not depend on the seed, so no configuration runs an instance twice."""

    @classmethod
    def changeable(cls) -> set[str]:
        """Return the names of the settings that may change on resuming."""
        return {name for name, field in cls.model_fields.items() if MAY_CHANGE in field.metadata}
