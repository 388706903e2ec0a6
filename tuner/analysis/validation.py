"""Holds the result of a validation, computes its verdict, and reads and writes its file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from tuner.analysis.baselines import all_baselines, first_baseline, start_named
from tuner.analysis.comparison import Summary, compare
from tuner.analysis.front import ValidatedFront
from tuner.analysis.results import FORMAT_VERSION, ComparedRuns
from tuner.analysis.validation_instances import sibling_units
from tuner.analysis.verdict import RELATIONS, TUNED, Finding, Verdict, judge
from tuner.core.documents import write_document
from tuner.core.errors import InputError
from tuner.core.target import WORK_PARAMETER, Limit, Params
from tuner.space.changes import changes_between
from tuner.study.definition import Member
from tuner.study.observation import Observation
from tuner.study.study import Study

VALIDATION_FILE = "validation.json"
TRAINING_FILE = "validation-training.json"


@dataclass(frozen=True)
class Validation(ComparedRuns):
    """The result of ``tuner.validate``: the winner against its baselines, and the verdict.

    Example:
        >>> result = tuner.validate("sc")
        >>> result.finding, result.configs[1].versus.p_value
    """

    configs: list[Summary]
    """One summary per configuration, the tuned one first."""
    verdict: str
    reference: str
    """The name of the value that gaps are measured against."""
    objective: str
    configuration: int
    """The number of the tuned configuration in its study."""
    seeds: int
    time_limit: float | None
    work_limit: int | None
    params: dict[str, Params]
    observations: list[Observation]
    finding: Finding | None = None
    """One of "helped", "harmed" and "undecided". On training instances it is never "helped"."""
    baseline: str | None = None
    """The name of the strongest baseline that the study's space holds, which the verdict is about."""
    side: Literal["held-out", "training"] = "held-out"
    goal: str = ""
    """What a run had to reach, under an objective that sets a goal."""
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    """Display names by configuration, such as "starting point" where no default was declared."""
    minimal: str | None = None
    """The name of the minimal configuration that ``ablate`` found, if it is among ``configs``."""
    front: ValidatedFront | None = None
    """If the limit was tuned, the results of the Pareto front's points, each under its own limit."""

    def summary(self) -> dict[str, Any]:
        """Return everything but the single runs as JSON data, as ``--json`` prints it."""
        return super().summary() | {"front": self.front and asdict(self.front)}

    def labelled(self) -> "Validation":
        """Return a copy in which the configurations have their display names, from ``labels``."""

        def label(name: str) -> str:
            return self.labels.get(name, name)

        return replace(
            self,
            configs=[replace(summary, name=label(summary.name)) for summary in self.configs],
            params={label(name): params for name, params in self.params.items()},
            observations=[replace(run, config=label(run.config)) for run in self.observations],
            baseline=self.baseline and label(self.baseline),
        )

    def shown(self) -> tuple[list[Summary], str]:
        return self.labelled().configs, self.side


def write_validation(study: Study, validation: Validation) -> None:
    """Store a validation in the study's directory. One on training instances has a file of its own."""
    document = validation.summary() | {"observations": list(map(asdict, validation.observations))}
    name = TRAINING_FILE if validation.side == "training" else VALIDATION_FILE
    write_document(study.directory / name, document)


def read_validation(study: Study, *, training: bool = False) -> Validation | None:
    """Return the study's stored validation, or None. It may be of an earlier winner."""
    name = TRAINING_FILE if training else VALIDATION_FILE
    stored = study.read_result(name, Validation, FORMAT_VERSION, "validate")
    if stored is None or not stored.observations or stored.finding is not None:
        return stored
    # Release 1.0 tested ranks and ignored siblings, so compute the verdict again from its runs.
    members = {member.key: member for member in study.definition.held_out}
    with study.store() as store:
        known = [members[key] for key in {run.key for run in stored.observations} & members.keys()]
        payloads = {member.key: store.instance(member.key) for member in known}
    return with_verdict(study, stored, sibling_units(study, known, payloads))


def verdict_of(study: Study, validation: Validation) -> Verdict:
    """Judge a validation's results. Its warnings become caveats of the verdict."""
    held_out = validation.side == "held-out"
    start = start_named(study, validation.params[validation.configs[0].name])
    judged = [summary for summary in validation.configs if summary.name != validation.minimal]
    verdict = judge(judged, validation.params, all_baselines(study), held_out=held_out, start=start)
    return replace(
        verdict, caveats=(*verdict.caveats, *_about_minimal(study, validation), *validation.warnings)
    )


def _about_minimal(study: Study, validation: Validation) -> list[str]:
    """Say how much of the winner's gain the minimal configuration keeps, if it ran."""
    by_name, origin = {summary.name: summary for summary in validation.configs}, first_baseline(study)
    if validation.minimal is None or origin.name not in by_name:
        return []
    minimal = by_name[validation.minimal]
    count = len(changes_between(study.space, validation.params[origin.name], validation.params[minimal.name]))
    facts = []
    start, end, cost = (
        summary.mean_cost for summary in (by_name[origin.name], validation.configs[0], minimal)
    )
    lead = by_name[origin.name].versus
    if (
        lead
        and lead.result == "better"
        and start is not None
        and end is not None
        and cost is not None
        and start > end
    ):
        facts.append(f"keeps {(start - cost) / (start - end):z.0%} of the gain over {origin.phrase}")
    if minimal.versus:
        result = {"better": "worse", "worse": "better"}.get(minimal.versus.result, "undecided")
        facts.append(f"is {RELATIONS[result]} {TUNED}")
    return [f"The minimal configuration, with {count} change{'s' * (count != 1)}, {' and '.join(facts)}."]


def goal_name(study: Study, members: list[Member]) -> str:
    """Name the value that a run had to reach, or return "" if the objective sets none."""
    if study.objective.goal(members[0]) is None:
        return ""
    return study.objective.reference_name(study.definition.model_copy(update={"train": members}))


def summarise(
    study: Study,
    observations: Sequence[Observation],
    units: Mapping[str, str],
    limit: Limit,
    outside: Collection[str] = (),
    apart: Collection[str] = (),
) -> tuple[list[Summary], list[Observation]]:
    """Compare the runs by the study's kind of mean. Return the summaries, and the runs with their units."""
    observations = [replace(run, unit=units.get(run.key, "")) for run in observations]
    geometric = study.definition.mean == "geometric"
    return compare(
        observations, geometric_cutoff=limit.cutoff if geometric else None, outside=outside, apart=apart
    ), observations


def with_verdict(study: Study, validation: Validation, units: Mapping[str, str]) -> Validation:
    """Return ``validation`` with its summaries and verdict computed from its observations."""
    baselines, limit = all_baselines(study), Limit(validation.time_limit, validation.work_limit)
    outside = [baseline.name for baseline in baselines if not baseline.in_space]
    configs, observations = summarise(
        study, validation.observations, units, limit, outside, [validation.minimal or ""]
    )
    labels = {b.name: b.label for b in baselines if b.label != b.name}
    compared = replace(validation, observations=observations, configs=configs, labels=labels)
    verdict = verdict_of(study, compared)
    return replace(compared, verdict=str(verdict), finding=verdict.finding, baseline=verdict.baseline)


def equal_limits(
    study: Study, configs: Mapping[str, Params], time_limit: float | None, tuned: float | None = None
) -> tuple[dict[str, Params], Limit]:
    """Return the configurations and the one limit under which they all run.

    It is ``time_limit`` if given, else the value ``tuned`` of the study's tuned limit, else the first
    configuration's value of that, else the study's limit.
    """
    limit, parameter = study.definition.limit, study.definition.time_parameter
    if parameter is None:
        return dict(configs), limit if time_limit is None else replace(limit, seconds=time_limit, work=None)
    if time_limit is not None and parameter == WORK_PARAMETER:
        raise InputError(
            "time_limit: this study tuned a work limit. Choose a point of its front with --max-work."
        )
    own = (params[parameter] for params in configs.values() if parameter in params)
    value = {parameter: time_limit or tuned or next(own, limit.cutoff)}
    return {name: params | value for name, params in configs.items()}, limit.tuned(parameter, value)
