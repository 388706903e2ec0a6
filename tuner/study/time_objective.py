"""Objectives under which a run costs the time that it takes: the penalised average runtime, PAR."""

from dataclasses import dataclass, replace
from typing import Any, Self

from tuner.core.target import Limit, Outcome
from tuner.space import Space
from tuner.study.definition import Member
from tuner.study.objective import Objective
from tuner.study.settings import SettingError, Settings

DEFAULT_PENALTY = 10.0
"""PAR10, as in Hutter, Hoos, Leyton-Brown and Stützle, "ParamILS", JAIR 36, 2009."""


@dataclass(frozen=True)
class TimeObjective(Objective):
    """A run costs its time if it succeeds before the cutoff, and ``penalty`` times the cutoff if not.

    Time is work under a work limit, and else seconds. Subclasses say what success is.
    """

    penalty: float = DEFAULT_PENALTY
    counts_work: bool = False

    noun = "time"
    failure_rule = "A failed run costs as much as a timeout, unless the study sets a failure_cost."
    if_all_tie = "A longer limit, or other instances, may tell them apart."
    ratio_of = "time"
    measures_time = True
    can_be_capped = True

    @property
    def unit(self) -> str:  # type: ignore[override]
        return "work" if self.counts_work else "s"

    @property
    def difference_unit(self) -> str:  # type: ignore[override]
        return self.unit

    @property
    def par(self) -> str:
        return f"PAR{self.penalty:g}"

    def check(self, space: Space, limit: Limit) -> None:
        if limit.cutoff is None:
            raise SettingError("objective", f"{self.name!r} needs a time_limit or a work_limit for each run.")

    def definition_fields(self, settings: Settings, limit: Limit) -> dict[str, Any]:
        if not self.can_be_capped:
            self._refuse(capping=settings.capping)
        self._refuse(clock=settings.clock)
        return {
            "limit": replace(limit, memory=settings.memory_limit),
            "penalty": settings.penalty or self.penalty,
            "capping": self.can_be_capped and settings.capping is not False,
        }

    def under(self, limit: Limit, penalty: float | None = None) -> Self:
        return replace(self, penalty=penalty or self.penalty, counts_work=limit.work is not None)

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        if outcome.cost is None:
            return outcome
        cutoff = limit.cutoff
        assert cutoff is not None
        time = self.time_to_solve(outcome, member)
        if time is not None and time < cutoff:
            return replace(outcome, cost=time, time=time, status="solved")
        if outcome.status == "capped" and outcome.time is not None and outcome.time < cutoff:
            return replace(outcome, cost=outcome.time)
        cost = (self.penalty + self.shortfall(outcome, member)) * cutoff
        spent = cutoff if outcome.time is None else min(outcome.time, cutoff)
        return replace(outcome, cost=cost, time=spent, status="timeout")

    def time_to_solve(self, outcome: Outcome, member: Member) -> float | None:
        """Return when the run succeeded, or None if it did not. Without a status, its cost is its time."""
        if not outcome.status:
            return outcome.cost
        return outcome.time if outcome.status == "solved" else None

    def shortfall(self, outcome: Outcome, member: Member) -> float:
        """Return how many cutoffs to add to a timeout's cost, so that near misses rank ahead of far ones."""
        return 0.0

    def worst_cost(self, limit: Limit) -> float:
        return self.penalty * (limit.cutoff or 0)

    def cost_name(self, reference: str) -> str:
        measure = "in units of work" if self.counts_work else "in seconds"
        return f"the {self.noun} {measure}, with a timeout as {self.penalty:g} times the limit ({self.par})"

    def explanation(self, reference: str) -> str:
        return f"A run that does not succeed within the limit counts as {self.penalty:g} times the limit."


class Runtime(TimeObjective):
    """The time until a solver ends, as it reports it or as it is measured."""

    noun = "runtime"

    def definition_fields(self, settings: Settings, limit: Limit) -> dict[str, Any]:
        if limit.work is not None and settings.clock in ("cpu", "wall"):
            raise SettingError("clock", "work can only be reported. Give a time_limit to measure seconds.")
        clock = "reported" if limit.work is not None else settings.clock or "auto"
        return super().definition_fields(
            settings.model_copy(update={"clock": None}), replace(limit, clock=clock)
        )


RUNTIME = Runtime("runtime")
