"""Plans a study of a user's own target, from settings or from an irace scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuner.irace.words import split_words
from tuner.own.instances import list_values, members_of, split_members
from tuner.own.problem import OwnProblem
from tuner.progress import notice
from tuner.settings import SettingError, Settings
from tuner.space import Space, parameter_from_table
from tuner.study.definition import Budget, Definition, Start
from tuner.study.planning import define, given_starts, run_timeout, space_entries, unique_starts
from tuner.study.problem import Plan
from tuner.target import TIME_PARAMETER, Limit, Target
from tuner.targets.command import CommandTarget
from tuner.targets.function import FunctionTarget
from tuner.targets.importing import load_object, reference_of

_KNAPSACK_ONLY = {"family", "best_known", "generate", "methods", "stages"}


def plan_own_study(settings: Settings, base: Path) -> Plan:
    settings.refuse(_KNAPSACK_ONLY, "for a target of your own")
    description, target = _target(settings, base)
    space = _space(settings)
    for doubt in space.doubtful_comparisons():
        notice(f"Warning: {doubt}.")
    limit = Limit(settings.time_limit, settings.work_limit)
    if isinstance(target, CommandTarget):
        target.check([parameter.name for parameter in space.declared], limit)
    if settings.objective == "anytime":
        raise SettingError(
            "objective", "'anytime' needs a trace of improvements, which only knapsack runs have."
        )
    if settings.objective == "time" and TIME_PARAMETER not in space:
        raise SettingError(
            "objective", f"'time' needs a numeric parameter named {TIME_PARAMETER} in the space."
        )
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
    own_timeout = isinstance(target, CommandTarget) and target.timeout is not None
    definition = define(
        settings,
        name=settings.name or description["program"].get("name", "study"),
        target=description,
        space=space,
        starts=unique_starts([Start(name="default", params=space.default()), *given_starts(settings, space)]),
        limit=limit,
        timeout=settings.timeout or (None if own_timeout else run_timeout(Limit(limit.seconds))),
        jobs=settings.jobs or 1,
        train=train,
        held_out=held_out,
    )
    return Plan(definition, OwnProblem(description, target), payloads)


def _target(settings: Settings, base: Path) -> tuple[dict[str, Any], Target]:
    given, folder = settings.target, str(base.absolute())
    if isinstance(given, Mapping) and "function" not in given:
        command = CommandTarget.from_table(given, base.absolute())
        return {"kind": "command", "base": folder, "program": command.to_json()}, command
    settings.refuse(
        {"time_limit", "work_limit"}, "for a function, which is given no limit; `timeout` ends one"
    )
    if callable(given):
        reference, function, folder = reference_of(given), given, ""
    elif isinstance(given, Mapping) and len(given) == 1 and isinstance(given["function"], str):
        reference, function = given["function"], load_object(given["function"], base)
    else:
        raise SettingError("target", 'write either function = "file.py:name" alone, or a command.')
    name = getattr(function, "__name__", type(function).__name__)
    program = {"function": reference, "name": name}
    return {"kind": "function", "base": folder, "program": program}, FunctionTarget(function)


def _space(settings: Settings) -> Space:
    given = settings.space
    if not given:
        raise SettingError("space", "a target of your own needs a space of parameters.")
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


def _declares(table: Mapping[str, Any]) -> bool:
    return any(
        key in table and not isinstance(table[key], Mapping) for key in ("type", "low", "high", "values")
    )


def plan_scenario(path: Path, settings: Settings) -> Plan:
    from tuner.irace.scenario import read_scenario

    allowed = {"name", "runs", "time", "jobs", "seed", "timeout", "starts", "reproducible"}
    settings.refuse(
        set(Settings.model_fields) - allowed, "beside an irace scenario, which describes the study"
    )
    scenario = read_scenario(path)
    if scenario.notice:
        notice(scenario.notice)
    if settings.runs is None and settings.time is None and not (scenario.max_runs or scenario.max_time):
        raise InputError(f"{path}: no budget. Set maxExperiments or maxTime, or pass --runs.")
    budget = Budget(runs=scenario.max_runs) if scenario.max_runs else Budget(solver_seconds=scenario.max_time)
    description = {"kind": "irace", "base": str(path.resolve().parent), "program": scenario.target.to_json()}
    train, payloads = members_of(scenario.train, Path(scenario.target.folder), split_words)
    held_out, more = members_of(scenario.test, Path(scenario.target.folder), split_words)
    starts = [Start(name=f"initial {n}", params=params) for n, params in enumerate(scenario.starts, 1)]
    definition = Definition(
        name=settings.name or path.resolve().parent.name or path.stem,
        target=description,
        timeout=settings.timeout,
        budget=settings.budget(budget),
        seed=settings.seed if "seed" in settings.model_fields_set else scenario.seed or 0,
        jobs=settings.jobs or max(scenario.jobs, 1),
        deterministic=scenario.deterministic,
        reproducible=settings.is_reproducible(),
        block_size=scenario.block_size,
        shuffle=scenario.shuffle,
        test_elites=scenario.test_elites,
        space=scenario.space.to_json(),
        starts=unique_starts([*starts, *given_starts(settings, scenario.space)]),
        train=train,
        held_out=held_out,
    )
    return Plan(definition, OwnProblem(description, scenario.target), more | payloads)
