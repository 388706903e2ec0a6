"""Fit a per-instance algorithm selector on training instances, and validate it on held-out ones."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics.pipeline import DEFAULT_TIME_LIMIT
from heuristics.stage import Stage
from instances.families import family_named
from instances.features import features
from instances.options import Capacity, ReadOptions
from instances.packing import unpack
from tuner.analysis.comparison import reference_name
from tuner.core import paths
from tuner.core.configuration_file import MAX_FILE_BYTES
from tuner.core.documents import read_document, write_document
from tuner.core.errors import InputError
from tuner.core.paths import PathLike, Paths
from tuner.core.progress import notice
from tuner.core.target import Limit
from tuner.dckp.batch import run_rows, select_entries
from tuner.dckp.configs import Config, resolve
from tuner.dckp.members import Loaded, load, split_loaded, without_copies
from tuner.dckp.results.file import Row, one_line
from tuner.dckp.results.rows import observations_of
from tuner.dckp.selection.assessment import Assessment, assess
from tuner.dckp.selection.costs import Cost, cost_named, cost_table
from tuner.dckp.selection.file import FORMAT_VERSION, is_selector, rule_to_json
from tuner.dckp.selection.fitting import Fit, fit
from tuner.dckp.selection.selector import LIKENESS_FEATURES, LIMIT_FEATURE, Features, Selector, reach_of
from tuner.dckp.stages import load_stages
from tuner.dckp.target import in_seconds
from tuner.study.definition import installed_versions
from tuner.study.settings import check_count, check_settings

if TYPE_CHECKING:
    from tuner.dckp.configs import ConfigLike


@dataclass(frozen=True)
class Selection:
    """What ``tuner.select`` returns: the fitted rules, and how they did on held-out instances.

    Example:
        ``selection.held_out.selector_gap < selection.held_out.single_best_gap`` is true if choosing per
        instance beat always running ``selection.fit.single_best``.
    """

    fit: Fit
    """The rules, the single best configuration, and their mean costs on the training instances."""
    training_instances: int
    """The number of training instances."""
    held_out: Assessment
    """The mean costs of the selector, of each configuration and of the oracle on held-out instances."""
    reference: str
    """What the held-out gaps are relative to, in words."""
    cost: Cost
    """The objective. Every attribute with "gap" in its name is a mean of this cost."""
    results_files: list[Path]
    """The CSV files that hold the runs."""
    limits: int = 1
    """The number of limits. ``held_out`` counts each instance once per limit."""

    def summary(self) -> dict[str, Any]:
        """Return the rules and figures as JSON data, as ``dckp-tuner select --json`` prints them."""
        held_out = asdict(self.held_out) | {"reference": self.reference}
        return _fit_to_json(self.fit, self.cost) | {"held_out": held_out}


def select(
    configs: "Sequence[ConfigLike]",
    instances: Any,
    out: PathLike,
    *,
    conflicts: PathLike | None = None,
    capacity: Capacity | None = None,
    edges: str | None = None,
    best_known: Paths | None = None,
    families: Sequence[str] = (),
    sample: int | None = None,
    held_out_sample: int | None = None,
    seeds: int = 1,
    objective: str = "final",
    time_limit: float | Sequence[float] | None = None,
    work_limit: int | Sequence[int] | None = None,
    stages: Iterable[Stage | str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Selection:
    """Learn which of ``configs`` to run on an instance, and write that selector to ``out``.

    This is per-instance algorithm selection with a cost-sensitive decision tree:

    1. Split the instances with the default split, and run every configuration on the training ones.
    2. Fit a tree from instance features to configurations, sized by cross-validation, and write it.
    3. Run every configuration on the held-out instances, and compare the selector with the single best
       configuration and with the oracle. These runs never change the rules.

    Pass ``out`` as the configuration of ``solve`` or ``run`` to use the selector.

    Args:
        configs: At least two configurations: names of presets or shipped configurations, exported files,
            studies, or mappings of parameters.
        instances: A file, folder, glob or archive, or a list of these or of ``Instance`` objects.
        out: The JSON file to write. The runs are stored in CSV files beside it, so repeating an interrupted
            call resumes it.
        conflicts: The table of conflicting pairs, if the instance is a table of items.
        capacity: The knapsack's capacity. It replaces the one in the instance, if there is one.
        edges: For a graph, whether an edge joins items that are in conflict ("conflicts") or items that may
            be packed together ("compatible").
        best_known: CSV files of best-known profits. Without them, gaps are to the best run on each instance.
        families: Read only these families from the folder of published instances.
        sample: Train on a fixed random sample of this many instances per family.
        held_out_sample: Validate on a fixed random sample of this many instances per family.
        seeds: The number of runs per configuration and instance.
        objective: What to minimise: "final" (the gap at the end of a run), "time-to-proof" (the time to prove
            optimality), or "gap-then-proof" (the gap, with ties broken by that time).
        time_limit: The time limit of each run in seconds, by default 1. Given a list, everything runs under
            each limit, and the rules may depend on the limit.
        work_limit: A limit in work units instead of seconds, or a list of them.
        stages: Your own stages, if a configuration uses any.
        jobs: The number of parallel runs. By default one per physical core, up to 8.
        scheduler: The address of a Dask scheduler, to run on its workers.

    Returns:
        The rules, with their cross-validated and held-out figures.

    Raises:
        InputError: If an argument is invalid, fewer than two configurations differ, ``out`` exists and is not
            a selector, or the configurations were tuned on every held-out instance.
        TunerError: If no run succeeds, or a file cannot be written.

    Example:
        >>> import tuner
        >>> instances = [tuner.Instance([6, 5, 4], [3, 3, w], 6, [(0, 1)]) for w in range(1, 7)]
        >>> selection = tuner.select(["default", "G-DP-c"], instances, "selector.json", work_limit=10_000)
        >>> selection.fit.single_best
        'default'
        >>> tuner.solve(instances[0], "selector.json").profit
        10
    """
    out, own_stages = Path(out), load_stages(stages)
    cost, limits = cost_named(objective), _limits(time_limit, work_limit, jobs)
    for name, count in {"seeds": seeds, "sample": sample, "held_out_sample": held_out_sample}.items():
        if count is not None:
            check_count(name, count)
    _check_replaceable(out)
    candidates = _candidates(configs, own_stages)
    names = [config.name for config in candidates]
    tuned_on = frozenset[str]().union(*(config.trained_on for config in candidates))
    reading = ReadOptions.of(conflicts, capacity, edges)
    train, held_out = _split(instances, families, best_known, reading, tuned_on)
    train, held_out = select_entries(train, None, sample), select_entries(held_out, None, held_out_sample)
    notice(
        f"{len(names)} configurations on {len(train)} training and {len(held_out)} held-out instances: "
        f"{len(names) * (len(train) + len(held_out)) * seeds * len(limits)} runs in all."
    )
    options: dict[str, Any] = {"seeds": seeds, "stages": own_stages, "jobs": jobs, "scheduler": scheduler}
    files: list[Path] = []

    def run_candidates(entries: list[Loaded], side: str) -> list[list[Row]]:
        """Run all candidates under each limit in turn. A results file can hold only one limit."""
        tables = []
        for limit in limits:
            suffix = "" if limit == limits[0] else f".{limit.work or limit.seconds}"
            files.append(out.with_name(f"{out.stem}.{side}{suffix}.csv"))
            options.update(time_limit=limit.seconds, work_limit=limit.work, out=files[-1])
            named = map(Loaded.unpacked, entries)
            tables.append(run_rows(candidates, named, best_known=best_known, **options))
        return tables

    costs, groups = cost_table(run_candidates(train, "train"), cost)
    described = _features(train, limits)
    fitted = fit(described, costs.mean(axis=2), names, groups)
    seen = [{n: float(f"{row[n]:.6g}") for n in LIKENESS_FEATURES} for row in described[: len(train)]]
    selector = Selector(fitted.rules, fitted.single_best, seen, reach_of(seen))
    contents = {
        "reach": selector.reach,
        "configurations": {config.name: config.params for config in candidates},
        "provenance": {
            "time_limit": limits[0].seconds,
            "work_limit": limits[0].work,
            "limits": [asdict(limit) for limit in limits],
            "seeds": seeds,
            "stages": dict.fromkeys(stage.name for stage in own_stages),
            "versions": installed_versions(),
            "training_instances": list(map(_instance_to_json, train, seen)),
            "configurations_tuned_on": sorted(tuned_on),
        },
    }
    # Write the selector before the first held-out run, so that held-out results cannot influence it.
    write_document(out, _fit_to_json(fitted, cost) | contents)

    tables = run_candidates(held_out, "held-out")
    costs, groups = cost_table(tables, cost)
    assessment = assess(selector, _features(held_out, limits), costs, names, groups)
    reference = reference_name(observations_of(tables[-1]))
    selection = Selection(fitted, len(train), assessment, reference, cost, files, len(limits))
    write_document(out, selection.summary() | contents)
    return selection


def _limits(time_limit: Any, work_limit: Any, jobs: int | None) -> list[Limit]:
    """Check and list the distinct limits. They also apply to candidates whose time limit was tuned."""
    seconds, work = (
        given if isinstance(given, list | tuple) else [given] for given in (time_limit, work_limit)
    )
    limits = []
    for pair in itertools.product(seconds or [None], work or [None]):
        given = check_settings({"time_limit": pair[0], "work_limit": pair[1], "jobs": jobs})
        default = None if given.work_limit else DEFAULT_TIME_LIMIT
        limits.append(Limit(given.time_limit or default, given.work_limit))
    return list(dict.fromkeys(limits))


def _features(entries: Sequence[Loaded], limits: Sequence[Limit]) -> list[Features]:
    """Return the features of each (limit, instance) pair, in the order of ``cost_table``."""
    described = [features(unpack(entry.payload)) for entry in entries]
    return [row | {LIMIT_FEATURE: in_seconds(limit)} for limit in limits for row in described]


def _check_replaceable(out: Path) -> None:
    """Refuse to overwrite anything but an earlier selector."""
    try:
        if not paths.exists(out) or is_selector(read_document(out, FORMAT_VERSION, MAX_FILE_BYTES)):
            return
    except InputError:
        pass
    raise InputError(f"{out} exists, and is not a selector. Choose another --out.")


def _candidates(configs: Any, stages: tuple[Stage, ...]) -> list[Config]:
    """Resolve the configurations and drop duplicates. Paths become base names, for portability."""
    by_name: dict[str, Config] = {}
    for given in configs if isinstance(configs, list | tuple) else [configs]:
        config = resolve(given, stages)
        if config.selector is not None:
            raise InputError(f"{config.name} is a selector itself. Name the configurations to choose among.")
        if duplicate := next((other for other in by_name.values() if other.params == config.params), None):
            notice(f"Skipping {config.name}: it has the same parameters as {duplicate.name}.")
            by_name[duplicate.name] = replace(duplicate, trained_on=duplicate.trained_on | config.trained_on)
            continue
        name = one_line(Path(config.name).absolute().name.removesuffix(".json"))
        while not name or name in by_name:
            name += f"-{len(by_name) + 1}"
        by_name[name] = replace(config, name=name)
    if len(by_name) < 2:
        raise InputError("Name at least two different configurations to choose among.")
    return list(by_name.values())


def _split(
    instances: Any,
    families: Sequence[str],
    best_known: Paths | None,
    reading: ReadOptions,
    tuned_on: frozenset[str],
) -> tuple[list[Loaded], list[Loaded]]:
    """Load and split the instances, leaving out held-out ones that a configuration was tuned on."""
    wanted = dict.fromkeys(map(family_named, [families] if isinstance(families, str) else families))
    instances = list(instances) if isinstance(instances, Iterator) else instances
    # Instances without a family are loaded once per family; the dict drops the repeats.
    loaded = {
        (entry.source, entry.member.key): entry
        for family in wanted or [None]
        for entry in load(instances, family, best_known, reading)
    }
    train, held_out = map(without_copies, split_loaded(list(loaded.values())))
    used = tuned_on | {entry.member.key for entry in train}
    unseen = [entry for entry in held_out if entry.member.key not in used]
    if not unseen:
        raise InputError(
            "The configurations were tuned on all the held-out instances, so none is left to validate on. "
            "Tune them with the default split, or add other instances."
        )
    if len(unseen) < len(held_out):
        notice(f"Leaving out {len(held_out) - len(unseen)} held-out instances that were used in training.")
    return train, unseen


def _instance_to_json(entry: Loaded, seen: Features) -> dict[str, Any]:
    return {"name": entry.member.name, "fingerprint": entry.member.key, "features": seen}


def _fit_to_json(fitted: Fit, cost: Cost) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "objective": cost.name,
        "rules": list(map(rule_to_json, fitted.rules)),
        "single_best": fitted.single_best,
        "training": {
            "single_best_gap": fitted.single_best_gap,
            "cross_validated_rules_gap": fitted.rules_gap,
            "standard_error": fitted.standard_error,
        },
    }
