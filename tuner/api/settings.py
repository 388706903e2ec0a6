"""The settings of all kinds of target together, as ``tuner.tune`` and the command ``tune`` offer them."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from tuner.dckp.settings import KnapsackSettings
from tuner.targets.settings import OwnSettings, ScenarioSettings
from tuner.targets.solvers.settings import SolverSettings

Verb = TypeVar("Verb", bound=Callable[..., Any])

FIELDS = (
    OwnSettings.model_fields
    | ScenarioSettings.model_fields
    | SolverSettings.model_fields
    | KnapsackSettings.model_fields
)


def help_of(setting: str) -> str:
    """Return the help that a setting is declared with, on one line."""
    return " ".join((FIELDS[setting].description or "").split())


def documenting_settings(verb: Verb) -> Verb:
    """Complete the ``Args`` of a function's docstring with the help of the settings that it takes."""
    documentation = inspect.getdoc(verb) or ""
    entries = [
        textwrap.fill(f"{name}: {help_of(name)}", 106, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name in inspect.signature(verb).parameters
        if f"\n    {name}: " not in documentation and name in FIELDS
    ]
    verb.__doc__ = documentation.replace("\n\nReturns:", "\n".join(["", *entries, "", "Returns:"]))
    return verb
