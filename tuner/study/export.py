"""A study's best configurations, with where they came from."""

import shlex
from collections.abc import Sequence
from typing import Any

from tuner.core.configuration_file import FORMAT_VERSION
from tuner.core.errors import InputError
from tuner.core.target import TIME_PARAMETER, WORK_PARAMETER
from tuner.racing.interface import Standing
from tuner.study.settings import check_count
from tuner.study.standings import describe
from tuner.study.study import Study
from tuner.study.tuned_limit import limit_text, limit_unit, limit_value, selecting_flag


def best_standings(
    study: Study, top: int = 1, max_seconds: float | None = None, max_work: int | None = None
) -> list[Standing]:
    """Return the ``top`` best configurations; with a ``max_`` limit, from the front's points as quick."""
    check_count("top", top)
    standings = study.standings()
    if not standings.ranking:
        study.winner()  # raises, and says why there is none
    given = {TIME_PARAMETER: max_seconds, WORK_PARAMETER: max_work}
    limits = {name: most for name, most in given.items() if most is not None}
    if not limits:
        return [standing for standing in standings.ranking if not standing.ruled_out][:top]
    if not standings.front:
        raise InputError(f"{study.directory} did not tune the time limit, so it has no front to choose from.")
    name = study.definition.time_parameter or ""
    if limits.keys() != {name}:
        raise InputError(f"{study.directory} has a front in {limit_unit(name)}. Use {selecting_flag(name)}.")
    quick = [s for s in reversed(standings.front) if limit_value(s.configuration.params) <= limits[name]]
    if not quick:
        least = limit_text(name, limit_value(standings.front[0].configuration.params))
        raise InputError(f"The quickest point of the front takes {least}.")
    return quick[:top]


def export_document(study: Study, chosen: Sequence[Standing]) -> dict[str, Any]:
    """Build the JSON data of an export: the ``chosen`` configurations, and how they were found."""
    definition, best = study.definition, describe(chosen[0], study.definition)
    document = {"format_version": FORMAT_VERSION, "params": best.pop("params"), "start": best.pop("start")}
    document |= {"from_scratch": definition.from_scratch, "training": best}
    if len(chosen) > 1:
        document["top"] = [describe(standing, definition) for standing in chosen]
    document["provenance"] = {
        "study": definition.name,
        "target": definition.target["kind"],
        "stages": definition.target.get("stages", {}),
        "objective": definition.objective,
        "cost": study.cost_name,
        "time_limit": definition.limit.seconds,
        "work_limit": definition.limit.work,
        **({} if definition.within is None else {"within": definition.within}),
        "seed": definition.seed,
        "jobs": definition.jobs,
        "runs": study.count_runs(),
        "command": shlex.join(definition.command),
        "versions": definition.versions,
        "training_instances": [
            {"name": member.name, "fingerprint": member.key} for member in definition.train
        ],
    }
    return document
