"""Compares the winners of studies, and exported configurations, with each other."""

import os
from collections.abc import Sequence
from tempfile import TemporaryDirectory
from typing import Any

from tuner.analysis.baselines import Baseline
from tuner.analysis.comparison import reference_name
from tuner.analysis.evaluation import draw_sample, observe
from tuner.analysis.head_to_head import Comparison, head_to_head_verdict
from tuner.analysis.validation import equal_limits, goal_name, summarise
from tuner.analysis.validation_instances import read_named, sibling_units, warn_of_siblings
from tuner.api.contenders import Source, contenders_of, host_study, open_sources
from tuner.core.errors import InputError
from tuner.core.paths import Paths
from tuner.core.progress import notice
from tuner.core.target import Payloads
from tuner.study.definition import Member
from tuner.study.settings import check_count, check_settings
from tuner.study.study import Study


def compare(
    *sources: Source | Sequence[Source],
    instances: Any = None,
    target: Study | str | os.PathLike[str] | None = None,
    best_known: Paths | None = None,
    seeds: int = 1,
    sample: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run studies' winners and exports on instances that none was tuned on, and test the first against each.

    All get the same fresh seeds, and the objective and limit of the first study. That study stores the runs,
    so repeating the call makes only those that are missing.

    Args:
        *sources: Two or more studies, study directories or exported files of one target. For the knapsack,
            also names such as "prove".
        instances: Instances to use in place of the studies' held-out ones.
        target: A study or study file that says how to run the target, if only exports are compared.
        best_known: CSV files of best-known values, to measure gaps by.
        seeds: Runs per configuration and instance.
        sample: Use a fixed random sample of this many instances.
        time_limit: Seconds for each run, in place of the study's limit.
        jobs: Runs made at the same time. By default the study's.
        scheduler: The address of a Dask scheduler, whose workers make the runs.

    Returns:
        The verdict, a summary of each source in the given order, and every run.

    Raises:
        InputError: If the sources configure different targets, or no instance is left that none was tuned on.
        TunerError: If the runs cannot be made.

    Example:
        >>> print(tuner.compare("sc", "last-year.json", seeds=3).verdict)
    """
    given = check_settings({"time_limit": time_limit, "jobs": jobs})
    check_count("seeds", seeds)
    opened = open_sources([one for s in sources for one in (s if isinstance(s, list | tuple) else [s])])
    with TemporaryDirectory() as scratch:
        host, studies = host_study(opened, target, instances, scratch)
        contenders = contenders_of(opened, host)
        if time_limit is not None:
            host.kind.check_time_limit(host.definition)
        members, payloads = _unseen_instances(host, studies, contenders, instances, sample)
        tuned = [source for source in opened.values() if isinstance(source, Study)]
        warnings = [w for study in tuned for w in warn_of_siblings(study, members, payloads, named=False)]
        known = [m for study in studies for m in (*study.definition.train, *study.definition.held_out)]
        definition = host.definition.model_copy(update={"held_out": known})
        params, limit = equal_limits(host, {c.name: c.params for c in contenders}, given.time_limit)
        with host.writing() as store:
            members = host.objective.validation_references(members, payloads, definition, best_known)
            configs = params | {c.name: c.runnable(limit) for c in contenders if c.choose}
            observations = observe(
                host,
                store,
                configs,
                members,
                payloads,
                seeds=seeds,
                limit=limit,
                jobs=given.jobs,
                scheduler=scheduler,
            )
        summaries, observations = summarise(host, observations, sibling_units(host, members, payloads), limit)
        return Comparison(
            configs=summaries,
            verdict=" ".join([head_to_head_verdict(summaries, params), *dict.fromkeys(warnings)]),
            reference=reference_name(observations),
            objective=host.definition.objective,
            seeds=seeds,
            time_limit=limit.seconds,
            work_limit=limit.work,
            params=params,
            observations=observations,
            goal=goal_name(host, members),
            scoring=host.objective.under(limit),
        )


def _unseen_instances(
    host: Study, studies: Sequence[Study], contenders: Sequence[Baseline], named: Any, sample: int | None
) -> tuple[list[Member], Payloads]:
    """Return the ``named`` instances, or else the studies' held-out ones, less any used in tuning."""
    if named is not None:
        members, payloads = read_named(host, named, None, {})
    else:
        members, payloads = [m for study in studies for m in study.definition.held_out], {}
    members = list({member.key: member for member in members}.values())
    trained_on = frozenset().union(*(contender.trained_on for contender in contenders))
    unseen = [member for member in members if member.key not in trained_on]
    if not unseen:
        cause = f"each of the {len(members)} was tuned on by one of them" if members else "none is held out"
        raise InputError(f"There is no instance to compare on: {cause}. Name others with --instances.")
    if len(unseen) < len(members):
        notice(
            f"Warning: {len(members) - len(unseen)} of the {len(members)} instances are left out, as one "
            "of the configurations was tuned on them."
        )
    unseen = draw_sample(unseen, sample)
    for study in studies:
        held_out = {member.key for member in study.definition.held_out} - payloads.keys()
        payloads |= study.payloads([member for member in unseen if member.key in held_out])
    return unseen, payloads
