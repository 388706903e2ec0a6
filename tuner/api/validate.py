"""Validates a study's winner."""

import os
from typing import TYPE_CHECKING, Any

from instances.options import Capacity
from tuner.analysis.ablation import ablation_of
from tuner.analysis.baselines import all_baselines, baselines_of
from tuner.analysis.comparison import reference_name
from tuner.analysis.evaluation import observe
from tuner.analysis.front import front_configs, validated_front
from tuner.analysis.validation import Validation, equal_limits, goal_name, with_verdict, write_validation
from tuner.analysis.validation_instances import choose_instances, sibling_units
from tuner.core.paths import Paths
from tuner.core.progress import notice
from tuner.core.target import Params
from tuner.study.definition import Member
from tuner.study.export import best_standings
from tuner.study.settings import check_count, check_settings
from tuner.study.study import Study, open_study

if TYPE_CHECKING:
    import optuna

MINIMAL = "minimal"


def validate(
    study: "Study | optuna.Study | str | os.PathLike[str]",
    *,
    instances: Any = None,
    conflicts: str | os.PathLike[str] | None = None,
    capacity: Capacity | None = None,
    edges: str | None = None,
    best_known: Paths | None = None,
    instance_list: str | os.PathLike[str] | None = None,
    training: bool = False,
    seeds: int = 1,
    sample: int | None = None,
    time_limit: float | None = None,
    max_seconds: float | None = None,
    max_work: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Run the tuned configuration and its baselines on held-out instances, with fresh seeds and equal limits.

    Runs are stored in the study, so repeating the call makes only those that are missing. After
    ``ablate``, the minimal configuration that it found runs too. So does each point of the Pareto front,
    under its own limit, if the limit was tuned.

    Args:
        study: A study or its directory, or an Optuna study of ``tuner.objective``.
        instances: Instances to use in place of the study's held-out ones.
        conflicts: As in ``read_instance``. By default the study's.
        capacity: As in ``read_instance``. By default the study's.
        edges: As in ``read_instance``. By default the study's.
        best_known: CSV files of best-known values, to measure gaps by.
        instance_list: A text file that names the instances, one on a line.
        training: Run the training instances, or allow them among those named. The result is labelled so,
            and is no held-out verdict.
        seeds: Runs per configuration and instance.
        sample: Use a fixed random sample of this many instances.
        time_limit: Seconds for each run, in place of the study's limit.
        max_seconds: If the time limit was tuned, validate the best configuration with at most this limit.
        max_work: The same in units of work, if the work limit was tuned.
        jobs: The number of parallel runs; -1 is all cores. By default that of an active
            ``joblib.parallel_config``, whose backend is used too, or else the study's.
        scheduler: The address of a Dask scheduler, whose workers make the runs.

    Returns:
        The verdict, each configuration's summary and every run. It is also stored as ``validation.json``.

    Raises:
        InputError: There are no instances to validate on, one was trained on, or an argument is invalid.
        TunerError: The runs cannot be made.

    Example:
        >>> print(tuner.validate("sc", seeds=3).verdict)
    """
    reading = {"conflicts": conflicts, "capacity": capacity, "edges": edges}
    reading = {name: value for name, value in reading.items() if value is not None}
    study = open_study(study)
    definition = study.definition
    given = check_settings({"time_limit": time_limit, "jobs": jobs})
    check_count("seeds", seeds)
    if time_limit is not None:
        study.kind.check_time_limit(definition)
    with study.writing() as store:
        winners = best_standings(study, definition.test_elites, max_seconds, max_work)
        names = ["tuned", *(f"tuned {rank}" for rank in range(2, len(winners) + 1))]
        configs = {name: winner.configuration.params for name, winner in zip(names, winners, strict=True)}
        members, payloads, warnings = choose_instances(
            study, instances, instance_list, reading, sample, training
        )
        baselines = baselines_of(study, None if training else members)
        warnings += [] if training else _warn_of_unfair_baselines(study, members)
        rivals = {baseline.name: baseline.params for baseline in baselines}
        minimal = {} if MINIMAL in rivals else _minimal(study, winners[0].configuration.number)
        configs, limit = equal_limits(study, configs | minimal | rivals, given.time_limit)
        members = study.objective.validation_references(members, payloads, definition, best_known)
        runnable = configs | {b.name: b.runnable(limit) for b in baselines if b.choose}
        runs = observe(
            study,
            store,
            runnable | front_configs(study),
            members,
            payloads,
            seeds=seeds,
            limit=limit,
            jobs=jobs,
            scheduler=scheduler,
        )
        observations = [run for run in runs if run.config in runnable]
        units = sibling_units(study, members, payloads)
        measured = Validation(
            configs=[],
            verdict="",
            reference=reference_name(observations),
            objective=definition.objective,
            configuration=winners[0].configuration.number,
            seeds=seeds,
            time_limit=limit.seconds,
            work_limit=limit.work,
            params=configs,
            observations=observations,
            side="training" if training else "held-out",
            warnings=warnings,
            goal=goal_name(study, members),
            minimal=MINIMAL if minimal else None,
            front=validated_front(study, runs, units),
        )
        validation = with_verdict(study, measured, units)
        write_validation(study, validation)
    return validation


def _minimal(study: Study, winner: int) -> dict[str, Params]:
    """Return the winner's minimal configuration by name, unless there is none but itself or the default."""
    ablation = ablation_of(study, winner)
    if ablation and ablation.minimal and 0 < ablation.minimal.steps < len(ablation.steps):
        return {MINIMAL: ablation.minimal.params}
    return {}


def _warn_of_unfair_baselines(study: Study, members: list[Member]) -> list[str]:
    """Print and return a warning for each shipped baseline that is left out for having seen ``members``."""
    warnings = []
    for baseline in all_baselines(study):
        if seen := sum(member.key in baseline.trained_on for member in members):
            warnings.append(
                f"{baseline.name} is not among the baselines, as it was tuned on {seen} of these instances."
            )
            notice(f"Warning: {warnings[-1]}")
    return warnings
