"""Makes the flags of a command from the settings' declarations."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Annotated, Any

import typer

from tuner.api.settings import FIELDS, Verb, help_of
from tuner.cli import options
from tuner.study.declaration import Flag


def with_setting_flags(without: Collection[str] = ()) -> Callable[[Verb], Verb]:
    """Give a command the flag of each setting that has one. Their values arrive in its ``**flags``."""

    def decorate(command: Verb) -> Verb:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [parameter for parameter in _flag_parameters() if parameter.name not in without]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        return command

    return decorate


def settings_from_flags(flags: Mapping[str, Any], more: list[str] | None) -> dict[str, Any]:
    """Return the settings that were given. ``more`` are the further words of an expanded glob."""
    given = dict(flags)
    for name, flag in ("best_known", "--best-known"), ("starts", "--start"), ("held_out", "--held-out"):
        given[name] = options.with_expansion(flag, given.get(name) or [], more)
    given["instances"] = options.instance_paths(given["instances"], more)
    try:
        (share,) = given["held_out"]
        given["held_out"] = float(share)
    except ValueError:
        given["held_out"] = options.instance_paths(given["held_out"], None)
    return {name: value for name, value in given.items() if value not in (None, [])}


def _flag_parameters() -> Iterator[inspect.Parameter]:
    """Values stay text, so that the settings check them as they check those of a study file."""
    for name, field in FIELDS.items():
        for flag in (mark for mark in field.metadata if isinstance(mark, Flag)):
            dashed = name.replace("_", "-")
            spellings = flag.spellings or [f"--{dashed}" if flag.metavar else f"--{dashed}/--no-{dashed}"]
            text = help_of(name) + " May be repeated." * flag.repeatable
            option = typer.Option(*spellings, metavar=flag.metavar or None, help=text)
            kind: Any = list[str] if flag.repeatable else str if flag.metavar else bool
            annotation = Annotated[kind | None, option]
            yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
