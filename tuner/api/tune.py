"""Starts, resumes or extends a study."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any, Literal

from tuner.api.arguments import (
    Duration,
    Instances,
    SpaceLike,
    Start,
    attaching_hooks,
    naming_unknown_keywords,
)
from tuner.api.planning import create_or_resume, directory_for, plan_study
from tuner.api.settings import FIELDS, documenting_settings
from tuner.core.errors import InputError
from tuner.core.lock import sole_writer
from tuner.core.paths import PathLike
from tuner.core.progress import notice
from tuner.execution.interrupts import stop_on_signals
from tuner.study.coordinator import Coordinator
from tuner.study.creation import check_usable
from tuner.study.file import built_in_studies
from tuner.study.layout import LOCK_FILE, is_study
from tuner.study.resuming import reopen
from tuner.study.study import Study
from tuner.study.views import FinishedRun, Incumbent

if TYPE_CHECKING:
    import pandas as pd
    from optuna.samplers import BaseSampler
    from optuna.storages import BaseStorage

    from heuristics.stage import Stage

Subject = Study | PathLike | Callable[..., Any] | None


@naming_unknown_keywords
@documenting_settings
def tune(
    study: Subject = None,
    *,
    solver: str | None = None,
    scenario: PathLike | None = None,
    options: Mapping[str, Any] | None = None,
    target: Callable[..., Any] | Mapping[str, Any] | None = None,
    space: SpaceLike | None = None,
    forbidden: str | Sequence[str] | None = None,
    starts: Start | Sequence[Start] | None = None,
    from_scratch: bool | None = None,
    results: "PathLike | pd.DataFrame | None" = None,
    instances: Instances | None = None,
    held_out: float | Instances | None = None,
    split_seed: int | None = None,
    runs: int | None = None,
    time: Duration | None = None,
    solver_time: Duration | None = None,
    solver_work: int | None = None,
    sampler: "str | BaseSampler | None" = None,
    storage: "PathLike | BaseStorage | None" = None,
    patience: int | None = None,
    time_limit: Duration | None = None,
    work_limit: int | None = None,
    memory_limit: int | str | None = None,
    timeout: Duration | None = None,
    objective: str | None = None,
    within: float | None = None,
    maximize: bool | None = None,
    penalty: float | None = None,
    mean: str | None = None,
    capping: bool | None = None,
    clock: Literal["cpu", "wall", "reported"] | None = None,
    failure_cost: float | None = None,
    deterministic: bool | None = None,
    reproducible: bool | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    name: str | None = None,
    out: PathLike | None = None,
    allow_changed_target: bool = False,
    callbacks: Iterable[Callable[[Study, FinishedRun], object]] = (),
    on_incumbent: Callable[[Study, Incumbent], object] | None = None,
    family: str | None = None,
    generate: int | None = None,
    best_known: PathLike | Sequence[PathLike] | None = None,
    conflicts: Any = None,
    capacity: float | str | None = None,
    edges: Literal["conflicts", "compatible"] | None = None,
    methods: Literal["all", "paper", "compiled"] | None = None,
    stages: "Stage | str | Sequence[Stage | str] | None" = None,
    default_objective: str | None = None,
) -> Study:
    """Search for the best configuration. Repeating the call resumes the study; a larger budget extends it.

    Most arguments are settings, with the names and meanings of a study file's keys. One that is None is taken
    from the study file, if there is one, and else has its default.

    Args:
        study: A function of (params, instance, seed) that returns a cost, or a dict of "cost" and further
            metrics; a built-in study's name; a study file; or a study, or its directory, to go on with.
            Without it, ``solver``, ``scenario`` or ``target``, the knapsack heuristics are tuned.
        out: The study's directory (``runs/NAME``).
        scheduler: The address of a Dask scheduler, whose workers make the runs.
        allow_changed_target: Resume although the function, script or program was edited.
        callbacks: Each is called with the study and a ``FinishedRun`` after every run. It may call
            ``study.stop()``.
        on_incumbent: Called with the study and each new ``Incumbent``.

    Returns:
        The study. Its ``best`` are the parameters of the winner.

    Raises:
        InputError: If a setting or a file is wrong, or ``out`` holds a different study.
        TunerError: If the runs keep failing. The finished ones are stored.

    Example:
        >>> space = [tuner.Real("x", 0, 1)]
        >>> tuner.tune(lambda params, instance, seed: (params["x"] - 0.3) ** 2, space=space, runs=50).best
    """
    settings = {key: value for key, value in locals().items() if key in FIELDS}
    attach = attaching_hooks(callbacks, on_incumbent, sampler)
    return run_study(study, settings, out, scheduler, (), attach, allow_changed_target)


def run_study(
    subject: Subject,
    settings: Mapping[str, Any],
    out: PathLike | None,
    scheduler: str | None,
    command: Sequence[str] = (),
    on_open: Callable[[Study], None] = lambda study: None,
    allow_changed_target: bool = False,
) -> Study:
    """Create, resume or reopen a study, call ``on_open`` with it, and run it to the end of its budget."""
    began = monotonic()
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
            directory = directory_for(plan, out)
        with sole_writer(directory / LOCK_FILE, directory):
            if plan is None:
                study = subject.refreshed() if isinstance(subject, Study) else Study(directory)
                reopen(study, values, allow_changed_target)
            else:
                study = create_or_resume(plan, directory, allow_changed_target)
            on_open(study)
            _announce(study)
            with study.store() as store:
                Coordinator(study, store, began).run(scheduler)
    return study


def _names_a_directory(subject: PathLike, out: PathLike | None) -> bool:
    """Tell a study directory from a built-in study of a similar name.

    `tune sc` goes on with the directory sc; `tune SC` and `tune sc --out X` mean the built-in study.
    """
    built_in = built_in_studies()
    if subject in built_in or not is_study(Path(subject)):
        return False
    if out is None:
        return True
    is_built_in = isinstance(subject, str) and subject.lower() in map(str.lower, built_in)
    return not is_built_in and os.path.realpath(out) == os.path.realpath(subject)


def _announce(study: Study) -> None:
    definition = study.definition
    notice(
        f"Tuning {definition.name} in {study.directory}: {len(definition.train)} "
        f"training and {len(definition.held_out)} held-out instances. "
        f"Cost is {study.cost_name}."
    )
