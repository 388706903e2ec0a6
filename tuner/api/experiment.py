"""Runs the whole experiment: repeated tuning per family, the choice of winners, and their held-out tests."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tuner.api.arguments import Instances, UnknownKeywordError
from tuner.api.planning import DEFAULT_PARENT, create_or_resume, plan_study
from tuner.api.settings import FIELDS
from tuner.core.errors import InputError, suggestion
from tuner.core.paths import PathLike
from tuner.core.progress import notice
from tuner.dckp.target import in_seconds
from tuner.experiments.cost import Cost, cost_statement, estimate_cost
from tuner.experiments.design import Design, design_experiment
from tuner.experiments.results import Experiment, stored_repeats
from tuner.experiments.running import run_experiment
from tuner.study.definition import Definition
from tuner.study.file import find_study_file, read_study_file
from tuner.study.kind import Plan
from tuner.study.layout import is_study
from tuner.study.settings import check_count, check_settings

DEFAULT_REPEATS = 3
MOST_REPEATS = 1000

Subject = PathLike | Callable[..., Any] | None


def experiment(
    studies: Subject | Iterable[Subject] = None,
    *more_studies: Subject,
    repeats: int | None = None,
    out: PathLike | None = None,
    instance_sets: Mapping[str, Instances] | None = None,
    sample: int | None = None,
    seeds: int = 1,
    pooled: bool = True,
    scheduler: str | None = None,
    allow_changed_target: bool = False,
    **settings: Any,
) -> Experiment:
    """Tune several families repeatedly from scratch, and test every winner on every family.

    Each family's best winner is chosen on fresh runs of training instances, and exported. Then all winners
    and the baselines are run on each family's held-out instances. Repeating the call resumes the experiment;
    more repeats, a larger budget or further studies extend it.

    Args:
        studies: The built-in studies or study files, one for each family. With ``instance_sets``, a single
            one, or a function as ``tune`` takes it.
        *more_studies: Further studies, if they are not given as a list.
        repeats: How often each family is tuned, with different seeds. By default 3, or as before.
        out: The experiment's directory (``runs/experiment``).
        instance_sets: Instances by name. Each set is a family, on which the one study is tuned.
        sample: Re-run at most this many instances of each family. By default all held-out instances, and
            100 training instances.
        seeds: Re-runs per configuration and instance.
        pooled: Also tune on all families together, to see whether tuning per family pays.
        scheduler: The address of a Dask scheduler, whose workers make the runs.
        allow_changed_target: Resume although the function, script or program was edited.
        **settings: Any settings of ``tune``, such as ``instances``, ``runs`` or ``time_limit``, for all the
            studies. A budget is that of one study. Without ``jobs``, the re-runs follow an active
            ``joblib.parallel_config``.

    Returns:
        The results: ``best`` has each family's parameters, ``transfer`` the matrix, ``report`` the path of
        the HTML report, and ``failures`` the errors of any studies that were left out.

    Raises:
        InputError: A study or a setting is wrong, or ``out`` holds something else. Nothing is then run.
        TunerError: Every family failed.

    Example:
        >>> result = tuner.experiment(["SC-paper", "SR-paper"], repeats=3, runs=200, out="paper")
        >>> result.best["SC"], result.cell("SC", "SR").by_repeat
    """
    for name in settings.keys() - FIELDS.keys():
        known = [*FIELDS, "repeats", "out", "instance_sets", "sample", "seeds", "pooled", "scheduler"]
        raise UnknownKeywordError(f"{name}: unknown key. {suggestion(name, known)}")
    is_list = isinstance(studies, Iterable) and not isinstance(studies, str | os.PathLike)
    subjects: list[Any] = [*(studies if is_list else [studies]), *more_studies]  # type: ignore[misc]
    design, cost = plan_experiment(subjects, settings, out, instance_sets, repeats, sample, seeds, pooled)
    notice(cost_statement(design, cost, on_cluster=scheduler is not None))
    return carry_out(design, cost, settings.get("jobs"), scheduler, allow_changed_target)


def plan_experiment(
    subjects: Sequence[Subject],
    settings: Mapping[str, Any],
    out: PathLike | None,
    instance_sets: Mapping[str, Instances] | None,
    repeats: int | None,
    sample: int | None,
    seeds: int,
    pooled: bool,
    command: Sequence[str] = (),
) -> tuple[Design, Cost]:
    """Check the arguments, read the instances and count the runs. Nothing is run or written."""
    directory = Path(out or DEFAULT_PARENT / "experiment")
    earlier_repeats = stored_repeats(directory)
    repeats = earlier_repeats or DEFAULT_REPEATS if repeats is None else repeats
    check_count("repeats", repeats, MOST_REPEATS)
    check_count("seeds", seeds)
    values = {name: value for name, value in settings.items() if value is not None}
    if not isinstance(values.get("sampler", ""), str):
        raise InputError("sampler: give its name. One sampler object cannot serve independent repeats.")
    if not values.setdefault("from_scratch", True):
        raise InputError(
            "from_scratch: an experiment always tunes from scratch. Name any starts with starts."
        )
    subjects = subjects or [None]  # the settings alone then describe the study
    plans = _plans_of_sets(subjects, values, instance_sets) if instance_sets else _plans(subjects, values)
    if any(plan.results is not None for _, plan in plans):
        raise InputError("results: repeats that share earlier runs would not be independent. Leave it out.")
    named = [
        (name, replace(plan, definition=plan.definition.model_copy(update={"command": list(command)})))
        for name, plan in plans
    ]
    design = design_experiment(named, directory, repeats=repeats, seeds=seeds, sample=sample, pooled=pooled)
    for warning in design.warnings:
        notice(f"Warning: {warning}")
    return design, estimate_cost(design, _run_seconds)


def carry_out(
    design: Design, cost: Cost, jobs: Any, scheduler: str | None, allow_changed_target: bool
) -> Experiment:
    open_study = partial(create_or_resume, allow_changed_target=allow_changed_target)
    return run_experiment(design, cost, open_study, check_settings({"jobs": jobs}).jobs, scheduler)


def _plans_of_sets(
    subjects: Sequence[Subject], values: Mapping[str, Any], instance_sets: Mapping[str, Instances]
) -> list[tuple[str, Plan]]:
    if not isinstance(instance_sets, Mapping):
        raise InputError('instance_sets: give the instances by name, as in {"small": "data/small"}.')
    if len(subjects) > 1 or "instances" in values:
        raise InputError(
            "Sets of instances go with one study, and replace --instances. Leave out the others."
        )
    return [
        (str(name), _plan(subjects[0], {**values, "instances": instances, "name": str(name)}))
        for name, instances in instance_sets.items()
    ]


def _plans(subjects: Sequence[Subject], values: Mapping[str, Any]) -> list[tuple[str, Plan]]:
    """Plan each study, and name its family: by the first of its names that tells it from the others."""
    if subjects[0] is None and not values.keys() & {"instances", "target", "scenario"}:
        raise InputError("Name the studies of the experiment: families such as SC SR, or TOML files.")
    plans = [_plan(subject, values) for subject in subjects]
    options = [_names(subject, plan) for subject, plan in zip(subjects, plans, strict=True)]
    uses = Counter(name for names in options for name in set(names))
    chosen = [next((name for name in names if uses[name] == 1), names[0]) for names in options]
    return list(zip(chosen, plans, strict=True))


def _plan(subject: Subject, values: Mapping[str, Any]) -> Plan:
    if not (subject is None or callable(subject) or isinstance(subject, str | os.PathLike)):
        raise InputError(
            f"studies: expected the names of built-in studies, or study files, not {subject!r:.60}."
        )
    try:
        return plan_study(subject, values)
    except InputError:
        if isinstance(subject, str | os.PathLike) and is_study(Path(subject)):
            raise InputError(
                f"{subject} is a study that is already tuned, and an experiment tunes its own. Name its "
                "study file, or test stored studies against each other with dckp-tuner compare."
            ) from None
        raise


def _names(subject: Subject, plan: Plan) -> list[str]:
    """List what a study's family could be called, best first: SC for SC-paper, small for small/study.toml."""
    names = [plan.definition.name]
    if "name" not in plan.given and (family := plan.definition.target.get("family")):
        names.insert(0, family)
    if isinstance(subject, str | os.PathLike):
        file = read_study_file(find_study_file(str(subject)))
        names += [] if file.is_built_in else [file.path.stem, file.path.absolute().parent.name]
    return names


def _run_seconds(definition: Definition) -> float | None:
    """Return a run's limit in seconds. Only the knapsack's units of work have a known pace."""
    return in_seconds(definition.limit) if definition.target["kind"] == "dckp" else definition.limit.seconds
