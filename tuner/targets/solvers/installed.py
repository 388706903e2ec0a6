"""Fits a solver's search space to the version that is installed, and to the user's wishes."""

from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from tuner.core.conditions import compile_condition
from tuner.core.errors import InputError
from tuner.core.parameters import Categorical, Choice, Numeric, Parameter
from tuner.core.progress import notice
from tuner.execution.errors import CallError
from tuner.execution.guardian import Guardian
from tuner.execution.worker_process import WorkerProcess
from tuner.space import Space
from tuner.study.changes import some_of
from tuner.study.settings import SettingError, space_entries
from tuner.targets.solvers.solver import Solver

Options = Mapping[str, Parameter]
"""The installed version's own declarations, by name. A choice without values takes any text."""

_options_by_version: dict[tuple[type[Solver], str], Options] = {}


def installed_version(solver: Solver) -> str:
    """Return the solver's version, or raise InputError with the way to install it."""
    version = solver.version()
    if version is None:
        raise InputError(f"{solver.title} is not installed. {solver.installation}")
    return version


def installed_options(solver: Solver) -> Options:
    """Ask the installed solver for its options.

    A library is asked in another process, because some builds of highspy and OR-Tools cannot share one.
    """
    key = type(solver), installed_version(solver)
    if key not in _options_by_version:
        _options_by_version[key] = _options_from_a_worker(solver) if solver.module else solver.options()
    return _options_by_version[key]


def _options_from_a_worker(solver: Solver) -> Options:
    with closing(Guardian()) as guardian:
        process = WorkerProcess(guardian)
        try:
            return process.call(solver.options)
        except CallError as error:
            raise InputError(f"{solver.title} could not start: {error}\n{solver.installation}") from None
        finally:
            process.stop()


def fitted_space(solver: Solver, options: Options) -> Space:
    """Return the solver's space with the installed defaults, and only the names and values that exist."""
    declared = {parameter.name: parameter for parameter in solver.parameters}
    kept: dict[str, Parameter] = {}
    for parameter in Space(solver.parameters).parameters:
        parents = compile_condition(parameter.when, declared).names if parameter.when else frozenset()
        if parameter.name in options and parents <= kept.keys():
            with suppress(InputError):  # the option has another type in this version
                kept[parameter.name] = _fitted(parameter, options[parameter.name])
    if not kept:
        raise InputError(f"This {solver.title} lists none of the options to tune. {solver.installation}")
    if missing := [name for name in declared if name not in kept]:
        notice(f"Note: these cannot be tuned in this version of {solver.title}: {some_of(missing)}.")
    return Space(kept[name] for name in declared if name in kept)


def _fitted(ours: Parameter, theirs: Parameter) -> Parameter:
    """Narrow a parameter to what the solver accepts, and widen it to hold the solver's default."""
    if isinstance(ours, Numeric):
        if not isinstance(theirs, Numeric):
            raise ours.error("it is no number")
        default = ours.number(theirs.default)
        low = min(max(ours.bounds[0], theirs.bounds[0]), default)
        high = max(min(ours.bounds[1], theirs.bounds[1]), default)
        return replace(ours, low=low, high=high, default=default, log=ours.log and low > 0)
    assert isinstance(ours, Choice)
    if _takes_any_text(theirs):
        return ours
    values = [value for value in ours.values if _accepts(theirs, value)]
    if not values:
        raise ours.error("it has other values")
    return replace(
        ours,
        values=values if _accepts(ours, theirs.default) else [*values, theirs.default],
        default=theirs.default,
    )


def with_users_entries(space: Space, table: Any, solver: Solver, options: Options) -> Space:
    """Apply the setting ``space``, which narrows parameters, and may fix or search any other option."""
    given = space_entries(table or {}, lambda name, entry: bool({"low", "high"} & entry.keys()))
    entries = {name.replace("/", "."): _with_switches(entry) for name, entry in given.items()}
    added = {name: options[name] for name in entries if name in options and name not in space}
    parameters = {parameter.name: parameter for parameter in space.declared}
    for name, entry in entries.items():
        if name not in parameters | added:
            hint = "".join(f" Did you mean {close!r}?" for close in get_close_matches(name, options, 1))
            raise SettingError(f"space.{name}", f"{solver.title} has no such option.{hint}")
        try:
            wide = parameters.get(name) or _declared(name, added[name], entry)
            (parameters[name],) = Space([replace(wide, when=None)]).restrict({name: entry}).declared
            parameters[name] = replace(parameters[name], when=wide.when)
            _check_accepted(parameters[name], options[name], solver)
        except InputError as error:
            raise SettingError(f"space.{name}", str(error).removeprefix(f"parameter {name!r}: ")) from None
    return Space(parameters.values())


def _with_switches(entry: Any) -> Any:
    if isinstance(entry, list | tuple):
        return list(map(_with_switches, entry))
    return ("on" if entry else "off") if isinstance(entry, bool) else entry


def _declared(name: str, option: Any, entry: Any) -> Parameter:
    """Turn the solver's own declaration of an option, whose range may be infinite, into a parameter."""
    if _takes_any_text(option):
        return Categorical(name, entry if isinstance(entry, list) else [entry])
    if isinstance(option, Choice):
        return Categorical(name, option.values, default=option.default)
    low, high = max(option.low, -1e15), min(option.high, 1e15)
    return type(option)(name, low, high, default=min(max(option.default, low), high))


def _check_accepted(parameter: Any, option: Parameter, solver: Solver) -> None:
    for value in parameter.values or parameter.bounds:
        if not (_takes_any_text(option) or _accepts(option, value)):
            raise InputError(f"{solver.title} does not accept {value!r}.")


def _takes_any_text(option: Parameter) -> bool:
    return isinstance(option, Choice) and not option.values


def _accepts(option: Parameter, value: Any) -> bool:
    try:
        option.coerce(value)
    except InputError:
        return False
    return True
