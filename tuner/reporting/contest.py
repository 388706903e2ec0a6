"""Configurations that ran on the same instances, with the words for what was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tuner.analysis.comparison import Summary, instance_means
from tuner.reporting.content import Number, gap_cell, number, rounded
from tuner.study.objective import Objective
from tuner.study.observation import Observation


@dataclass(frozen=True)
class Measure:
    """What a cost is."""

    objective: Objective
    reference: str = ""
    """What costs are relative to; empty if they are absolute."""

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
        return self.objective.explanation(self.reference)

    @property
    def in_percent(self) -> bool:
        return self.objective.unit == "%"

    def text(self, cost: float | None) -> str:
        if cost is None:
            return "none, as every run failed"
        return f"{rounded(cost)}%" if self.in_percent else rounded(cost, 6)

    def cell(self, cost: float | None) -> Number | None:
        return gap_cell(cost) if self.in_percent else number(cost, 6)


@dataclass(frozen=True)
class Contest:
    summaries: Sequence[Summary]
    """The others are tested against the first."""
    observations: Sequence[Observation]
    measure: Measure
    counts_work: bool = False
    """Whether traces count work in place of seconds."""

    @property
    def first(self) -> Summary:
        return self.summaries[0]

    @cached_property
    def runs(self) -> dict[str, list[Observation]]:
        """By configuration."""
        runs: dict[str, list[Observation]] = {summary.name: [] for summary in self.summaries}
        for run in self.observations:
            runs[run.config].append(run)
        return runs

    @cached_property
    def costs(self) -> dict[str, dict[str, float]]:
        """By configuration and instance key: the mean over the seeds that gave a cost."""
        return {name: instance_means(runs, lambda run: run.cost) for name, runs in self.runs.items()}

    def leading(self, count: int) -> "Contest":
        """With the first ``count`` configurations only."""
        names = {summary.name for summary in self.summaries[:count]}
        observations = [run for run in self.observations if run.config in names]
        return replace(self, summaries=self.summaries[:count], observations=observations)

    @cached_property
    def instances(self) -> dict[str, Observation]:
        """A run on each instance, for its name, size and density."""
        return {run.key: run for run in self.observations}
