"""Starts, resumes or extends a study."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuner.execution.interrupts import stop_on_signals
from tuner.paths import PathLike, file_name
from tuner.progress import notice
from tuner.settings import Settings, check_settings
from tuner.study.coordinator import Coordinator
from tuner.study.creation import check_usable, create_or_resume, reopen
from tuner.study.directory import LOCK_FILE, Study, is_study
from tuner.study.file import built_in_studies, find_study_file, read_study_file
from tuner.study.lock import sole_writer
from tuner.study.problem import Plan

Subject = Study | PathLike | Callable[..., float] | None

DEFAULT_PARENT = Path("runs")


def tune(
    study: Subject = None,
    *,
    scenario: PathLike | None = None,
    out: PathLike | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Study:
    """Tune, and return the study. Repeating the call resumes it; a larger budget extends it.

    ``study`` is a built-in study's name, a study file, a study or its directory to go on with, or a
    function of (params, instance, seed) that returns a cost. Without it, ``scenario`` names an irace
    scenario; without both, the knapsack heuristics are tuned on ``instances``.

    ``settings`` are the keys of a study file, such as ``instances``, ``space``, ``stages``, ``runs``,
    ``time_limit``, ``jobs`` and ``seed``, and take precedence over it. ``out`` is the study directory,
    by default ``runs/NAME``. ``scheduler`` is the address of a Dask scheduler.
    """
    return run_study(study, check_settings(settings), scenario, out, scheduler)


def run_study(
    subject: Subject,
    settings: Settings,
    scenario: PathLike | None,
    out: PathLike | None,
    scheduler: str | None,
    command: Sequence[str] = (),
    on_open: Callable[[Study], None] = lambda study: None,
) -> Study:
    if scenario is not None and subject is not None:
        raise InputError("Give either a study or an irace scenario, not both.")
    if isinstance(subject, Study):
        subject = subject.directory
    with stop_on_signals():
        if isinstance(subject, str | os.PathLike) and _names_a_directory(subject, out):
            directory, plan = Path(subject), None
        else:
            if out is not None:
                check_usable(Path(out))
            plan = _plan(subject, settings, scenario)
            plan = replace(plan, definition=plan.definition.model_copy(update={"command": list(command)}))
            directory = Path(out or DEFAULT_PARENT / file_name(plan.definition.name))
            check_usable(directory)
        with sole_writer(directory / LOCK_FILE, directory):
            study = create_or_resume(plan, directory) if plan else reopen(directory, settings)
            on_open(study)
            _announce(study)
            with study.store() as store:
                Coordinator(study, store).run(scheduler)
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


def _plan(subject: Subject, settings: Settings, scenario: PathLike | None) -> Plan:
    if scenario is not None:
        from tuner.own.plan import plan_scenario

        return plan_scenario(Path(scenario), settings)
    if subject is None:
        return _plan_from(settings, Path())
    if callable(subject):
        return _plan_from(settings.overridden_by(Settings(target=subject)), Path())
    file = read_study_file(find_study_file(str(subject)))
    with file.locating_errors():
        return _plan_from(file.settings.overridden_by(settings), file.path.absolute().parent)


def _plan_from(settings: Settings, base: Path) -> Plan:
    if settings.target is None:
        from tuner.dckp.plan import plan_knapsack_study

        return plan_knapsack_study(settings, base)
    from tuner.own.plan import plan_own_study

    return plan_own_study(settings, base)


def _announce(study: Study) -> None:
    definition = study.definition
    notice(
        f"Tuning {definition.name} in {study.directory}: {len(definition.train)} "
        f"training and {len(definition.held_out)} held-out instances. "
        f"Cost is {study.problem.cost_name(definition)}."
    )
