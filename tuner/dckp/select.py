"""Builds a selector from runs on training instances, then validates it on held-out ones."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from heuristics.pipeline import DEFAULT_TIME_LIMIT
from heuristics.stage import Stage
from instances.collection import NamedInstance
from instances.errors import InputError
from instances.families import family_named
from instances.features import features
from instances.packing import unpack
from instances.split import HELD_OUT_SHARE, sibling_groups
from tuner.analysis.comparison import reference_name
from tuner.core import paths
from tuner.core.configuration_file import FORMAT_VERSION, MAX_FILE_BYTES
from tuner.core.documents import read_document, write_document
from tuner.core.progress import notice
from tuner.dckp.batch import SIDES, run_rows, select_entries
from tuner.dckp.configs import Config, resolve
from tuner.dckp.members import Loaded, load, split_loaded, without_copies
from tuner.dckp.results.file import one_line
from tuner.dckp.results.rows import observations_of
from tuner.dckp.selection.assessment import Assessment, assess
from tuner.dckp.selection.file import is_selector, rule_to_json
from tuner.dckp.selection.fitting import Fit, fit
from tuner.dckp.selection.selector import LIKENESS_FEATURES, Features, Selector
from tuner.dckp.stages import load_stages
from tuner.study.definition import installed_versions
from tuner.study.settings import check_count, check_settings

if TYPE_CHECKING:
    from tuner.dckp.configs import ConfigLike


@dataclass(frozen=True)
class Selection:
    fit: Fit
    training_instances: int
    held_out: Assessment
    reference: str
    """What the held-out gaps are gaps to."""

    def summary(self) -> dict[str, Any]:
        """As JSON data."""
        return _fit_to_json(self.fit) | {"held_out": asdict(self.held_out) | {"reference": self.reference}}


@dataclass(frozen=True)
class _Runs:
    features: list[Features]
    gaps: NDArray[np.float64]
    """By instance, configuration and seed."""
    reference: str


def select(
    configs: "Sequence[ConfigLike]",
    instances: Any,
    out: str | os.PathLike[str],
    *,
    best_known: str | os.PathLike[str] | None = None,
    families: Sequence[str] = (),
    sample: int | None = None,
    held_out_sample: int | None = None,
    seeds: int = 1,
    time_limit: float | None = None,
    work_limit: int | None = None,
    stages: Iterable[Stage | str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Selection:
    """Learn which of ``configs`` to run on an instance, and write that selector to ``out``.

    ``instances`` are divided by the default split. ``sample`` and ``held_out_sample`` draw that many per
    family from each side. The runs go to two CSV files beside ``out``, so repeating the call resumes it.
    """
    out, own_stages = Path(out), load_stages(stages)
    given = check_settings({"time_limit": time_limit, "work_limit": work_limit, "jobs": jobs})
    for name, count in {"seeds": seeds, "sample": sample, "held_out_sample": held_out_sample}.items():
        if count is not None:
            check_count(name, count)
    _check_replaceable(out)
    candidates = _candidates(configs, own_stages)
    names = [config.name for config in candidates]
    tuned_on = frozenset[str]().union(*(config.trained_on for config in candidates))
    train, held_out = _sides(instances, families, best_known, tuned_on)
    train, held_out = select_entries(train, None, sample), select_entries(held_out, None, held_out_sample)
    # One limit for all, also where a configuration was tuned with its own.
    seconds = None if given.work_limit else given.time_limit or DEFAULT_TIME_LIMIT
    setup: dict[str, Any] = {"time_limit": seconds, "work_limit": given.work_limit, "seeds": seeds}
    options = setup | {"best_known": best_known, "stages": own_stages, "jobs": jobs, "scheduler": scheduler}
    notice(
        f"{len(names)} configurations on {len(train)} training and {len(held_out)} held-out instances: "
        f"{len(names) * (len(train) + len(held_out)) * seeds} runs in all."
    )
    training_file, held_out_file = results_files(out)

    runs = _run(candidates, train, training_file, options)
    fitted = fit(runs.features, runs.gaps.mean(axis=2), names, sibling_groups([e.profile for e in train]))
    seen = [{name: float(f"{row[name]:.6g}") for name in LIKENESS_FEATURES} for row in runs.features]
    contents = {
        "configurations": {config.name: config.params for config in candidates},
        "provenance": setup
        | {
            "stages": dict.fromkeys(stage.name for stage in own_stages),
            "versions": installed_versions(),
            "training_instances": list(map(_describe, train, seen)),
            "configurations_tuned_on": sorted(tuned_on),
        },
    }
    # The selector is complete, and on disk, before the first held-out run is made.
    write_document(out, _fit_to_json(fitted) | contents)

    runs = _run(candidates, held_out, held_out_file, options)
    assessment = assess(Selector(fitted.rules, fitted.single_best, seen), runs.features, runs.gaps, names)
    selection = Selection(fitted, len(train), assessment, runs.reference)
    write_document(out, selection.summary() | contents)
    return selection


def results_files(out: Path) -> list[Path]:
    """Where the training runs and the held-out runs of a selector are kept."""
    return [out.with_name(f"{out.stem}.{side}.csv") for side in SIDES]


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
    best_known: str | os.PathLike[str] | None,
    tuned_on: frozenset[str],
) -> tuple[list[Loaded], list[Loaded]]:
    wanted = dict.fromkeys(map(family_named, [families] if isinstance(families, str) else families))
    by_source = {e.source: e for family in wanted or [None] for e in load(instances, family, best_known)}
    train, held_out = map(without_copies, split_loaded(list(by_source.values()), HELD_OUT_SHARE, 0))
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


def _run(configs: Sequence[Config], entries: Sequence[Loaded], out: Path, options: dict[str, Any]) -> _Runs:
    named = (NamedInstance(e.member.name, e.member.family, e.source, unpack(e.payload)) for e in entries)
    rows = run_rows(configs, named, out=out, **options)
    observations = observations_of(rows)
    if failed := [run for run in observations if run.error]:
        notice(f"{len(failed)} runs failed, and count as a gap of 100%. The first: {failed[0].error}")
    gap_of = {(run.key, run.config, run.seed): run.gap for run in observations}
    gaps = [
        [[gap_of[key, config.name, seed] for seed in range(options["seeds"])] for config in configs]
        for key in dict.fromkeys(row["instance_id"] for row in rows)  # in the order of the entries
    ]
    return _Runs([features(unpack(e.payload)) for e in entries], np.array(gaps), reference_name(observations))


def _describe(entry: Loaded, seen: Features) -> dict[str, Any]:
    return {"name": entry.member.name, "fingerprint": entry.member.key, "features": seen}


def _fit_to_json(fitted: Fit) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "rules": list(map(rule_to_json, fitted.rules)),
        "single_best": fitted.single_best,
        "training": {
            "single_best_gap": fitted.single_best_gap,
            "cross_validated_rules_gap": fitted.rules_gap,
            "standard_error": fitted.standard_error,
        },
    }
