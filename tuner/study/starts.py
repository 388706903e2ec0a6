"""The configurations that a study starts from."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.configuration_file import read_export
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Params
from tuner.space import Numeric, Space
from tuner.study.definition import Member, Start
from tuner.study.export import best_standings
from tuner.study.layout import is_study
from tuner.study.settings import SettingError, Settings, space_entries
from tuner.study.study import Study

STARTS_FROM_A_STUDY = 3


def unique_starts(starts: Iterable[Start]) -> list[Start]:
    """Drop the starts that repeat an earlier one, and number those that repeat only its name."""
    kept: list[Start] = []
    for start in starts:
        if all(start.params != other.params for other in kept):
            taken = any(start.name == other.name for other in kept)
            kept.append(
                start.model_copy(update={"name": f"{start.name} ({len(kept) + 1})"}) if taken else start
            )
    return kept


def given_starts(
    settings: Settings, space: Space, by_name: Callable[[str], Params | None] = lambda name: None
) -> list[Start]:
    """Read the user's starting configurations: tables of values, known names, exports and other studies."""
    starts = []
    for number, source in enumerate(settings.starts, 1):
        try:
            if isinstance(source, Mapping):
                params = space.complete(space_entries(source, lambda name, table: False))
                starts.append(Start(name=f"start {number}", params=params))
            else:
                starts += [_fitted(name, params, space) for name, params in _read_starts(source, by_name)]
        except InputError as error:
            raise SettingError("starts", f"entry {number}: {error}") from None
    return starts


def warn_of_starts_tuned_on(held_out: Iterable[Member], settings: Settings) -> None:
    """Warn of a start that was tuned on held-out instances, since validation would flatter the winner."""
    keys = {member.key for member in held_out}
    for source in settings.starts:
        if isinstance(source, Mapping):
            continue
        if study := _as_study(source):
            trained_on = frozenset(member.key for member in study.definition.train)
        else:
            trained_on = read_export(Path(source)).trained_on if paths.is_file(source) else frozenset()
        if seen := len(keys & trained_on):
            notice(f"Warning: {source} was tuned on {seen} of this study's held-out instances.")


def _read_starts(source: Any, by_name: Callable[[str], Params | None]) -> list[tuple[str, Params]]:
    if study := _as_study(source):
        best = best_standings(study, STARTS_FROM_A_STUDY)
        return [(f"{study.definition.name} #{s.configuration.number}", s.configuration.params) for s in best]
    if isinstance(source, str) and not paths.is_file(source) and (params := by_name(source)) is not None:
        return [(Path(source).name, params)]
    return [(Path(source).name, params) for params in read_export(Path(source)).all_params]


def _as_study(source: Any) -> Study | None:
    if isinstance(source, Study):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a table of values, a name or a path, not {source!r}.")
    return Study(source) if is_study(Path(source)) else None


def _fitted(name: str, params: Params, space: Space) -> Start:
    fitted = fit(params, space)
    if any(fitted.get(key) != value for key, value in params.items()):
        notice(f"The starting configuration {name} lies outside this space; the nearest one inside is used.")
    return Start(name=name, params=fitted)


def fit(params: Params, space: Space) -> Params:
    """Return the configuration of ``space`` that keeps most of ``params``."""
    if not any(name in space for name in params):
        raise InputError("it has no parameter in common with this study.")

    def choose(parameter: Any) -> Any:
        try:
            value = params[parameter.name]
            is_number = isinstance(parameter, Numeric)
            return parameter.nearest(parameter.number(value)) if is_number else parameter.coerce(value)
        except (KeyError, InputError):
            return parameter.default_value()

    return space.complete(space.build(choose))
