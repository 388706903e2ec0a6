"""Runs given configurations on given instances, without tuning."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics.pipeline import DEFAULT_TIME_LIMIT
from heuristics.stage import Stage
from instances.best_known import Paths
from instances.errors import InputError, suggestion
from instances.families import family_named
from instances.options import Capacity, ReadOptions
from instances.packing import unpack
from instances.siblings import item_set
from instances.split import HELD_OUT_SHARE
from tuner.analysis.evaluation import draw_sample
from tuner.core.paths import PathLike
from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome
from tuner.dckp.configs import Config, default_jobs, resolve
from tuner.dckp.members import Loaded, load, split_loaded
from tuner.dckp.results.file import COLUMNS, ResultsFile, Row, one_line, open_results
from tuner.dckp.results.identity import configuration_text
from tuner.dckp.results.rows import outcome_cells, with_reference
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


@dataclass(frozen=True)
class _Planned:
    job: Job
    row: Row
    """What is known before the run."""
    entry: Loaded

    def with_reference(self, row: Row) -> Row:
        return with_reference(row, self.entry.member.best_known, self.entry.tsbma, self.entry.member.units)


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
        planned = _plan(resolved, entries, range(given.seed, given.seed + seeds), limit)
        rows = {} if file is None else _resume(file, planned, out)
        todo = {(p.job.configuration, p.job.pair): p for key, p in planned.items() if key not in rows}

        def keep(job: Job, outcome: Outcome) -> None:
            plan = todo[job.configuration, job.pair]
            row = rows[_identity(plan.row)] = plan.with_reference(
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


def _plan(
    configs: Sequence[Config], entries: Sequence[Loaded], seeds: range, limit: Limit
) -> dict[tuple[Any, ...], _Planned]:
    for config in configs:
        if seen := sum(entry.member.key in config.trained_on for entry in entries):
            notice(f"Note: {config.name} was tuned on {seen} of these {len(entries)} instances.")
    limits = [limit if limit != Limit() else Limit(c.time_limit or DEFAULT_TIME_LIMIT) for c in configs]
    if len(set(limits)) > 1:
        each = ", ".join(f"{c.name} {own.seconds:.3g} s" for c, own in zip(configs, limits, strict=True))
        notice(f"Note: the time limits differ ({each}). For equal ones, pass --time-limit.")
    namesakes = Counter((entry.member.family, entry.member.name) for entry in entries)
    planned = {}
    for index, entry in enumerate(entries):
        member, instance = entry.member, unpack(entry.payload)
        about: Row = {
            "instance": one_line(member.name if namesakes[member.family, member.name] == 1 else entry.source),
            "family": member.family,
            "size": member.size,
            "density": member.density,
            "item_set": item_set(member.name, member.family, instance.profits, instance.weights),
            # Not the fingerprint, which would let one order of the items stand for another.
            "instance_id": _digest(
                instance.profits, instance.weights, instance.conflicts, member.key.encode()
            ),
        }
        for number, (config, own) in enumerate(zip(configs, limits, strict=True), 1):
            chosen, params, _ = config.choose(instance, own)
            setup: Row = {
                "config": config.name,
                "chosen": None if chosen == config.name else chosen,
                "config_id": _digest(configuration_text(params).encode()),
                "time_limit": own.seconds,
                "work_limit": own.work,
            }
            for pair, seed in enumerate(seeds, index * len(seeds) + 1):
                row = about | setup | {"seed": seed}
                planned[_identity(row)] = _Planned(
                    Job(number, params, about["instance_id"], seed, own, pair), row, entry
                )
    return planned


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return "x" + digest.hexdigest()[:16]  # the letter keeps a spreadsheet from reading a number


def _identity(row: Row) -> tuple[Any, ...]:
    return row["config"], row["family"], row["instance"], row["seed"]


def _resume(file: ResultsFile, planned: Mapping[tuple[Any, ...], _Planned], out: object) -> dict[Any, Row]:
    """The rows that are already made. If all of them failed, the set-up was at fault and none is kept."""
    rows = {_identity(row): row for row in file.rows}
    if all(row["status"] == "failed" for row in rows.values()):
        rows = {}
    setups = {(p.row["config"], p.row["family"], p.row["instance"]): p.row for p in planned.values()}
    limits = {plan.row["config"]: plan.job.limit for plan in planned.values()}
    for key, row in rows.items():
        wanted = setups.get(key[:3], row)
        allowed = [limits[row["config"]]] if row["config"] in limits else limits.values()
        if Limit(row["time_limit"], row["work_limit"]) not in allowed:
            kind = "time_limit" if row["time_limit"] else "work_limit"
            change = f"its runs had a {kind.replace('_', ' ')} of {row[kind]}"
        elif row["instance_id"] != wanted["instance_id"]:
            change = f"the instance {row['instance']} has changed since"
        elif row["config_id"] != wanted["config_id"]:
            change = f"the configuration {row['config']} has changed since"
        else:
            rows[key] = planned[key].with_reference(row) if key in planned else row
            continue
        raise InputError(f"{out} cannot be resumed: {change}. Restore that, or choose another --out.")
    file.replace(list(rows.values()))
    return rows
