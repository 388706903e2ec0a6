"""Runs given configurations on given instances, without tuning."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics.stage import Stage
from instances.families import family_named
from instances.options import Capacity, ReadOptions
from instances.split import HELD_OUT_SHARE
from tuner.analysis.evaluation import draw_sample
from tuner.core.errors import InputError, suggestion
from tuner.core.paths import PathLike, Paths
from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome
from tuner.dckp.configs import Config, default_jobs, resolve
from tuner.dckp.members import Loaded, load, split_loaded
from tuner.dckp.planned_runs import plan_runs, row_identity, stored_rows
from tuner.dckp.results.file import COLUMNS, Row, one_line, open_results
from tuner.dckp.results.rows import outcome_cells
from tuner.dckp.stages import load_stages
from tuner.dckp.target import compiled_target
from tuner.execution.failures import warn_of_unlike_machines
from tuner.execution.jobs import run_jobs, run_timeout
from tuner.study.settings import check_count, check_settings

if TYPE_CHECKING:
    import pandas as pd

    from tuner.dckp.configs import ConfigLike

SIDES = "train", "held-out"
_LONG_COLUMNS = "config_id", "instance_id", "trace", "format_version"


def run(
    configs: "Sequence[ConfigLike] | ConfigLike",
    instances: Any,
    *,
    conflicts: PathLike | None = None,
    capacity: Capacity | None = None,
    edges: str | None = None,
    best_known: Paths | None = None,
    seeds: int = 1,
    seed: int = 0,
    time_limit: float | None = None,
    work_limit: int | None = None,
    family: str | None = None,
    split: str | None = None,
    sample: int | None = None,
    stages: Iterable[Stage | str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
) -> "pd.DataFrame":
    """Run each configuration on each instance with ``seeds`` seeds from ``seed``; return one row per run.

    Args:
        configs: Presets, shipped names, exported files, studies, or mappings of parameters.
        instances: A file, folder, glob or archive, an ``Instance``, or a list of these.
        conflicts: The conflicts table of an items table.
        capacity: Replaces the instances' capacity.
        edges: What an edge of a graph means, "conflicts" or "compatible".
        best_known: CSV files of best-known values, to measure gaps by.
        seeds: Runs per configuration and instance.
        seed: The first of them.
        time_limit: Of each run, in seconds.
        work_limit: In place of a time limit, for repeatable runs. A million is about a second.
        family: Take only this family of the published tree.
        split: Take only the "train" or the "held-out" side of the default split.
        sample: Take only so many instances per family.
        stages: Your own, if a configuration uses any.
        jobs: Runs made at the same time.
        scheduler: The address of a Dask scheduler, whose workers make the runs.
        out: A CSV file for the results. With it, repeating the call resumes it.
    """
    import pandas as pd

    rows = run_rows(
        configs,
        instances,
        conflicts=conflicts,
        capacity=capacity,
        edges=edges,
        best_known=best_known,
        seeds=seeds,
        seed=seed,
        time_limit=time_limit,
        work_limit=work_limit,
        family=family,
        split=split,
        sample=sample,
        stages=stages,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
    )
    frame = pd.DataFrame(rows, columns=[name for name in COLUMNS if name not in _LONG_COLUMNS])
    # Floats would lose digits beside a failed run.
    for name in "profit", "weight", "upper_bound", "best_known", "tsbma":
        values = [row.get(name) for row in rows]
        if any(isinstance(value, Decimal) for value in values):
            frame[name] = pd.array(
                [None if value is None else float(value) for value in values], dtype="Float64"
            )
        else:
            frame[name] = pd.array(values, dtype="Int64")
    return frame.astype({"gap_percent": float})


def run_rows(
    configs: "Sequence[ConfigLike] | ConfigLike",
    instances: Any,
    *,
    conflicts: PathLike | None = None,
    capacity: Capacity | None = None,
    edges: str | None = None,
    best_known: Paths | None = None,
    seeds: int = 1,
    seed: int = 0,
    time_limit: float | None = None,
    work_limit: int | None = None,
    family: str | None = None,
    split: str | None = None,
    sample: int | None = None,
    stages: Iterable[Stage | str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
) -> list[Row]:
    """``run``, without the wait for pandas and with every column."""
    given = check_settings({"time_limit": time_limit, "work_limit": work_limit, "jobs": jobs, "seed": seed})
    check_count("seeds", seeds)
    if split is not None and split not in SIDES:
        raise InputError(f"Unknown split {split!r}. {suggestion(split, SIDES)}")
    own_stages = load_stages(stages)
    resolved = _resolve_all(configs, own_stages)
    with ExitStack() as stack:
        file = None if out is None else stack.enter_context(open_results(Path(out)))
        options = ReadOptions.of(conflicts, capacity, edges)
        loaded = load(instances, family and family_named(family), best_known, options)
        entries = select_entries(loaded, split, sample)
        limit = Limit(given.time_limit, given.work_limit)
        planned = plan_runs(resolved, entries, range(given.seed, given.seed + seeds), limit)
        rows = {} if file is None else stored_rows(file, planned, out)
        todo = {(p.job.configuration, p.job.pair): p for key, p in planned.items() if key not in rows}

        def keep(job: Job, outcome: Outcome) -> None:
            plan = todo[job.configuration, job.pair]
            row = rows[row_identity(plan.row)] = plan.with_reference(
                plan.row | outcome_cells(outcome, plan.entry.member.units)
            )
            if file is not None:
                file.append(row)
            if row.get("new_record"):
                notice(f"{row['instance']}: {row['profit']} is above the given value, {row['best_known']}.")

        if todo:
            notice(f"{len(todo)} of {len(planned)} runs to make, on {len(entries)} instances.")
            run_jobs(
                compiled_target(own_stages),
                [plan.job for plan in todo.values()],
                {plan.job.instance: plan.entry.payload for plan in todo.values()},
                keep,
                jobs=given.jobs or default_jobs(),
                scheduler=scheduler,
                timeout=max(run_timeout(plan.job.limit) or 0 for plan in todo.values()),
                succeeded_before=bool(rows),
            )
        ordered = [rows[key] for key in planned]
        if file is not None:
            file.replace(ordered + [row for key, row in rows.items() if key not in planned])
    warn_of_unlike_machines((row.get("machine") or "" for row in ordered), limit)
    return ordered


def _resolve_all(configs: Any, stages: tuple[Stage, ...]) -> list[Config]:
    alone = isinstance(configs, str | Mapping) or not isinstance(configs, Iterable)
    by_name: dict[str, Config] = {}
    for number, given in enumerate([configs] if alone else configs, 1):
        config = resolve(given, stages)
        name = f"config {number}" if isinstance(given, Mapping) else one_line(config.name)
        by_name[name] = replace(config, name=name)
    if not by_name:
        raise InputError("Name at least one configuration.")
    return list(by_name.values())


def select_entries(entries: list[Loaded], split: str | None, sample: int | None) -> list[Loaded]:
    if split is not None:
        entries = split_loaded(entries, HELD_OUT_SHARE, 0)[SIDES.index(split)]
    drawn = set()
    for family in {entry.member.family for entry in entries}:
        members = [entry.member for entry in entries if entry.member.family == family]
        drawn |= {member.key for member in draw_sample(members, sample)}
    return [entry for entry in entries if entry.member.key in drawn]
