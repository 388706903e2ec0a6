"""Configurations that ran on the same instances, with the words for what was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tuner.comparison import Summary, instance_means, reference_name
from tuner.observation import Observation
from tuner.reporting.content import Number, gap_cell, number, rounded


@dataclass(frozen=True)
class Measure:
    """What a cost is."""

    noun: str
    reference: str = ""
    """What it is a gap to; empty for the cost of a user's own target, which is no gap."""

    @property
    def axis(self) -> str:
        return f"{self.noun} (%)" if self.reference else self.noun

    @property
    def difference_axis(self) -> str:
        return f"{self.noun} (points)" if self.reference else self.noun

    @property
    def explanation(self) -> str:
        if not self.reference:
            return "Lower costs are better."
        averaged = " The anytime gap is its average over a run." if self.noun != "gap" else ""
        return f"A gap is the percentage by which a profit falls short of {self.reference}.{averaged}"

    def text(self, cost: float | None) -> str:
        if cost is None:
            return "none, as every run failed"
        return f"{rounded(cost)}%" if self.reference else rounded(cost, 6)

    def cell(self, cost: float | None) -> Number | None:
        return gap_cell(cost) if self.reference else number(cost, 6)


def gap_measure(observations: Sequence[Observation], objective: str = "final") -> Measure:
    return Measure("anytime gap" if objective == "anytime" else "gap", reference_name(observations))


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
