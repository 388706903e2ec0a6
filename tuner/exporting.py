"""Exports a study's best configurations, with where they came from."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from instances.errors import InputError, suggestion
from tuner.documents import to_json, write_text
from tuner.exports import FORMAT_VERSION
from tuner.racing.records import Standing
from tuner.settings import check_count
from tuner.study.directory import (
    DEFINITION_FILE,
    LOCK_FILE,
    OPTUNA_FILE,
    STORE_FILE,
    Study,
    describe,
    open_study,
)
from tuner.target import TIME_PARAMETER

FORMATS = "json", "command", "irace"


def export(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    top: int = 1,
    max_seconds: float | None = None,
    format: str = "json",
) -> str:
    """The best configuration, or the ``top`` best, as text; written to ``out`` too if that is given.

    Where time was an objective, ``max_seconds`` picks the best point of the front that is this quick.
    ``format`` is "json", "command" (one line of arguments each) or "irace" (a configurations table).
    """
    study = open_study(study)
    if format not in FORMATS:
        raise InputError(f"Unknown format {format!r}. {suggestion(format, FORMATS)}")
    chosen = best_standings(study, top, max_seconds)
    configurations = [standing.configuration.params for standing in chosen]
    if format == "json":
        text = to_json(export_document(study, chosen))
    elif format == "command":
        text = "".join(shlex.join(study.problem.arguments(params)) + "\n" for params in configurations)
    else:
        from tuner.irace.configurations import format_configurations

        text = format_configurations(study.space, configurations)
    if out is not None:
        own_files = [study.directory / name for name in (DEFINITION_FILE, STORE_FILE, OPTUNA_FILE, LOCK_FILE)]
        if os.path.realpath(out) in map(os.path.realpath, own_files):
            raise InputError(f"{out} is part of the study itself. Choose another file.")
        write_text(Path(out), text)
    return text


def best_standings(study: Study, top: int = 1, max_seconds: float | None = None) -> list[Standing]:
    check_count("top", top)
    standings = study.standings()
    if not standings.ranking:
        study.winner()
    if max_seconds is None:
        return standings.ranking[:top]
    if not standings.front:
        raise InputError(f"{study.directory} did not tune the time limit, so it has no front to choose from.")
    # The incumbent goes first, as a point with a lower estimate has not beaten it on the evidence.
    points = {s.configuration.number: s for s in [standings.ranking[0], *reversed(standings.front)]}
    quick = [standing for standing in points.values() if _seconds(standing) <= max_seconds]
    if not quick:
        raise InputError(f"The quickest point of the front takes {_seconds(standings.front[0]):.3g} s.")
    return quick[:top]


def _seconds(standing: Standing) -> float:
    return float(standing.configuration.params[TIME_PARAMETER])


def export_document(study: Study, chosen: Sequence[Standing]) -> dict[str, Any]:
    definition, best = study.definition, describe(chosen[0])
    with study.store() as store:
        runs = store.count_runs()[0]
    document = {"format_version": FORMAT_VERSION, "params": best.pop("params"), "training": best}
    if len(chosen) > 1:
        document["top"] = [describe(standing) for standing in chosen]
    document["provenance"] = {
        "study": definition.name,
        "target": definition.target["kind"],
        "stages": definition.target.get("stages", {}),
        "objective": definition.objective,
        "cost": study.problem.cost_name(definition),
        "time_limit": definition.limit.seconds,
        "work_limit": definition.limit.work,
        "seed": definition.seed,
        "jobs": definition.jobs,
        "runs": runs,
        "command": shlex.join(definition.command),
        "versions": definition.versions,
        "training_instances": [
            {"name": member.name, "fingerprint": member.key} for member in definition.train
        ],
    }
    return document
