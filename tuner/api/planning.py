"""From what the user wrote to a plan, and from a plan to a study on disk."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError
from tuner.core.paths import PathLike, file_name
from tuner.study.added_results import add_results
from tuner.study.creation import check_usable, create
from tuner.study.file import find_study_file, read_study_file
from tuner.study.kind import Plan, TargetKind
from tuner.study.kinds import all_kinds, claiming_kind
from tuner.study.layout import is_study
from tuner.study.resuming import has_begun, resume
from tuner.study.settings import SettingError, check_settings
from tuner.study.study import Study

DEFAULT_PARENT = Path("runs")


def plan_study(subject: PathLike | Callable[..., Any] | None, values: Mapping[str, Any]) -> Plan:
    """Plan the study of a function, a study file or a built-in study. ``values`` override the file's."""
    if subject is None or callable(subject):
        values = {**values, "target": subject} if subject is not None else values
        kind = _kind_for(values)
        settings = check_settings(values, kind.settings)
        return replace(kind.plan(settings, Path()), given=values, results=settings.results)
    file = read_study_file(find_study_file(str(subject)))
    with file.locating_errors():
        kind = _kind_for({**file.table, **values})
    given = check_settings(values, kind.settings)
    with file.locating_errors():
        settings = file.settings(kind.settings).overridden_by(given)
        plan = replace(kind.plan(settings, file.path.absolute().parent), results=settings.results)
    return replace(plan, given=values if file.is_built_in else {**file.table, **values})


def directory_for(plan: Plan, out: PathLike | None) -> Path:
    """Return the study's directory, ``out`` or else runs/NAME. Refuse one that holds other files."""
    directory = Path(out or DEFAULT_PARENT / file_name(plan.definition.name))
    check_usable(directory)
    return directory


def create_or_resume(plan: Plan, directory: Path, allow_changed_target: bool) -> Study:
    """Create the planned study, or match the one in ``directory`` with it. The caller holds the lock."""
    results = plan.results
    if is_study(directory) and has_begun(stored := Study(directory)):
        plan = resume(stored, plan, allow_changed_target)
    else:
        create(plan, directory)
    study = Study(directory)
    study.kind, study.live_payloads = plan.kind, plan.payloads
    study.optuna_storage = check_settings({"storage": plan.given.get("storage")}).storage
    if results is not None:
        add_results(study, results)
    return study


def _kind_for(values: Mapping[str, Any]) -> type[TargetKind]:
    kind = claiming_kind(values)
    if kind is None:
        raise SettingError("target", 'write either function = "file.py:name" alone, or a command.')
    foreign = [
        name
        for name in sorted(values.keys() - kind.settings.model_fields.keys())
        if any(name in other.settings.model_fields for other in all_kinds())
    ]
    if values.get("within") is not None and not any(objective.tunes_limit for objective in kind.objectives):
        raise SettingError("within", "the limit is tuned only for the knapsack, a function or a command.")
    if foreign:
        raise InputError(f"{', '.join(foreign)}: cannot be set for {kind.subject}.")
    return kind
