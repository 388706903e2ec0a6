"""Starts, resumes or extends a study."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tuner.api.arguments import Duration, Instances, SpaceLike, Start, naming_unknown_keywords
from tuner.api.planning import create_or_resume, directory_for, plan_study
from tuner.api.study import Study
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
from tuner.study.watching import Callbacks, FinishedRun, Incumbent

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

    from heuristics.stage import Stage

Subject = Study | PathLike | Callable[..., Any] | None

NO_SETTINGS = {"study", "out", "scheduler", "allow_changed_target", "callbacks", "on_incumbent"}
"""The arguments of ``tune`` that are not keys of a study file."""


@naming_unknown_keywords
def tune(
    study: Subject = None,
    *,
    scenario: PathLike | None = None,
    options: Mapping[str, Any] | None = None,
    target: Callable[..., Any] | Mapping[str, Any] | None = None,
    space: SpaceLike | None = None,
    forbidden: str | Sequence[str] | None = None,
    starts: Start | Sequence[Start] | None = None,
    instances: Instances | None = None,
    held_out: float | Instances | None = None,
    split_seed: int | None = None,
    runs: int | None = None,
    time: Duration | None = None,
    solver_time: Duration | None = None,
    solver_work: int | None = None,
    sampler: "str | BaseSampler | None" = None,
    patience: int | None = None,
    time_limit: Duration | None = None,
    work_limit: int | None = None,
    memory_limit: int | str | None = None,
    timeout: Duration | None = None,
    objective: str | None = None,
    maximize: bool | None = None,
    penalty: float | None = None,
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
    """Tune, and return the study. Repeating the call resumes it; a larger budget extends it.

    An argument that is None is taken from the study file, if there is one, and else has the default below.

    Args:
        study: A function of (params, instance, seed) that returns a cost, or a dict of "cost" and further
            metrics; a built-in study's name; a study file; or a study, or its directory, to go on with.
            Without it, ``scenario`` or ``target``, the knapsack heuristics are tuned on ``instances``.
        scenario: A scenario file of irace or SMAC.
        options: Values that replace the scenario's own, by the names of its options.
        target: A study file's ``[target]`` table, such as ``{"command": "./solver {params} {instance}"}``.
        space: The parameters: a ``Space``, a list, a table, or a ConfigSpace object or file. For the
            knapsack, a table that narrows the built-in space.
        forbidden: Conditions that rule a configuration out.
        starts: Further starting configurations: tables of values, names, exports or studies.
        instances: A file, folder or glob, or a list of any values.
        held_out: The share of ``instances`` to keep for ``validate`` (0.33), or other instances.
        split_seed: Seeds that split, and generated instances (0).
        runs: The budget, in runs (500).
        time: The budget, in wall-clock seconds or as text such as "1h30m".
        solver_time: The budget, as the sum of the runs' times.
        solver_work: The budget, as the sum of the runs' work.
        sampler: An Optuna sampler to propose the configurations that are raced, or one of the names "tpe",
            "random", "qmc", "cmaes", "gp" and "nsgaii". By default the racer's own, "race".
        patience: Stop early once so many runs have brought no new incumbent.
        time_limit: Of each run, in seconds. A function gets it if it has an argument of this name.
        work_limit: Of each run, in place of a time limit, and passed on likewise.
        memory_limit: Of each run, in bytes or as text such as "2GB".
        timeout: When a run counts as hung, and is ended.
        objective: What a run costs: "final", "time" or "runtime"; for the knapsack, "final", "anytime",
            "time", "time-to-best" or "time-to-proof".
        maximize: Seek the greatest value. Costs are then values with the sign changed.
        penalty: Under a time objective, a timeout costs this many times the limit (10).
        capping: End runs that cannot win (on, under a time objective).
        clock: The time that "runtime" counts.
        failure_cost: What a failed run costs. Without it, failing ranks behind never failing.
        deterministic: The cost does not depend on the seed, so no instance is run twice.
        reproducible: The same seed and jobs give the same study (on, with a work limit).
        seed: Seeds the search and the runs (0).
        jobs: Runs made at the same time (1; for the knapsack, the cores up to 8).
        scheduler: The address of a Dask scheduler, whose workers make the runs.
        name: Of the study. By default that of its function or file.
        out: The study's directory (``runs/NAME``).
        allow_changed_target: Resume although the function, script or program was edited.
        callbacks: Each is called with the study and a ``FinishedRun`` after every run. It may call
            ``study.stop()``.
        on_incumbent: Called likewise with each new ``Incumbent``.
        family: Knapsack: what to take from the published tree, or to generate without ``instances``.
        generate: Knapsack: how many instances to generate (36).
        best_known: Knapsack: CSV files of best-known values.
        conflicts: Knapsack: the conflicts table of an items table.
        capacity: Knapsack: replaces the instances' capacity.
        edges: Knapsack: what an edge of a graph means.
        methods: Knapsack: which stages to search ("all").
        stages: Knapsack: stages of your own, as objects or as "file.py:NAME".
        default_objective: Knapsack: the objective of a new study; a stored one keeps its own.

    Example:
        >>> space = [tuner.Real("x", 0, 1)]
        >>> tuner.tune(lambda params, instance, seed: (params["x"] - 0.3) ** 2, space=space, runs=50).best
    """
    settings = {key: value for key, value in locals().items() if key not in NO_SETTINGS}
    on_run: list[Any] = [callbacks] if callable(callbacks) else list(callbacks)
    on_new_incumbent = [] if on_incumbent is None else [on_incumbent]
    if not all(map(callable, on_run + on_new_incumbent)):
        raise InputError("callbacks and on_incumbent must be functions of (study, event).")

    def attach(opened: Study) -> None:
        opened.callbacks = Callbacks(
            [partial(callback, opened) for callback in on_run],
            [partial(callback, opened) for callback in on_new_incumbent],
        )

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
            study.sampler = None if isinstance(values.get("sampler"), str) else values.get("sampler")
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


def _announce(study: Study) -> None:
    definition = study.definition
    notice(
        f"Tuning {definition.name} in {study.directory}: {len(definition.train)} "
        f"training and {len(definition.held_out)} held-out instances. "
        f"Cost is {study.cost_name}."
    )
