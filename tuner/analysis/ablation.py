"""Ablation analysis: finds which of the changes from the default to the winner produce the gain."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from tuner.analysis.ablation_gains import Costs, Gains, charged, failures, mean_cost
from tuner.analysis.ablation_path import Move
from tuner.analysis.ablation_runs import Measurement, draw_samples
from tuner.analysis.baselines import Baseline, first_baseline
from tuner.analysis.inference import SIGNIFICANCE, Interval, holm, holm_levels
from tuner.analysis.validation import equal_limits
from tuner.analysis.validation_instances import sibling_units
from tuner.analysis.verdict import too_few_sentence
from tuner.core.documents import write_document
from tuner.core.target import Params, Value
from tuner.study.export import best_standings
from tuner.study.settings import check_settings
from tuner.study.study import Study

FORMAT_VERSION = 1
ABLATION_FILE = "ablation.json"


@dataclass(frozen=True)
class Change:
    """One parameter's value before and after a step."""

    name: str
    before: Value | None
    """None if the parameter was inactive; a choice of None is given as that word."""
    after: Value | None

    def __str__(self) -> str:
        before, after = (f"{v:.4g}" if isinstance(v, float) else v for v in (self.before, self.after))
        return f"{self.name}: {'inactive' if before is None else before} -> {after}"


@dataclass(frozen=True)
class Step:
    """One step on the path from the baseline to the tuned configuration, and its measured gain."""

    changes: list[Change]
    """One change, or several if each of them alone is forbidden."""
    params: Params
    """The configuration after the step."""
    cost: float | None
    """Its mean cost; None if all its runs failed."""
    gain: float | None
    """By how much the step lowered the cost."""
    gain_interval: Interval | None
    """At least 95% confidence. It excludes 0 exactly when the step is significant."""
    p_value: float
    """From the two-sided sign-flip test of the mean, corrected over the steps by Holm's method."""
    share: float | None
    """The step's share of the total gain; None unless the total is clearly above zero."""
    failed_runs: int
    wilcoxon_p_value: float | None = None
    """None in a file of release 1.0, whose ``p_value`` is Wilcoxon's."""

    @property
    def label(self) -> str:
        return ", ".join(map(str, self.changes))

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class Ablation:
    """The result of ``tuner.ablate``.

    Example:
        >>> [(step.label, step.gain) for step in tuner.ablate("sc").steps]
    """

    steps: list[Step]
    """In the order of the walk; empty if the tuned configuration is the baseline."""
    verdict: str
    baseline: str
    """The name of the configuration that the walk starts from."""
    baseline_params: Params
    baseline_cost: float | None
    gain: float | None
    """The baseline's mean cost minus that of the tuned configuration."""
    gain_interval: Interval | None
    cost_name: str
    configuration: int
    """The number of the tuned configuration in its study."""
    instances: int
    """How many training instances the gains were measured on."""
    seeds: int
    time_limit: float | None
    work_limit: int | None
    baseline_label: str = ""
    """The baseline's display name; empty in a file of release 1.0."""
    baseline_failed_runs: int = 0

    def summary(self) -> dict[str, Any]:
        """Return the result as JSON data, as ``ablate --json`` prints it."""
        return {"format_version": FORMAT_VERSION, **asdict(self)}


def ablate_winner(
    study: Study,
    *,
    sample: int,
    seeds: int | None,
    max_seconds: float | None,
    jobs: int | None,
    scheduler: str | None,
) -> Ablation:
    """Order the winner's changes greedily, measure each step, and store the result. See ``tuner.ablate``."""
    definition = study.definition
    jobs = check_settings({"jobs": jobs}).jobs
    ordering, measuring = draw_samples(definition, sample, seeds)
    with study.writing() as store:
        winner = best_standings(study, 1, max_seconds)[0].configuration
        origin = first_baseline(study)
        ends, limit = equal_limits(study, {"tuned": winner.params, "start": origin.params}, None)
        measurement = Measurement(study, store, [ends["start"], ends["tuned"]], limit, jobs, scheduler)
        moves, costs = measurement.walk(ordering, measuring) if ends["start"] != ends["tuned"] else ([], [[]])
        units = list(sibling_units(study, measuring.members, study.payloads(measuring.members)).values())
        price = (
            study.objective.worst_cost(limit) if definition.failure_cost is None else definition.failure_cost
        )
        failed, costs = list(map(failures, costs)), charged(costs, price)
        total = Gains.between(costs[0], costs[-1], units)
        steps = _with_shares(_steps(ends["start"], moves, costs, failed, units), total)
        ablation = Ablation(
            steps=steps,
            verdict=_verdict(steps, origin, total, failed),
            baseline=origin.name,
            baseline_label=origin.label,
            baseline_params=ends["start"],
            baseline_cost=mean_cost(costs[0]),
            baseline_failed_runs=failed[0],
            gain=total.mean,
            gain_interval=total.interval(),
            cost_name=study.cost_name,
            configuration=winner.number,
            instances=len(costs[0]),
            seeds=measuring.seeds,
            time_limit=limit.seconds,
            work_limit=limit.work,
        )
        write_document(study.directory / ABLATION_FILE, ablation.summary())
    return ablation


def read_ablation(study: Study) -> Ablation | None:
    """Return the study's stored ablation, or None. It may be of an earlier winner."""
    return study.read_result(ABLATION_FILE, Ablation, FORMAT_VERSION, "ablate")


def _steps(
    start: Params, moves: Sequence[Move], costs: Sequence[Costs], failed: Sequence[int], units: Sequence[str]
) -> list[Step]:
    """Test each step against the last earlier configuration that had a successful run."""
    gains, last_working = [], costs[0]
    for after in costs[1:]:
        gains.append(Gains.between(last_working, after, units))
        last_working = last_working if mean_cost(after) is None else after
    uncorrected = [gain.p_value() for gain in gains]
    p_values, levels = holm(uncorrected), holm_levels(uncorrected)
    wilcoxon_p_values = holm([gain.wilcoxon_p_value() for gain in gains])
    befores = [start, *(move.params for move in moves)]
    return [
        Step(
            changes=[
                Change(
                    name,
                    "None" if (name, None) in befores[k].items() else befores[k].get(name),
                    move.params[name],
                )
                for name in move.names
            ],
            params=move.params,
            cost=mean_cost(costs[k + 1]),
            gain=gains[k].mean,
            gain_interval=gains[k].interval(levels[k]),
            p_value=p_values[k],
            share=None,
            failed_runs=failed[k + 1],
            wilcoxon_p_value=wilcoxon_p_values[k],
        )
        for k, move in enumerate(moves)
    ]


def _with_shares(steps: list[Step], total: Gains) -> list[Step]:
    """Add each step's share of the total gain, if that is significant or positive on every instance."""
    whole = total.mean or 0
    if whole <= 0 or (total.p_value() >= SIGNIFICANCE and min(total.values) <= 0):
        return steps
    return [step if step.gain is None else replace(step, share=step.gain / whole) for step in steps]


def _verdict(steps: Sequence[Step], origin: Baseline, total: Gains, failed: Sequence[int]) -> str:
    if not steps:
        return f"The tuned configuration is {origin.phrase}, so there is no change to explain."
    sentences = [_finding(steps, origin.phrase, total)]
    if failed[0] or failed[-1]:
        sentences.append(
            f"Failed runs: {failed[0]} of {origin.phrase}, {failed[-1]} of the tuned configuration."
        )
    if total.values and not any(step.significant for step in steps):
        sentences.append(too_few_sentence(len(total.values), len(set(total.units)), len(steps)))
    return " ".join(filter(None, [*sentences, origin.explanation]))


def _finding(steps: Sequence[Step], baseline: str, total: Gains) -> str:
    if not total.values:
        return (
            f"There is no gain to divide: on no run did both {baseline} and the tuned configuration succeed."
        )
    if all(step.share is None for step in steps):
        return f"On these instances the tuned configuration is not clearly better than {baseline}."
    earning = [step for step in steps if step.significant and (step.share or 0) > 0]
    if not earning:
        return f"The tuned configuration is ahead of {baseline} here, but no single step is significant."
    earning.sort(key=lambda step: -(step.share or 0))
    named = "; ".join(f"{step.label} ({step.share:.0%})" for step in earning)
    return f"Significant gains over {baseline} come from {len(earning)} of {len(steps)} steps: {named}."
