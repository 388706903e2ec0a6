"""Starts, resumes or extends a study."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuner.api.kinds import all_kinds, claiming_kind
from tuner.api.study import Study
from tuner.core.lock import sole_writer
from tuner.core.paths import PathLike, file_name
from tuner.core.progress import notice
from tuner.execution.interrupts import stop_on_signals
from tuner.study.coordinator import Coordinator
from tuner.study.creation import check_usable, create
from tuner.study.directory import StudyDirectory
from tuner.study.file import built_in_studies, find_study_file, read_study_file
from tuner.study.kind import Plan, TargetKind
from tuner.study.layout import LOCK_FILE, is_study
from tuner.study.resuming import has_begun, reopen, resume
from tuner.study.settings import SettingError, check_settings

Subject = Study | PathLike | Callable[..., float] | None

DEFAULT_PARENT = Path("runs")


def tune(
    study: Subject = None,
    *,
    scenario: PathLike | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    allow_changed_target: bool = False,
    **settings: Any,
) -> Study:
    """Tune, and return the study. Repeating the call resumes it; a larger budget extends it.

    ``study`` is a built-in study's name, a study file, a study or its directory to go on with, or a
    function of (params, instance, seed) that returns a cost. Without it, ``scenario`` names a scenario of
    irace or SMAC, whose own options give way to ``options``;
    without both, the knapsack heuristics are tuned on ``instances``.

    ``settings`` are the keys of a study file, such as ``instances``, ``space``, ``stages``, ``runs``,
    ``time_limit``, ``jobs`` and ``seed``, and take precedence over it. ``out`` is the study directory,
    by default ``runs/NAME``. ``scheduler`` is the address of a Dask scheduler.
    """
    return run_study(
        study, settings | {"scenario": scenario}, out, scheduler, allow_changed_target=allow_changed_target
    )


def run_study(
    subject: Subject,
    settings: Mapping[str, Any],
    out: PathLike | None,
    scheduler: str | None,
    command: Sequence[str] = (),
    on_open: Callable[[Study], None] = lambda study: None,
    allow_changed_target: bool = False,
) -> Study:
    values = {name: value for name, value in settings.items() if value is not None}
    if "scenario" in values and subject is not None:
        raise InputError("Give either a study or a scenario, not both.")
    with stop_on_signals():
        if isinstance(subject, Study):
            directory, plan = subject.directory, None
            if out is not None and os.path.realpath(out) != os.path.realpath(directory):
                raise InputError(f"{directory} goes on where it is: leave out `out`, or copy it first.")
        elif isinstance(subject, str | os.PathLike) and _names_a_directory(subject, out):
            directory, plan = Path(subject), None
        else:
            if out is not None:
                check_usable(Path(out))
            plan = plan_study(subject, values)
            plan = replace(plan, definition=plan.definition.model_copy(update={"command": list(command)}))
            directory = Path(out or DEFAULT_PARENT / file_name(plan.definition.name))
            check_usable(directory)
        with sole_writer(directory / LOCK_FILE, directory):
            if plan is None:
                study = subject.refreshed() if isinstance(subject, Study) else Study(directory)
                reopen(study, values, allow_changed_target)
            else:
                study = _create_or_resume(plan, directory, allow_changed_target)
            on_open(study)
            _announce(study)
            with study.store() as store:
                Coordinator(study, store).run(scheduler)
    return study


def _create_or_resume(plan: Plan, directory: Path, allow_changed_target: bool) -> Study:
    if is_study(directory) and has_begun(StudyDirectory(directory)):
        plan = resume(Study(directory), plan, allow_changed_target)
    else:
        create(plan, directory)
    study = Study(directory)
    study.kind, study.live_payloads = plan.kind, plan.payloads
    return study


def _names_a_directory(subject: PathLike, out: PathLike | None) -> bool:
    """`tune sc` goes on with the directory sc; `tune SC` and `tune sc --out X` mean the built-in study."""
    built_in = built_in_studies()
    if subject in built_in or not is_study(Path(subject)):
        return False
    if out is None:
        return True
    is_built_in = isinstance(subject, str) and subject.lower() in map(str.lower, built_in)
    return not is_built_in and os.path.realpath(out) == os.path.realpath(subject)


def plan_study(subject: PathLike | Callable[..., float] | None, values: Mapping[str, Any]) -> Plan:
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


def _announce(study: Study) -> None:
    definition = study.definition
    notice(
        f"Tuning {definition.name} in {study.directory}: {len(definition.train)} "
        f"training and {len(definition.held_out)} held-out instances. "
        f"Cost is {study.cost_name}."
    )
