"""Configurations that ran on the same instances, with the words for what was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tuner.analysis.comparison import Summary, charge_failures, instance_means
from tuner.analysis.inference import Interval
from tuner.core.precision import rounded
from tuner.reporting.content import GAP_FORMAT, Number, Span, gap_cell, interval_cell, number
from tuner.study.objective import Objective
from tuner.study.observation import Observation
from tuner.study.time_objective import TimeObjective


@dataclass(frozen=True)
class Measure:
    """What a cost is."""

    objective: Objective
    reference: str = ""
    """What costs are relative to; empty if they are absolute."""
    goal: str = ""
    """What a run had to reach, where that is not the reference."""

    @property
    def noun(self) -> str:
        return self.objective.noun

    @property
    def axis(self) -> str:
        return f"{self.noun} ({self.objective.unit})" if self.objective.unit else self.noun

    @property
    def difference_axis(self) -> str:
        unit = self.objective.difference_unit
        return f"{self.noun} ({unit})" if unit else self.noun

    @property
    def explanation(self) -> str:
        return self.objective.explanation(self.goal or self.reference)

    @property
    def in_percent(self) -> bool:
        return self.objective.unit == "%"

    @property
    def timed(self) -> bool:
        return isinstance(self.objective, TimeObjective)

    @property
    def mean(self) -> str:
        """What a mean of costs is called."""
        return f"{'Penalised mean' if self.timed else 'Mean'} {self.noun}"

    @property
    def mean_heading(self) -> str:
        return self.mean + self.axis.removeprefix(self.noun)

    def text(self, cost: float | None) -> str:
        if cost is None:
            return "none, as every run failed"
        if isinstance(self.objective, TimeObjective):
            return f"{rounded(cost)} {'work units' if self.objective.counts_work else self.objective.unit}"
        return f"{rounded(cost)}%" if self.in_percent else rounded(cost, 6)

    def cell(self, cost: float | None) -> Number | None:
        return gap_cell(cost) if self.in_percent else number(cost, 3 if self.timed else 6)

    def span(self, interval: Interval | None) -> Span | None:
        return interval_cell(interval, GAP_FORMAT if self.in_percent else "")


@dataclass(frozen=True)
class Contest:
    summaries: Sequence[Summary]
    """The others are tested against the first."""
    observations: Sequence[Observation]
    measure: Measure
    counts_work: bool = False
    """Whether traces count work in place of seconds."""
    cutoff: float | None = None
    """Under a time objective, the limit of a run."""
    rival: str | None = None
    """The configuration that the first is plotted against."""

    @property
    def first(self) -> Summary:
        return self.summaries[0]

    @cached_property
    def runs(self) -> dict[str, list[Observation]]:
        """By configuration, with failures charged."""
        runs: dict[str, list[Observation]] = {summary.name: [] for summary in self.summaries}
        for run in charge_failures(self.observations):
            runs[run.config].append(run)
        return runs

    @cached_property
    def costs(self) -> dict[str, dict[str, float]]:
        """By configuration and instance key: the mean over the seeds."""
        return {name: instance_means(runs, lambda run: run.cost) for name, runs in self.runs.items()}

    def leading(self, count: int) -> "Contest":
        """With the first ``count`` configurations only, and the rival."""
        kept = [s for rank, s in enumerate(self.summaries) if rank < count or s.name == self.rival]
        names = {summary.name for summary in kept}
        observations = [run for run in self.observations if run.config in names]
        return replace(self, summaries=kept, observations=observations)

    @cached_property
    def instances(self) -> dict[str, Observation]:
        """A run on each instance, for its name, size and density."""
        return {run.key: run for run in self.observations}
