"""Read the value that a function returned, or that was passed to ``tell``."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tuner.core.errors import InputError
from tuner.targets.function.status import is_enum, says_solved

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
    if is_enum(cost) and (says_solved(cost) is not None or "status" in type(cost).__name__.lower()):
        raise InputError(f"the result is the status {cost!r}, not a cost. Return the objective value.")
    if maximize and (number := _number(cost)) is not None:
        cost = 0.0 - number
    return Reply(cost, metrics=_metrics(returned, key))


def time_reply(returned: Any, counts_work: bool) -> Reply:
    """Read a time, a bool that says "solved", a status, or a mapping of "time", "solved" and further metrics.

    Any other value is ignored, and the run is then timed from outside.

    Raises:
        InputError: The time is no number, or the value is an enumeration's member of unknown meaning.
    """
    if _is_bool(returned):
        return Reply(solved=bool(returned))
    if is_enum(returned):
        return Reply(solved=_solved(returned), metrics={"status": returned.name})
    if isinstance(returned, tuple):  # such as (status, objective)
        return Reply(solved=_false_if_unsolved(returned))
    if not isinstance(returned, Mapping):
        return Reply(time=_number(returned), solved=_false_if_unsolved([returned]))
    key = next((key for key in (_TIME_KEYS[:2] if counts_work else _TIME_KEYS[1:]) if key in returned), "")
    time = None if is_enum(returned.get(key)) else _number(returned.get(key))
    if time is None and returned.get(key) is not None:
        raise InputError(f"the function's {key!r} is not a number: {returned[key]!r}")
    if returned.get("solved") is not None:
        solved: bool | None = _solved(returned["solved"])
    elif _is_bool(returned.get("success")) and not returned["success"]:  # as in SciPy's results
        solved = False
    else:
        solved = _false_if_unsolved([returned.get("status")])
    return Reply(None, time, solved, _metrics(returned, key, "solved"))


def _solved(value: Any) -> bool:
    """Read a value that says whether the run succeeded: a status, or else anything true or false."""
    solved = says_solved(value)
    if solved is None and is_enum(value):
        raise InputError(
            f"the result {value!r} is a status of unknown meaning, and not a time. "
            "Return True if the instance was solved, and False if not."
        )
    return bool(value) if solved is None else solved


def _false_if_unsolved(values: Iterable[Any]) -> bool | None:
    """Return False if one of ``values`` is a status that means "not solved", and else None."""
    return False if any(says_solved(value) is False for value in values) else None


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
