"""Validates a study's winner on instances that it was not tuned on."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from instances.best_known import Paths
from instances.errors import InputError
from tuner.analysis.comparison import Summary, compare, reference_name
from tuner.analysis.evaluation import draw_sample, evaluate
from tuner.analysis.verdict import judge
from tuner.core.documents import write_document
from tuner.core.target import TIME_PARAMETER, Limit, Params, Payloads
from tuner.study.bound import BoundStudy
from tuner.study.definition import Member
from tuner.study.export import best_standings
from tuner.study.observation import Observation
from tuner.study.settings import check_count, check_settings

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
VALIDATION_FILE = "validation.json"


@dataclass(frozen=True)
class Validation:
    configs: list[Summary]
    """The tuned configuration first."""
    verdict: str
    reference: str
    """What the gaps are gaps to."""
    objective: str
    configuration: int
    """The number of the tuned configuration in its study."""
    seeds: int
    time_limit: float | None
    work_limit: int | None
    params: dict[str, Params]
    observations: list[Observation]

    def runs(self) -> "pd.DataFrame":
        """One row per run."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.observations))

    def summary(self) -> dict[str, Any]:
        """All but the single runs, as JSON data."""
        stored = {name: value for name, value in vars(self).items() if name != "observations"}
        return {"format_version": FORMAT_VERSION, **stored, "configs": list(map(asdict, self.configs))}


def validate_winner(
    study: BoundStudy,
    *,
    instances: Any,
    reading: Mapping[str, Any],
    best_known: Paths | None,
    seeds: int,
    sample: int | None,
    time_limit: float | None,
    max_seconds: float | None,
    jobs: int | None,
    scheduler: str | None,
) -> Validation:
    definition = study.definition
    given = check_settings({"time_limit": time_limit, "jobs": jobs})
    check_count("seeds", seeds)
    if time_limit is not None:
        study.kind.check_time_limit(definition)
    with study.writing() as store:
        winners = best_standings(study, definition.test_elites, max_seconds)
        configs = {
            f"tuned {n}" if n > 1 else "tuned": w.configuration.params for n, w in enumerate(winners, 1)
        }
        baselines = study.kind.baselines(definition)
        configs, limit = equal_limits(study, configs | baselines, given.time_limit)
        members, payloads = _held_out(study, instances, reading, sample)
        members = study.kind.with_reference_values(members, payloads, definition, best_known)
        runs = evaluate(
            study,
            store,
            configs,
            members,
            payloads,
            seeds=seeds,
            limit=limit,
            jobs=given.jobs or definition.jobs,
            scheduler=scheduler,
        )
        observations = [o for group in runs for o in study.kind.observe(group, study.objective, limit)]
        summaries = compare(observations)
        validation = Validation(
            configs=summaries,
            verdict=str(judge(summaries, configs, list(baselines))),
            reference=reference_name(observations),
            objective=definition.objective,
            configuration=winners[0].configuration.number,
            seeds=seeds,
            time_limit=limit.seconds,
            work_limit=limit.work,
            params=configs,
            observations=observations,
        )
        document = validation.summary() | {"observations": list(map(asdict, observations))}
        write_document(study.directory / VALIDATION_FILE, document)
    return validation


def read_validation(study: BoundStudy) -> Validation | None:
    """The study's latest validation, which may be of an earlier winner."""
    return study.read_result(VALIDATION_FILE, Validation, FORMAT_VERSION, "validate")


def equal_limits(
    study: BoundStudy, configs: Mapping[str, Params], time_limit: float | None
) -> tuple[dict[str, Params], Limit]:
    """Where the time limit was tuned, every configuration gets that of the first."""
    definition = study.definition
    if definition.time_parameter is None:
        return dict(configs), definition.limit if time_limit is None else replace(
            definition.limit, seconds=time_limit, work=None
        )
    seconds = time_limit or next(iter(configs.values()))[TIME_PARAMETER]  # an integer stays one
    equal = {name: params | {TIME_PARAMETER: seconds} for name, params in configs.items()}
    return equal, Limit(float(seconds), memory=definition.limit.memory)


def _held_out(
    study: BoundStudy, source: Any, reading: Mapping[str, Any], sample: int | None
) -> tuple[list[Member], Payloads]:
    definition, payloads = study.definition, None
    members = definition.held_out
    if source is not None:
        members, payloads = study.kind.reading_with(reading).read_instances(source)
    elif reading:
        raise InputError(
            f"{', '.join(reading)}: applies only to other instances. Name some with --instances."
        )
    if not members:
        raise InputError(f"{study.directory} has no held-out instances. Name some with --instances.")
    trained_on = {member.key: member.name for member in definition.train}
    seen = [member for member in members if member.key in trained_on]
    if seen:
        more = f" So were {len(seen) - 1} more." if len(seen) > 1 else ""
        hint = ", or leave out --instances to use the study's own" if source is not None else ""
        raise InputError(
            f"{seen[0].name} was trained on (as {trained_on[seen[0].key]}).{more} "
            f"Validate on other instances{hint}."
        )
    distinct = {member.key: member for member in members}
    members = draw_sample(list(distinct.values()), sample)
    return members, payloads or study.payloads(members)
