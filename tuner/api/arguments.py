"""The types of the verbs' arguments, and the refusal of a misspelt one."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from tuner.api.study import Study
from tuner.core.errors import InputError, suggestion
from tuner.core.paths import PathLike
from tuner.space import Parameter, Space

Duration = float | str
"""Seconds, or text such as "90s" or "1h30m"."""
Instances = PathLike | Iterable[Any]
SpaceLike = Space | Iterable[Parameter] | Mapping[str, Any] | PathLike
Start = Mapping[str, Any] | PathLike | Study

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class UnknownKeywordError(InputError, TypeError):
    """Bad input, as an unknown key of a study file is."""


def naming_unknown_keywords(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    known = inspect.signature(verb).parameters

    @wraps(verb)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in keywords.keys() - known.keys():
            raise UnknownKeywordError(f"{name}: unknown key. {suggestion(name, known)}")
        return verb(*arguments, **keywords)

    return checked
