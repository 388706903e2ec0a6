"""Runs the candidates of a selector under each limit, and turns the rows into a table of costs."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heuristics.pipeline import DEFAULT_TIME_LIMIT
from instances.collection import NamedInstance
from instances.features import features
from instances.packing import unpack
from tuner.analysis.comparison import reference_name
from tuner.core.progress import notice
from tuner.core.target import Limit
from tuner.dckp.batch import run_rows
from tuner.dckp.configs import Config
from tuner.dckp.members import Loaded
from tuner.dckp.results.rows import observations_of, proof_share
from tuner.dckp.selection.costs import Cost
from tuner.dckp.selection.selector import LIMIT_FEATURE, Features
from tuner.dckp.target import in_seconds
from tuner.study.settings import check_settings


@dataclass(frozen=True)
class CandidateRuns:
    features: list[Features]
    costs: NDArray[np.float64]
    """By (limit, instance) pair, configuration and seed."""
    units: list[str]
    """Equal for siblings, and for one instance under several limits: their results are not independent."""
    reference: str


def limits_of(time_limit: Any, work_limit: Any, jobs: int | None) -> list[Limit]:
    """Each holds for all configurations, also where one was tuned with its own."""
    seconds, work = (
        list(given) if isinstance(given, list | tuple) else [given] for given in (time_limit, work_limit)
    )
    limits = []
    for pair in itertools.product(seconds or [None], work or [None]):
        given = check_settings({"time_limit": pair[0], "work_limit": pair[1], "jobs": jobs})
        limits.append(
            Limit(work=given.work_limit)
            if given.work_limit
            else Limit(given.time_limit or DEFAULT_TIME_LIMIT)
        )
    return list(dict.fromkeys(limits))


def results_files(out: Path, side: str, limits: Sequence[Limit]) -> dict[Limit, Path]:
    """A results file holds the runs of one limit."""
    marks = ["", *(f".{limit.work or limit.seconds}" for limit in limits[1:])]
    return {
        limit: out.with_name(f"{out.stem}.{side}{mark}.csv")
        for limit, mark in zip(limits, marks, strict=True)
    }


def run_candidates(
    configs: Sequence[Config],
    entries: Sequence[Loaded],
    files: Mapping[Limit, Path],
    cost: Cost,
    options: dict[str, Any],
) -> CandidateRuns:
    costs, units, reference = [], list[str](), ""
    for limit, out in files.items():
        named = (NamedInstance(e.member.name, e.member.family, e.source, unpack(e.payload)) for e in entries)
        rows = run_rows(configs, named, time_limit=limit.seconds, work_limit=limit.work, out=out, **options)
        observations = observations_of(rows)
        if failed := [run for run in observations if run.error]:
            notice(f"{len(failed)} runs failed, and count as a gap of 100%. The first: {failed[0].error}")
        proofs = {(row["instance_id"], row["config"], row["seed"]): proof_share(row) for row in rows}
        cost_of = {
            (key := (run.key, run.config, run.seed)): cost.of(run.gap or 0.0, proofs[key])
            for run in observations
        }
        costs += [
            [[cost_of[key, config.name, seed] for seed in range(options["seeds"])] for config in configs]
            for key in dict.fromkeys(row["instance_id"] for row in rows)  # in the order of the entries
        ]
        units += {run.key: run.unit or run.key for run in observations}.values()
        reference = reference_name(observations)
    described = [features(unpack(entry.payload)) for entry in entries]
    return CandidateRuns(
        [row | {LIMIT_FEATURE: in_seconds(limit)} for limit in files for row in described],
        np.array(costs),
        units,
        reference,
    )
