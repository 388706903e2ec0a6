"""The limit of a run as a parameter: the objective ``time`` tunes it, in seconds or in units of work."""

from collections.abc import Container
from typing import Any

from tuner.core.precision import rounded
from tuner.core.target import LIMIT_PARAMETERS, TIME_PARAMETER, WORK_PARAMETER, Limit, Params
from tuner.space import Integer, Numeric, Real, Space
from tuner.study.settings import SettingError

SHORTEST_SHARE = 0.01
"""Unless the space declares its range, the limit is searched from this share of the study's up to all."""


def limit_parameter(names: Container[str]) -> str | None:
    """Return the name of the tuned limit in a space or a configuration, if it has one."""
    return next((name for name in LIMIT_PARAMETERS if name in names), None)


def with_limit_parameter(space: Space, limit: Limit) -> Space:
    """Add a parameter for the study's ``limit`` to a space, unless it declares one or there is no limit."""
    if limit_parameter(space):
        return space
    parameter: Numeric
    if limit.work is not None:
        least = max(round(SHORTEST_SHARE * limit.work), 1)
        parameter = Integer(WORK_PARAMETER, least, limit.work, log=True, default=limit.work)
    elif seconds := limit.seconds:
        parameter = Real(TIME_PARAMETER, SHORTEST_SHARE * seconds, seconds, log=True, default=seconds)
    else:
        return space
    return Space([*space.declared, parameter], space.forbidden)


def limit_range(space: Space, name: str) -> tuple[Any, Any]:
    """Return the least and greatest value of the tuned limit. Raise SettingError for a faulty range."""
    parameter: Any = space[name]
    values = [parameter.low, parameter.high] if isinstance(parameter, Numeric) else parameter.values
    if not all(isinstance(value, int | float) for value in values):
        raise SettingError(f"space.{name}", "a tuned limit needs a fixed range of numbers.")
    if name == WORK_PARAMETER and not all(isinstance(value, int) and value > 0 for value in values):
        raise SettingError(f"space.{name}", "work limits must be whole numbers above 0.")
    return min(values), max(values)


def limit_value(params: Params) -> float:
    """Return the tuned limit of a configuration that has one, in its own unit."""
    return params[limit_parameter(params) or TIME_PARAMETER]


def limit_unit(name: str | None) -> str:
    """Return the heading for values of the tuned limit ``name``."""
    return "work" if name == WORK_PARAMETER else "seconds"


def limit_text(name: str | None, value: float) -> str:
    """Spell a value of the tuned limit ``name`` with its unit: "0.25 s" or "15,000 units of work"."""
    return f"{value:,.0f} units of work" if name == WORK_PARAMETER else f"{rounded(value)} s"


def selecting_flag(name: str | None) -> str:
    """Return the flag of ``export`` that picks a point of the front by its limit."""
    return "--max-work" if name == WORK_PARAMETER else "--max-seconds"


def saving_sentence(within: float, winner: Params, best: Params, excess: float) -> str:
    """Say how much quicker the winner is than the best configuration, which costs ``excess`` less."""
    name, quick, slow = limit_parameter(winner), limit_value(winner), limit_value(best)
    if winner == best:
        return f"No quicker configuration was shown to be within {within:g} of the best, so the best wins."
    return (
        f"The winner is the quickest within {within:g} of the best: it takes {limit_text(name, quick)} in "
        f"place of {limit_text(name, slow)}, and its training cost is {rounded(abs(excess))} "
        f"{'lower' if excess < 0 else 'higher'}."
    )
