"""Holds the runs of a comparison for its tables and charts, and formats their costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from tuner.analysis.comparison import Summary, instance_means, runs_by_config
from tuner.analysis.inference import Interval
from tuner.core.precision import rounded
from tuner.reporting.content import GAP_FORMAT, Number, Span, gap_cell, interval_cell, number
from tuner.reporting.drawing import drawable
from tuner.study.objective import Objective
from tuner.study.observation import Observation
from tuner.study.time_objective import TimeObjective


@dataclass(frozen=True)
class Measure:
    """Names and formats the costs of one objective."""

    objective: Objective
    reference: str = ""
    """What costs are relative to; empty if they are absolute."""
    goal: str = ""
    """What a run had to reach, where that is not the reference."""
    geometric: bool = False
    """Whether means over instances are shifted geometric means."""

    @property
    def noun(self) -> str:
        return self.objective.noun

    @property
    def axis(self) -> str:
        """Return the title of an axis of costs, such as "gap (%)"."""
        return f"{self.noun} ({self.objective.unit})" if self.objective.unit else self.noun

    @property
    def difference_axis(self) -> str:
        """Return the title of an axis of cost differences, such as "gap (points)"."""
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
        """Return the name of a mean of costs, such as "Mean gap"."""
        kind = "Geometric mean" if self.geometric else "Penalised mean" if self.timed else "Mean"
        return f"{kind} {self.noun}"

    @property
    def mean_heading(self) -> str:
        return self.mean + self.axis.removeprefix(self.noun)

    def text(self, cost: float | None) -> str:
        """Format a cost with its unit, for a sentence."""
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
    """Configurations that ran on the same instances and seeds, with their runs and summaries."""

    summaries: Sequence[Summary]
    """One per configuration. The first is tested against each of the others."""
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
        """Return each configuration's runs, with a cost for the failed ones."""
        return runs_by_config(self.observations)

    @cached_property
    def costs(self) -> dict[str, dict[str, float]]:
        """Return the mean cost over the seeds, by configuration and instance key."""
        return {name: instance_means(runs, lambda run: run.cost) for name, runs in self.runs.items()}

    def leading(self, count: int) -> "Contest":
        """Return a copy for charts: only the first ``count`` configurations and the rival, costs clipped."""
        kept = [s for rank, s in enumerate(self.summaries) if rank < count or s.name == self.rival]
        names = {summary.name for summary in kept}
        observations = [
            replace(run, cost=run.cost and drawable(run.cost))
            for run in self.observations
            if run.config in names
        ]
        return replace(self, summaries=kept, observations=observations)

    @cached_property
    def instances(self) -> dict[str, Observation]:
        """Return one run per instance key, which carries the instance's name, size and density."""
        return {run.key: run for run in self.observations}
