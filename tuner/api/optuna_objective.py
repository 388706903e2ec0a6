"""The public functions for an Optuna study of the user's own."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from optuna.trial import BaseTrial

from heuristics import registry
from heuristics.stage import Stage
from tuner.api.arguments import Duration, Instances, SpaceLike, UnknownKeywordError
from tuner.api.planning import DEFAULT_PARENT, plan_study
from tuner.api.settings import FIELDS
from tuner.core import paths
from tuner.core.errors import InputError, suggestion
from tuner.core.paths import PathLike
from tuner.core.progress import notice
from tuner.core.target import TIME_PARAMETER, Params
from tuner.dckp.kind import KnapsackKind
from tuner.dckp.one_stage import fixing_all_but
from tuner.dckp.stages import load_stages
from tuner.optuna_objective.link import prepare_folder
from tuner.optuna_objective.suggesting import suggest_configuration
from tuner.optuna_objective.trial_function import TrialFunction
from tuner.space import Space
from tuner.study.file import built_in_studies
from tuner.study.layout import is_study
from tuner.study.settings import BUDGET_KEYS, SettingError, check_settings
from tuner.study.study import Study
from tuner.targets.planning import space_of

_IN_OPTUNA = dict.fromkeys(BUDGET_KEYS, "pass n_trials or timeout to study.optimize") | {
    "jobs": "pass n_jobs to study.optimize",
    "sampler": "pass it to optuna.create_study",
    "storage": "pass it to optuna.create_study",
    "capping": "pass a pruner to optuna.create_study",
    "patience": "call study.stop in a callback",
    "within": "give the study two directions, and choose among its best_trials",
    "results": "use study.add_trial",
}
"""The settings of a race, and what takes their place."""


def objective(
    what: Stage | PathLike | Callable[..., Any],
    instances: Instances | None = None,
    *,
    time_limit: Duration | tuple[Duration, Duration] | None = None,
    out: PathLike = DEFAULT_PARENT,
    **settings: Any,
) -> TrialFunction:
    """Make the function that Optuna's ``study.optimize`` takes, for a heuristic or any other target.

    Each trial suggests the active parameters, and runs them on the training instances in a worker process.
    It reports each instance's cost as an intermediate value, obeys the pruner, and returns the mean cost.
    If the study has two directions, it returns the time too. ``validate`` and ``export`` take that study.

    Args:
        what: A stage, by name, as an object or as "file.py:NAME"; a built-in study's name; a study file;
            or a function as ``tune`` takes it.
        instances: As in ``tune``, and the same ones are held out.
        time_limit: The seconds of each run. A pair (shortest, longest) makes the limit a parameter too.
        out: The objective keeps its definition and instances in a new folder in this one.
        **settings: Further settings of ``tune``, such as ``space``, ``held_out`` or ``work_limit``.

    Returns:
        The function. It has the attributes ``space`` and ``direction``.

    Raises:
        InputError: If ``what`` is unknown, or a setting or a file is wrong.

    Example:
        >>> study = optuna.create_study(pruner=optuna.pruners.WilcoxonPruner())
        >>> study.optimize(tuner.objective("lns", instances="data/SC", time_limit=1), n_trials=50)
        >>> print(tuner.validate(study).verdict)
    """
    for name in settings:
        if name not in FIELDS:
            raise UnknownKeywordError(f"{name}: unknown key. {suggestion(name, FIELDS)}")
        if name in _IN_OPTUNA:
            raise SettingError(name, f"Optuna decides that, so {_IN_OPTUNA[name]}.")
    values = {"instances": instances, "time_limit": time_limit} | settings
    values = {k: list(v) if isinstance(v, Iterator) else v for k, v in values.items() if v is not None}
    subject, values = _subject_and_settings(what, values)
    study = _prepare(subject, values, out)
    # The built-in studies minimise a time, which cannot be traded against time.
    swaps = (
        isinstance(study.kind, KnapsackKind) and study.objective.measures_time and "objective" not in values
    )
    of_gap_and_time = partial(_prepare, subject, values | {"objective": "final"}, Path(out).absolute())
    return TrialFunction(study, of_gap_and_time if swaps else None)


def suggest(trial: BaseTrial, space: SpaceLike) -> Params:
    """Ask an Optuna trial for a configuration: each active parameter, after those that it depends on.

    Args:
        trial: The trial that Optuna passes to an objective.
        space: A ``Space``, a list of parameters, a table, or a ConfigSpace object or file. All but a
            ``Space`` are read anew in each call.

    Returns:
        The values of the active parameters, by name.

    Raises:
        optuna.TrialPruned: If the configuration is forbidden. Optuna then goes on with the next trial.
        InputError: If the space is faulty.

    Example:
        >>> space = [tuner.Real("x", 0, 1), tuner.Integer("n", 1, 9, when="x > 0.5")]
        >>> optuna.create_study().optimize(lambda trial: tuner.suggest(trial, space)["x"], n_trials=20)
    """
    if not hasattr(trial, "suggest_categorical"):
        raise InputError(f"trial: expected an Optuna trial, not {trial!r:.60}.")
    if not isinstance(space, Space):
        given = list(space) if isinstance(space, Iterator) else space
        space = space_of(check_settings({"space": given}))
    return suggest_configuration(trial, space)


def _subject_and_settings(what: Any, values: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the arguments of ``plan_study``. A stage becomes a study of the knapsack with a narrow space."""
    given = values.get("stages", [])
    given = [given] if isinstance(given, Stage | str) else list(given)
    is_reference = isinstance(what, str) and ":" in what and not paths.exists(what)
    if isinstance(what, Stage) or is_reference:
        (stage,) = load_stages(what)
        if registry.stages(load_stages(given)).get(stage.name) != stage:
            given.append(what)
        what = stage.name
    own = load_stages(given)
    stages = registry.stages(own)
    if isinstance(what, str) and what.lower() in (by_name := {n.lower(): s for n, s in stages.items()}):
        stage, space = by_name[what.lower()], values.get("space", {})
        if not isinstance(space, Mapping):
            raise SettingError("space", f"should be a table of parameters, not {space!r}.")
        narrowed = {"space": {**fixing_all_but(stage, own), **space}, "stages": given}
        return None, {"name": stage.name} | values | narrowed
    if isinstance(what, str | os.PathLike):
        names = [*stages, *built_in_studies()]
        if not (paths.is_file(what) or str(what).lower() in map(str.lower, names)):
            hint = "Name its study file." if is_study(Path(what)) else suggestion(str(what), names)
            raise InputError(f"{what}: no such stage, built-in study or study file. {hint}")
    elif not callable(what):
        raise InputError(f"what: expected a stage, a built-in study or a study file, not {what!r:.60}.")
    return what, values


def _prepare(subject: Any, values: dict[str, Any], out: PathLike) -> Study:
    """Plan the study, with the range of its time limit if that is tuned, and write its folder."""
    limits = values.get("time_limit")
    if not isinstance(limits, tuple | list):
        plan = plan_study(subject, values)
    else:
        seconds = [check_settings({"time_limit": limit}).time_limit or 0 for limit in limits]
        if len(seconds) != 2 or not 0 < seconds[0] < seconds[1]:
            raise SettingError("time_limit", f"should be seconds or (shortest, longest), not {limits!r}.")
        if values.get("objective", "time") != "time":
            raise SettingError("time_limit", "a range needs the objective 'time'. Leave objective out.")
        plan = plan_study(subject, values | {"time_limit": seconds[1], "objective": "time"})
        bounds = {"low": seconds[0], "high": seconds[1]}
        space = Space.from_json(plan.definition.space).restrict({TIME_PARAMETER: bounds})
        plan = replace(plan, definition=plan.definition.model_copy(update={"space": space.to_json()}))
    study = prepare_folder(plan, out)
    definition = study.definition
    notice(
        f"The objective of {definition.name} has {len(definition.train)} training and "
        f"{len(definition.held_out)} held-out instances, kept in {os.path.relpath(study.directory)}. "
        f"Cost is {study.cost_name}."
    )
    return study
