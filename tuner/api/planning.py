"""From what the user wrote to a plan, and from a plan to a study on disk."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.api.kinds import all_kinds, claiming_kind
from tuner.api.study import Study
from tuner.core.errors import InputError
from tuner.core.paths import PathLike, file_name
from tuner.study.creation import check_usable, create
from tuner.study.directory import StudyDirectory
from tuner.study.file import find_study_file, read_study_file
from tuner.study.kind import Plan, TargetKind
from tuner.study.layout import is_study
from tuner.study.resuming import has_begun, resume
from tuner.study.settings import SettingError, check_settings

DEFAULT_PARENT = Path("runs")


def plan_study(subject: PathLike | Callable[..., Any] | None, values: Mapping[str, Any]) -> Plan:
    """``values`` take precedence over a study file's."""
    if subject is None or callable(subject):
        values = {**values, "target": subject} if subject is not None else values
        kind = _kind_for(values)
        return replace(kind.plan(check_settings(values, kind.settings), Path()), given=values)
    file = read_study_file(find_study_file(str(subject)))
    with file.locating_errors():
        kind = _kind_for({**file.table, **values})
    given = check_settings(values, kind.settings)
    with file.locating_errors():
        plan = kind.plan(file.settings(kind.settings).overridden_by(given), file.path.absolute().parent)
    return replace(plan, given=values if file.is_built_in else {**file.table, **values})


def directory_for(plan: Plan, out: PathLike | None) -> Path:
    directory = Path(out or DEFAULT_PARENT / file_name(plan.definition.name))
    check_usable(directory)
    return directory


def create_or_resume(plan: Plan, directory: Path, allow_changed_target: bool) -> Study:
    """The caller holds the directory's lock."""
    if is_study(directory) and has_begun(StudyDirectory(directory)):
        plan = resume(Study(directory), plan, allow_changed_target)
    else:
        create(plan, directory)
    study = Study(directory)
    study.kind, study.live_payloads = plan.kind, plan.payloads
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
    if foreign:
        raise InputError(f"{', '.join(foreign)}: cannot be set for {kind.subject}.")
    return kind
