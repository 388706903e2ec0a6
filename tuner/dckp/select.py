"""Builds a selector from runs on training instances, then validates it on held-out ones."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics.stage import Stage
from instances.families import family_named
from instances.options import Capacity, ReadOptions
from instances.split import HELD_OUT_SHARE
from tuner.core import paths
from tuner.core.configuration_file import MAX_FILE_BYTES
from tuner.core.documents import read_document, write_document
from tuner.core.errors import InputError
from tuner.core.paths import Paths
from tuner.core.progress import notice
from tuner.dckp.batch import SIDES, select_entries
from tuner.dckp.candidate_runs import limits_of, results_files, run_candidates
from tuner.dckp.configs import Config, resolve
from tuner.dckp.members import Loaded, load, split_loaded, without_copies
from tuner.dckp.results.file import one_line
from tuner.dckp.selection.assessment import Assessment, assess
from tuner.dckp.selection.costs import Cost, cost_named
from tuner.dckp.selection.file import FORMAT_VERSION, is_selector, rule_to_json
from tuner.dckp.selection.fitting import Fit, fit
from tuner.dckp.selection.selector import LIKENESS_FEATURES, Features, Selector, reach_of
from tuner.dckp.stages import load_stages
from tuner.study.definition import installed_versions
from tuner.study.settings import check_count

if TYPE_CHECKING:
    from tuner.dckp.configs import ConfigLike


@dataclass(frozen=True)
class Selection:
    fit: Fit
    training_instances: int
    held_out: Assessment
    reference: str
    """What the held-out gaps are gaps to."""
    cost: Cost
    """What the figures named gap measure."""
    results_files: list[Path]
    limits: int = 1
    """An instance counts once for each in ``held_out``."""

    def summary(self) -> dict[str, Any]:
        """As JSON data."""
        held_out = asdict(self.held_out) | {"reference": self.reference}
        return _fit_to_json(self.fit, self.cost) | {"held_out": held_out}


def select(
    configs: "Sequence[ConfigLike]",
    instances: Any,
    out: str | os.PathLike[str],
    *,
    conflicts: str | os.PathLike[str] | None = None,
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

    Args:
        configs: At least two: presets, shipped names, exported files, studies, or mappings of parameters.
        instances: As in ``run``. They are divided by the default split.
        out: The selector's file. The runs go to CSV files beside it, so repeating the call resumes it.
        conflicts: The conflicts table of an items table.
        capacity: Replaces the instances' capacity.
        edges: What an edge of a graph means, "conflicts" or "compatible".
        best_known: CSV files of best-known values, to measure gaps by.
        families: Take only these families of the published tree.
        sample: Draw so many training instances per family.
        held_out_sample: Draw so many held-out instances per family.
        seeds: Runs per configuration and instance.
        objective: "final" (the gap), "time-to-proof", or "gap-then-proof".
        time_limit: Of each run, in seconds. With several limits the rules may depend on the limit.
        work_limit: In place of a time limit, and likewise.
        stages: Your own, if a configuration uses any.
        jobs: Runs made at the same time.
        scheduler: The address of a Dask scheduler, whose workers make the runs.
    """
    out, own_stages = Path(out), load_stages(stages)
    cost, limits = cost_named(objective), limits_of(time_limit, work_limit, jobs)
    for name, count in {"seeds": seeds, "sample": sample, "held_out_sample": held_out_sample}.items():
        if count is not None:
            check_count(name, count)
    _check_replaceable(out)
    candidates = _candidates(configs, own_stages)
    names = [config.name for config in candidates]
    tuned_on = frozenset[str]().union(*(config.trained_on for config in candidates))
    train, held_out = _sides(
        instances, families, best_known, ReadOptions.of(conflicts, capacity, edges), tuned_on
    )
    train, held_out = select_entries(train, None, sample), select_entries(held_out, None, held_out_sample)
    options = {"best_known": best_known, "stages": own_stages, "jobs": jobs, "scheduler": scheduler}
    options["seeds"] = seeds
    notice(
        f"{len(names)} configurations on {len(train)} training and {len(held_out)} held-out instances: "
        f"{len(names) * (len(train) + len(held_out)) * seeds * len(limits)} runs in all."
    )
    training_files, held_out_files = (results_files(out, side, limits) for side in SIDES)

    runs = run_candidates(candidates, train, training_files, cost, options)
    fitted = fit(runs.features, runs.costs.mean(axis=2), names, runs.units)
    seen = [{n: float(f"{row[n]:.6g}") for n in LIKENESS_FEATURES} for row in runs.features[: len(train)]]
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
            "training_instances": list(map(_describe, train, seen)),
            "configurations_tuned_on": sorted(tuned_on),
        },
    }
    # The selector is complete, and on disk, before the first held-out run is made.
    write_document(out, _fit_to_json(fitted, cost) | contents)

    runs = run_candidates(candidates, held_out, held_out_files, cost, options)
    assessment = assess(selector, runs.features, runs.costs, names, runs.units)
    files = [*training_files.values(), *held_out_files.values()]
    selection = Selection(fitted, len(train), assessment, runs.reference, cost, files, len(limits))
    write_document(out, selection.summary() | contents)
    return selection


def _check_replaceable(out: Path) -> None:
    try:
        if not paths.exists(out) or is_selector(read_document(out, FORMAT_VERSION, MAX_FILE_BYTES)):
            return
    except InputError:
        pass
    raise InputError(f"{out} exists, and is not a selector. Choose another --out.")


def _candidates(configs: Any, stages: tuple[Stage, ...]) -> list[Config]:
    """Files and study directories go by their last name, as a selector must hold no paths."""
    by_name: dict[str, Config] = {}
    for given in configs if isinstance(configs, list | tuple) else [configs]:
        config = resolve(given, stages)
        if config.selector is not None:
            raise InputError(f"{config.name} is a selector itself. Name the configurations to choose among.")
        if twin := next((other for other in by_name.values() if other.params == config.params), None):
            notice(f"Skipping {config.name}: it has the same parameters as {twin.name}.")
            by_name[twin.name] = replace(twin, trained_on=twin.trained_on | config.trained_on)
            continue
        name = one_line(Path(config.name).absolute().name.removesuffix(".json"))
        while not name or name in by_name:
            name += f"-{len(by_name) + 1}"
        by_name[name] = replace(config, name=name)
    if len(by_name) < 2:
        raise InputError("Name at least two different configurations to choose among.")
    return list(by_name.values())


def _sides(
    instances: Any,
    families: Sequence[str],
    best_known: Paths | None,
    reading: ReadOptions,
    tuned_on: frozenset[str],
) -> tuple[list[Loaded], list[Loaded]]:
    wanted = dict.fromkeys(map(family_named, [families] if isinstance(families, str) else families))
    instances = list(instances) if isinstance(instances, Iterator) else instances
    # What belongs to no family is loaded with each.
    loaded = {
        (entry.source, entry.member.key): entry
        for family in wanted or [None]
        for entry in load(instances, family, best_known, reading)
    }
    train, held_out = map(without_copies, split_loaded(list(loaded.values()), HELD_OUT_SHARE, 0))
    used = tuned_on | {entry.member.key for entry in train}
    unseen = [entry for entry in held_out if entry.member.key not in used]
    if not unseen:
        raise InputError(
            "The configurations were tuned on all the held-out instances, so none is left to validate on. "
            "Tune them with the default split, or add other instances."
        )
    if len(unseen) < len(held_out):
        notice(f"Leaving out {len(held_out) - len(unseen)} held-out instances that were trained on.")
    return train, unseen


def _describe(entry: Loaded, seen: Features) -> dict[str, Any]:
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
