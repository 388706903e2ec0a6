"""Read the value that a function returned, or that was passed to ``tell``."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tuner.core.errors import InputError

_TIME_KEYS = "work", "time", "seconds"


@dataclass(frozen=True)
class Reply:
    """What a function said about its run. A field is None where it said nothing."""

    cost: Any = None
    time: float | None = None
    solved: bool | None = None
    metrics: dict[str, Any] = field(default_factory=dict)

    @property
    def details(self) -> dict[str, Any]:
        """The metrics in the form in which they are stored with the run."""
        return {"metrics": self.metrics} if self.metrics else {}


def cost_reply(returned: Any, maximize: bool = False) -> Reply:
    """Read a cost, or a mapping of "cost" and further metrics.

    Under ``maximize`` the key may also be "value", and the cost is the negated number.
    """
    if not isinstance(returned, Mapping):
        returned = {"cost": returned}
    key = "value" if maximize and "value" in returned else "cost"
    if key not in returned:
        wanted = "value" if maximize else "cost"
        raise InputError(f"the function returned a dict without the key {wanted!r}: {list(returned)[:10]}")
    cost = returned[key]
    if maximize and (number := _number(cost)) is not None:
        cost = 0.0 - number
    return Reply(cost, metrics=_metrics(returned, key))


def time_reply(returned: Any, counts_work: bool) -> Reply:
    """Read a time, a bool that says "solved", or a mapping of "time", "solved" and further metrics.

    Any other value is ignored, and the run is then timed from outside.
    """
    if _is_bool(returned):
        return Reply(solved=bool(returned))
    if not isinstance(returned, Mapping):
        return Reply(time=_number(returned))
    key = next((key for key in (_TIME_KEYS[:2] if counts_work else _TIME_KEYS[1:]) if key in returned), "")
    time, solved = _number(returned.get(key)), returned.get("solved")
    if time is None and returned.get(key) is not None:
        raise InputError(f"the function's {key!r} is not a number: {returned[key]!r}")
    return Reply(None, time, None if solved is None else bool(solved), _metrics(returned, key, "solved"))


def _metrics(returned: Mapping[Any, Any], *other_keys: str) -> dict[str, Any]:
    return {str(name): _as_json(value) for name, value in returned.items() if name not in other_keys}


def _as_json(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if _is_bool(value):
        return bool(value)
    number = _number(value)
    if number is None:
        return repr(value)[:200]
    return number if math.isfinite(number) else None


def _is_bool(value: Any) -> bool:
    return isinstance(value, bool) or (getattr(value, "dtype", None) == "bool" and value.ndim == 0)


def _number(value: Any) -> float | None:
    if not isinstance(value, str | bytes | bool | complex):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    return None
