"""Plans a study of the knapsack heuristics from settings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from heuristics import configuration, presets
from heuristics.pipeline import DEFAULT_TIME_LIMIT
from heuristics.stage import Stage
from instances import families
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import LIMIT_PARAMETERS, TIME_PARAMETER, Limit, Payloads
from tuner.dckp.configs import named_params
from tuner.dckp.members import Loaded, load, split_loaded, without_copies
from tuner.dckp.settings import KnapsackSettings
from tuner.dckp.space import pipeline_space, with_entry
from tuner.dckp.starts import standard_starts, suggested_starts
from tuner.execution.jobs import run_timeout
from tuner.execution.pool import default_jobs
from tuner.space import Choice, Numeric, Space
from tuner.study.definition import Definition, Start
from tuner.study.objective import Objective
from tuner.study.planning import define
from tuner.study.settings import SettingError, space_entries
from tuner.study.starts import given_starts, unique_starts
from tuner.study.tuned_limit import limit_parameter, limit_range, with_limit_parameter


def define_knapsack_study(
    settings: KnapsackSettings, objective: Objective, stages: Sequence[Stage], base: Path
) -> tuple[Definition, Payloads]:
    """Load or generate the instances, narrow the space, choose the starts, and return the definition."""
    limit = Limit(work=settings.work_limit)
    if settings.work_limit is None:
        limit = Limit(settings.time_limit or DEFAULT_TIME_LIMIT)
    space = _space(settings, objective, stages, limit)
    if name := limit_parameter(space):
        longest = limit_range(space, name)[1]
        limit = Limit(longest) if name == TIME_PARAMETER else Limit(work=longest)
    given = given_starts(settings, space, named_params)
    train, held_out = _instances(settings)
    suggested = [Start(name="default of the space", params=space.default(), suggested=True)]
    if not settings.from_scratch:
        suggested = suggested_starts(space, stages, {entry.member.key for entry in held_out})
    starts = unique_starts([*standard_starts(space), *given, *suggested])
    description: dict[str, Any] = {"kind": "dckp", "family": settings.family}
    if reading := settings.reading():
        description["reading"] = reading
    if stages:
        references = [given if isinstance(given, str) else None for given in settings.stages]
        named = {stage.name: reference for stage, reference in zip(stages, references, strict=True)}
        description |= {"base": str(base.absolute()), "stages": named}
    definition = define(
        settings,
        objective,
        name=settings.name or settings.family or "dckp",
        target=description,
        space=space,
        starts=starts,
        limit=limit,
        timeout=settings.timeout or run_timeout(limit),
        jobs=settings.jobs or default_jobs(),
        train=[entry.member for entry in train],
        held_out=[entry.member for entry in held_out],
    )
    return definition, {entry.member.key: entry.payload for entry in train + held_out}


def _instances(settings: KnapsackSettings) -> tuple[list[Loaded], list[Loaded]]:
    """Return the training and the held-out instances."""
    source, share = settings.instances, settings.held_out_share()
    if source is None:
        if settings.family is None:
            raise SettingError("instances", "name some, or name a family to generate them from.")
        if settings.best_known is not None:
            raise SettingError("best_known", "generated instances have no such values. Name instances too.")
        source = families.generate(settings.family, settings.generate, settings.split_seed)
        notice(
            f"No instances were given, so {settings.generate} are generated like those of {settings.family}."
        )
    how = settings.family, settings.best_known, settings.read_options()
    loaded = without_copies(load(source, *how))
    if share is None:
        return loaded, without_copies(load(settings.held_out, *how))
    return split_loaded(loaded, share, settings.split_seed)


def _space(settings: KnapsackSettings, objective: Objective, stages: Sequence[Stage], limit: Limit) -> Space:
    """Return the space of all stages, narrowed by the settings ``methods``, ``space`` and ``forbidden``."""
    space = pipeline_space(stages)
    if objective.tunes_limit:
        space = with_limit_parameter(space, limit)
    parameters = space.declared

    def is_entry(name: str, table: Mapping[str, Any]) -> bool:
        is_group = f"{name}.".endswith(configuration.NATIVE)
        return not (is_group or any(parameter.name.startswith(f"{name}.") for parameter in parameters))

    entries = space_entries(settings.space or {}, is_entry)
    methods = {"paper": presets.PAPER_SPACE, "compiled": presets.COMPILED_SPACE}.get(settings.methods, {})
    space = space.restrict({name: entry for name, entry in methods.items() if name not in entries})
    for name, entry in entries.items():
        try:
            space = with_entry(space, name, entry, stages)
            _check_meaningful(space[name], stages)
        except InputError as error:
            raise SettingError(f"space.{name}", str(error).removeprefix(f"parameter {name!r}: ")) from None
    try:
        return Space(space.declared, [*space.forbidden, *settings.forbidden])
    except InputError as error:
        raise SettingError("forbidden", str(error)) from None


def _check_meaningful(parameter: Any, stages: Sequence[Stage]) -> None:
    """Refuse a range with values that a stage cannot take. It may be wider than the declared one."""
    for value in _extremes(parameter):
        if parameter.name not in LIMIT_PARAMETERS:
            if not isinstance(value, str):
                configuration.complete({parameter.name: value}, stages)
        elif value <= 0:
            raise InputError("limits must be above 0.")


def _extremes(parameter: Any) -> Sequence[Any]:
    if isinstance(parameter, Numeric) and parameter.dependent:
        raise InputError("low and high must be numbers.")
    return parameter.values if isinstance(parameter, Choice) else parameter.bounds
