"""Holds the result of a validation, computes its verdict, and reads and writes its file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from tuner.analysis.baselines import baselines_of
from tuner.analysis.comparison import Summary, compare
from tuner.analysis.speedup import Timeout
from tuner.analysis.validation_instances import sibling_units
from tuner.analysis.verdict import Finding, Verdict, judge
from tuner.core.documents import write_document
from tuner.core.notebook import display_html, paragraph, table
from tuner.core.precision import column_format, p_text
from tuner.core.target import TIME_PARAMETER, Limit, Params
from tuner.study.definition import Member
from tuner.study.observation import Observation
from tuner.study.study import Study
from tuner.study.time_objective import TimeObjective

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
VALIDATION_FILE = "validation.json"
TRAINING_FILE = "validation-training.json"


@dataclass(frozen=True)
class Validation:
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

    def runs(self) -> "pd.DataFrame":
        """Return a pandas frame with one row per run."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.observations))

    def _repr_html_(self) -> str:
        configs = self.labelled().configs
        tests = [summary.versus for summary in configs]
        costs = [summary.mean_cost for summary in configs]
        spec = column_format([cost for cost in costs if cost is not None], 4)
        columns: dict[str, Sequence[Any]] = {
            "Configuration": [summary.name for summary in configs],
            "Mean cost": [None if cost is None else format(cost, spec) for cost in costs],
            "Solved": [None if s.solved is None else f"{s.solved}/{s.runs}" for s in configs],
            "Failed runs": [summary.failed_runs or None for summary in configs],
            "Tuned won/tied/lost": [v and f"{v.wins}/{v.ties}/{v.losses}" for v in tests],
            "p": [v and p_text(v.p_value) for v in tests],
        }
        return display_html(
            paragraph(f"On {configs[0].instances} {self.side} instances. {self.verdict}"),
            table(list(columns), zip(*columns.values(), strict=True)),
        )

    def summary(self) -> dict[str, Any]:
        """Return everything but the single runs as JSON data, as ``validate --json`` prints it."""
        stored = {name: value for name, value in vars(self).items() if name != "observations"}
        return {"format_version": FORMAT_VERSION, **stored, "configs": list(map(asdict, self.configs))}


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
    verdict = judge(validation.configs, validation.params, baselines_of(study), held_out=held_out)
    return replace(verdict, caveats=(*verdict.caveats, *validation.warnings))


def goal_name(study: Study, members: list[Member]) -> str:
    """Name the value that a run had to reach, or return "" if the objective sets none."""
    if study.objective.goal(members[0]) is None:
        return ""
    return study.objective.reference_name(study.definition.model_copy(update={"train": members}))


def with_verdict(study: Study, validation: Validation, units: Mapping[str, str]) -> Validation:
    """Return ``validation`` with its summaries and verdict computed from its observations."""
    observations = [replace(run, unit=units.get(run.key, "")) for run in validation.observations]
    labels = {b.name: b.label for b in baselines_of(study) if b.label != b.name}
    limit, timeout = Limit(validation.time_limit, validation.work_limit), None
    if isinstance(study.objective, TimeObjective) and limit.cutoff:
        timeout = Timeout(limit.cutoff, study.objective.worst_cost(limit))
    configs = compare(observations, timeout)
    compared = replace(validation, observations=observations, configs=configs, labels=labels)
    verdict = verdict_of(study, compared)
    return replace(compared, verdict=str(verdict), finding=verdict.finding, baseline=verdict.baseline)


def equal_limits(
    study: Study, configs: Mapping[str, Params], time_limit: float | None
) -> tuple[dict[str, Params], Limit]:
    """Return the configurations and the one limit under which they all run.

    It is ``time_limit`` if given, else the first configuration's tuned limit, else the study's.
    """
    definition = study.definition
    if definition.time_parameter is None:
        other_limit = replace(definition.limit, seconds=time_limit, work=None)
        return dict(configs), definition.limit if time_limit is None else other_limit
    seconds = time_limit or next(iter(configs.values()))[TIME_PARAMETER]  # no float(): it may be an integer
    equal = {name: params | {TIME_PARAMETER: seconds} for name, params in configs.items()}
    return equal, Limit(float(seconds), memory=definition.limit.memory)
