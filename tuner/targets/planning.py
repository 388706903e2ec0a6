"""Plans a study of a function or a command."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Limit
from tuner.execution.jobs import run_timeout
from tuner.space import Space, parameter_from_table
from tuner.space.quoted_lists import unquote_lists
from tuner.study.definition import Start
from tuner.study.kind import Plan, objective_named
from tuner.study.planning import define
from tuner.study.settings import SettingError, Settings, space_entries
from tuner.study.starts import given_starts, unique_starts
from tuner.study.tuned_limit import with_limit_parameter
from tuner.targets.instances import list_values, members_of, split_members
from tuner.targets.kind import UsersKind


def plan_users_study(
    kind: UsersKind, settings: Settings, base: Path, space: Space, timeout: float | None
) -> Plan:
    """List and split the instances, and define the study. ``timeout`` is the default of that setting."""
    file_folder = None if base == Path() else base  # a list given in Python is taken as it is
    values = [None] if settings.instances is None else list_values(settings.instances, file_folder)
    members, payloads = members_of(values)
    if not members:
        raise SettingError("instances", "the list is empty.")
    share = settings.held_out_share()
    if share is None:
        held_out, more = members_of(list_values(settings.held_out, file_folder))
        train, payloads = members, payloads | more
    else:
        train, held_out = split_members(members, share, settings.split_seed)
    objective, limit = (
        objective_named(kind, settings.objective),
        Limit(settings.time_limit, settings.work_limit),
    )
    if objective.tunes_limit:
        space = with_limit_parameter(space, limit)
    definition = define(
        settings,
        objective,
        name=settings.name or kind.program.get("name", "study"),
        target=kind.description,
        space=space,
        starts=unique_starts([Start(name="default", params=space.default()), *given_starts(settings, space)]),
        limit=limit,
        timeout=settings.timeout or timeout,
        jobs=settings.jobs or 1,
        train=train,
        held_out=held_out,
    )
    if definition.limit.clock and settings.timeout is None:
        definition = definition.model_copy(update={"timeout": run_timeout(definition.limit)})
    return Plan(definition, kind, payloads, draws_held_out=share is not None)


def declared_space(settings: Settings) -> Space:
    """Build the space from the setting ``space``, in any of its forms, and warn of likely mistakes in it."""
    space = unquote_lists(space_of(settings))
    for doubt in space.doubts():
        notice(f"Warning: {doubt}.")
    return space


def space_of(settings: Settings) -> Space:
    """Build the space from the settings ``space`` and ``forbidden``, without any warnings."""
    given = settings.space
    if not given:
        raise SettingError("space", "a target of your own needs a space of parameters.")
    given = _from_configspace(given) or given
    if isinstance(given, Space):
        return Space(given.declared, [*given.forbidden, *settings.forbidden])
    if isinstance(given, list | tuple):
        return Space(given, settings.forbidden)
    parameters = []
    for name, entry in space_entries(given, lambda name, table: _declares(table)).items():
        short = {"type": "categorical", "values": entry if isinstance(entry, list) else [entry]}
        try:
            parameters.append(parameter_from_table(name, entry if isinstance(entry, Mapping) else short))
        except InputError as error:
            raise SettingError(f"space.{name}", str(error).removeprefix(f"parameter {name!r}: ")) from None
    try:
        return Space(parameters, settings.forbidden)
    except InputError as error:
        raise SettingError("space", str(error)) from None


def _from_configspace(given: Any) -> Space | None:
    """Convert a space file or a ConfigurationSpace; return None for all else, without the slow import."""
    if isinstance(given, str | os.PathLike):
        from tuner.space.files import read_space

        return read_space(Path(given))
    if "ConfigSpace" in sys.modules and isinstance(given, sys.modules["ConfigSpace"].ConfigurationSpace):
        from tuner.space.configspace import from_configuration_space

        return from_configuration_space(given)
    return None


def _declares(table: Mapping[str, Any]) -> bool:
    """Tell a table that declares one parameter from one that groups several under a dotted name."""
    return any(
        key in table and not isinstance(table[key], Mapping) for key in ("type", "low", "high", "values")
    )
