"""Run given configurations on given instances, without tuning. ``select`` and ``reproduce`` build on this."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics.stage import Stage
from instances.families import family_named
from instances.options import Capacity, ReadOptions
from tuner.analysis.evaluation import draw_sample, in_balanced_order
from tuner.core.errors import InputError, suggestion
from tuner.core.paths import PathLike, Paths
from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome
from tuner.dckp.configs import Config, resolve
from tuner.dckp.members import Loaded, load, split_loaded
from tuner.dckp.planned_runs import plan_runs, reusable_rows
from tuner.dckp.results.file import COLUMNS, Row, one_line, open_results
from tuner.dckp.results.rows import outcome_cells, with_reference
from tuner.dckp.stages import load_stages
from tuner.dckp.target import compiled_target
from tuner.execution.failures import warn_of_unlike_machines
from tuner.execution.jobs import run_jobs, run_timeout
from tuner.execution.pool import default_jobs
from tuner.study.settings import check_count, check_settings

if TYPE_CHECKING:
    import pandas as pd

    from tuner.dckp.configs import ConfigLike

SIDES = "train", "held-out"
_FILE_ONLY_COLUMNS = "config_id", "instance_id", "trace", "format_version"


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
    """Run every configuration on every instance, and return a table with one row per run.

    Each run has one second, unless you give a limit or the configuration's time limit was tuned. A run that
    fails raises nothing: its row has the status "failed" and an error message.

    Args:
        configs: One configuration or a list of them. Each is the name of a preset or shipped configuration,
            an exported file, a selector, a study, or a mapping of parameters.
        instances: A file, folder, glob or archive, an ``Instance``, or a list of these.
        conflicts: The table of conflicting pairs, if the instance is a table of items.
        capacity: The knapsack's capacity. It replaces the one in the instance, if there is one.
        edges: For a graph, whether an edge joins items that are in conflict ("conflicts") or items that may
            be packed together ("compatible").
        best_known: CSV files of best-known profits. They fill the columns ``best_known`` and ``gap_percent``.
        seeds: The number of runs per configuration and instance.
        seed: The first seed. Further runs use ``seed + 1``, ``seed + 2`` and so on.
        time_limit: The time limit of each run, in seconds.
        work_limit: A limit in work units instead of seconds, which makes runs repeatable. A million units
            take about a second.
        family: Read only this family from the folder of published instances, such as "SC".
        split: Use only the "train" or the "held-out" instances of the default split.
        sample: Use a fixed random sample of this many instances per family.
        stages: Your own stages, if a configuration uses any.
        jobs: The number of parallel runs; -1 is all cores. By default that of an active
            ``joblib.parallel_config``, whose backend is used too, or else one per physical core, up to 8.
        scheduler: The address of a Dask scheduler, to run on its workers.
        out: A CSV file for the results. Runs that it already holds are reused, so repeating an interrupted
            call resumes it.

    Returns:
        A data frame with the columns of the results file, such as ``config``, ``instance``, ``seed``,
        ``profit``, ``seconds``, ``status`` and ``items``. It leaves out ``trace`` and the columns that only
        serve resuming.

    Raises:
        InputError: If an argument, configuration or instance is invalid, or ``out`` holds runs with another
            limit, or with another configuration or instance under the same name.
        TunerError: If no run succeeds, or ``out`` cannot be written.

    Example:
        >>> import tuner
        >>> instance = tuner.Instance([6, 5, 4], [3, 3, 3], capacity=6, conflicts=[(0, 1)])
        >>> results = tuner.run("default", instance, seeds=2, work_limit=10_000, jobs=1)
        >>> results["profit"].tolist()
        [10, 10]
    """
    rows = run_rows(**locals())
    import pandas as pd

    frame = pd.DataFrame(rows, columns=[name for name in COLUMNS if name not in _FILE_ONLY_COLUMNS])
    # Nullable types: the NaN of a failed run would turn a column of integers into floats, and lose digits.
    for name in "profit", "weight", "upper_bound", "best_known", "tsbma":
        values = [row.get(name) for row in rows]
        has_decimals = any(isinstance(value, Decimal) for value in values)
        frame[name] = pd.array(values, dtype="Float64" if has_decimals else "Int64")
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
    """Do what ``run`` does, but return dicts with all columns, and avoid the slow import of pandas."""
    given = check_settings({"time_limit": time_limit, "work_limit": work_limit, "jobs": jobs, "seed": seed})
    check_count("seeds", seeds)
    if split is not None and split not in SIDES:
        raise InputError(f"Unknown split {split!r}. {suggestion(split, SIDES)}")
    own_stages = load_stages(stages)
    resolved = _resolve_all(configs, own_stages)
    with ExitStack() as stack:
        file = None if out is None else stack.enter_context(open_results(Path(out)))
        reading = ReadOptions.of(conflicts, capacity, edges)
        loaded = load(instances, family and family_named(family), best_known, reading)
        entries = select_entries(loaded, split, sample)
        limit = Limit(given.time_limit, given.work_limit)
        planned = plan_runs(resolved, entries, range(given.seed, given.seed + seeds), limit)
        rows = {} if file is None else reusable_rows(file, planned)
        todo = {(job.configuration, job.pair): key for key, (job, _, _) in planned.items() if key not in rows}

        def keep(job: Job, outcome: Outcome) -> None:
            key = todo[job.configuration, job.pair]
            _, row, entry = planned[key]
            row = rows[key] = with_reference(row | outcome_cells(outcome, entry.member.units), entry)
            if file is not None:
                file.append(row)
            if row.get("new_record"):
                notice(f"{row['instance']}: {row['profit']} is above the given value, {row['best_known']}.")

        if todo:
            notice(f"{len(todo)} of {len(planned)} runs to make, on {len(entries)} instances.")
            missing = in_balanced_order(planned[key][0] for key in todo.values())
            run_jobs(
                compiled_target(own_stages),
                missing,
                {job.instance: entry.payload for job, _, entry in planned.values()},
                keep,
                jobs=given.jobs,
                default_jobs=default_jobs(),
                scheduler=scheduler,
                timeout=max(run_timeout(job.limit) or 0 for job in missing),
                succeeded_before=bool(rows),
            )
        ordered = [rows[key] for key in planned]
        if file is not None:
            file.replace(ordered + [row for key, row in rows.items() if key not in planned])
    warn_of_unlike_machines((row.get("machine") or "" for row in ordered), limit)
    return ordered


def _resolve_all(configs: Any, stages: tuple[Stage, ...]) -> list[Config]:
    """Resolve the configurations. Mappings have no name, so they are called "config 1", "config 2"..."""
    is_single = isinstance(configs, str | Mapping) or not isinstance(configs, Iterable)
    by_name: dict[str, Config] = {}
    for number, given in enumerate([configs] if is_single else configs, 1):
        config = resolve(given, stages)
        name = f"config {number}" if isinstance(given, Mapping) else one_line(config.name)
        by_name[name] = replace(config, name=name)
    if not by_name:
        raise InputError("configs: the list is empty. Name at least one configuration.")
    return list(by_name.values())


def select_entries(entries: list[Loaded], split: str | None, sample: int | None) -> list[Loaded]:
    """Keep one side of the default split, then draw ``sample`` instances per family. None keeps all."""
    if split is not None:
        entries = split_loaded(entries)[SIDES.index(split)]
    drawn = set()
    for family in {entry.member.family for entry in entries}:
        members = [entry.member for entry in entries if entry.member.family == family]
        drawn |= {member.key for member in draw_sample(members, sample)}
    return [entry for entry in entries if entry.member.key in drawn]
