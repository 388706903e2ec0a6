"""The types of the public functions' arguments, and the checks that they share."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

from tuner.core.errors import InputError, suggestion
from tuner.core.paths import PathLike
from tuner.space import Parameter, Space
from tuner.study.race import Hooks
from tuner.study.study import Study

Duration = float | str
"""Seconds, or text such as "90s" or "1h30m"."""
Instances = PathLike | Iterable[Any]
SpaceLike = Space | Iterable[Parameter] | Mapping[str, Any] | PathLike
Start = Mapping[str, Any] | PathLike | Study

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class UnknownKeywordError(InputError, TypeError):
    """An unknown keyword argument. It is a TypeError as in Python, and an InputError as in a study file."""


def naming_unknown_keywords(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function answer a misspelt keyword with the nearest one that it knows."""
    known = inspect.signature(verb).parameters

    @wraps(verb)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in keywords.keys() - known.keys():
            raise UnknownKeywordError(f"{name}: unknown key. {suggestion(name, known)}")
        return verb(*arguments, **keywords)

    return checked


def attaching_hooks(callbacks: Any, on_incumbent: Any, sampler: Any) -> Callable[[Study], None]:
    """Check the user's callbacks, and return a function that gives them, and a sampler object, to a study."""
    on_run = [callbacks] if callable(callbacks) else list(callbacks)
    on_new_incumbent = [] if on_incumbent is None else [on_incumbent]
    if not all(map(callable, on_run + on_new_incumbent)):
        raise InputError("callbacks and on_incumbent must be functions of (study, event).")

    def attach(study: Study) -> None:
        study.hooks = Hooks(
            [partial(callback, study) for callback in on_run],
            [partial(callback, study) for callback in on_new_incumbent],
            None if isinstance(sampler, str) else sampler,
        )

    return attach
