"""Decide which argument of a user's function receives the parameters, the instance, the seed and limits."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from inspect import BoundArguments, Parameter, Signature, signature
from typing import Any

RUN_VALUES = "params", "instance", "seed"
"""What every run has, in the order in which it is passed by position."""
LIMITS = "limit", "time_limit", "work_limit"

_POSITIONAL = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD
_VARIADIC = Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD


class Arguments:
    """The arguments of a function, matched with the values of a run.

    1. Arguments named ``instance`` and ``seed`` get those values, wherever they stand. So do ``time_limit``
       and ``work_limit``, if they are among the study's ``limits_set``.
    2. The others among the first three get what remains of ``params, instance, seed``, in this order.
    3. A later argument that is named like a limit gets it, if the study sets it or there is no default.

    Step 1 is skipped if ``by_name`` is off, or if it would leave a required argument without a value.
    """

    def __init__(self, function: Callable[..., Any], limits_set: Collection[str], by_name: bool) -> None:
        self._function, self._signature = function, _signature(function)
        arguments = list(self._signature.parameters.values())
        self._limits = [
            p.name
            for p in arguments[3:]
            if p.name in LIMITS and (p.default is p.empty or p.name in limits_set)
        ]
        names = {"instance", "seed", *{"time_limit", "work_limit"}.intersection(limits_set)}
        names -= set(getattr(function, "keywords", None) or ())  # functools.partial has fixed these
        self._matched = _match(arguments, names) if by_name else None

    @property
    def are_reordered(self) -> bool:
        """Whether one of the first three arguments gets another value than its position would give it."""
        pairs = zip(self._signature.parameters, RUN_VALUES, strict=False)
        return self._matched is not None and any(self._matched.get(name) != value for name, value in pairs)

    def receive(self, value: str) -> bool:
        """Tell whether the function is given ``value``, one of ``RUN_VALUES`` and ``LIMITS``."""
        return value in (*(RUN_VALUES if self._matched is None else self._matched.values()), *self._limits)

    def call(self, values: Mapping[str, Any]) -> Any:
        """Call the function with those of ``values`` that it takes."""
        limits = {name: values[name] for name in self._limits}
        if self._matched is None:
            return self._function(*(values[name] for name in RUN_VALUES), **limits)
        given = {argument: values[name] for argument, name in self._matched.items()} | limits
        # The first three go by position where they can, since a decorator may pass on only ``*args``.
        first: Any = {name: given.pop(name) for name in list(self._signature.parameters)[:3] if name in given}
        bound = BoundArguments(self._signature, first)
        return self._function(*bound.args, **bound.kwargs, **given)


def _signature(function: Callable[..., Any]) -> Signature:
    """Return the signature, that of the wrapped function if a decorator only passes ``*args`` on."""
    with suppress(TypeError, ValueError):
        own = signature(function, follow_wrapped=False)
        if not any(p.kind in _VARIADIC for p in own.parameters.values()):
            return own
    with suppress(TypeError, ValueError):  # some compiled functions have no signature
        return signature(function)
    return Signature([Parameter("arguments", Parameter.VAR_POSITIONAL)])


def _match(arguments: list[Parameter], names: Collection[str]) -> dict[str, str] | None:
    """Map each argument's name to the name of its value. Return None if only a call by position can work."""
    matched = {p.name: p.name for p in arguments if p.name in names and p.kind not in _VARIADIC}
    for p in arguments:
        if p.kind is p.KEYWORD_ONLY and p.default is p.empty and p.name in ("params", "config"):
            matched[p.name] = "params"
    remaining = [name for name in RUN_VALUES if name not in matched.values()]
    others = [p for p in arguments[:3] if p.kind in _POSITIONAL and p.name not in matched]
    if "seed" in matched:  # SMAC3's `budget` is a fidelity, and never stands for the instance
        others = [p for p in others if p.name != "budget"]
    if any(p.default is p.empty for p in others[len(remaining) :]):
        return None
    if len(others) < len(remaining) and any(p.kind is p.VAR_POSITIONAL for p in arguments):
        return None
    return matched | {p.name: name for p, name in zip(others, remaining, strict=False)}
