"""The objectives of a knapsack study: final gap, anytime gap, time to best and time to proof."""

import math
from dataclasses import replace

from tuner.core.target import TIME_PARAMETER, Limit, Outcome
from tuner.dckp.gaps import WORST_GAP, Trace, gap, gap_trace, mean_gap
from tuner.dckp.members import KnapsackMember
from tuner.study.definition import Member
from tuner.study.objective import Objective
from tuner.study.time_objective import TimeObjective


class Gap(Objective):
    """The gap at the end of a run."""

    noun = "gap"
    unit = "%"
    difference_unit = "points"
    failure_rule = "A failed run has a gap of 100%."
    ratio_of = "profit"
    if_all_tie = "--objective time-to-best or time-to-proof may tell them apart."

    def worst_cost(self, limit: Limit) -> float:
        return WORST_GAP

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        if outcome.cost is None:
            return outcome
        reference = _reference(member)
        trace = gap_trace(outcome.trace, reference)
        return replace(
            outcome, cost=self._cost(gap(outcome.details["profit"], reference), trace, limit), trace=trace
        )

    def _cost(self, final_gap: float, trace: Trace, limit: Limit) -> float:
        return final_gap

    def ratio(self, cost: float, best: float) -> float:
        return (100 - best) / (100 - cost) if cost < 100 else math.inf

    def cost_name(self, reference: str) -> str:
        return f"the gap in % to {reference}"

    def explanation(self, reference: str) -> str:
        return f"A gap is the percentage by which a profit falls short of {reference}."


class AnytimeGap(Gap):
    """The gap averaged over the run's limit (the primal integral)."""

    noun = "anytime gap"

    def _cost(self, final_gap: float, trace: Trace, limit: Limit) -> float:
        return mean_gap(trace, limit.work or limit.seconds or 1)

    def cost_name(self, reference: str) -> str:
        return f"the gap, averaged over the run, in % to {reference}"

    def explanation(self, reference: str) -> str:
        return f"{super().explanation(reference)} The anytime gap is its average over a run."


class _KnapsackTime(TimeObjective):
    """A time objective that also records the gap over time, and ranks timeouts by their remaining gap."""

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        return replace(
            super().score(outcome, member, limit), trace=gap_trace(outcome.trace, _reference(member))
        )

    def shortfall(self, outcome: Outcome, member: Member) -> float:
        """Return ``gap / (gap + 1)``: below 1, and steepest at the small gaps of good configurations."""
        remaining = max(gap(outcome.details.get("profit", 0), self._profit_to_reach(outcome, member)), 0.0)
        return remaining / (remaining + 1)

    def _profit_to_reach(self, outcome: Outcome, member: Member) -> int:
        """Return the profit against which the remaining gap of an unfinished run is measured."""
        return _reference(member)


class TimeToBest(_KnapsackTime):
    """The time until the profit reaches the reference."""

    noun = "time to best"
    if_all_tie = "--objective time-to-proof may tell them apart."

    def goal(self, member: Member) -> float:
        return -float(_reference(member))

    def time_to_solve(self, outcome: Outcome, member: Member) -> float | None:
        if outcome.details.get("profit", -1) < _reference(member):
            return None
        return next((moment for moment, cost in outcome.trace if cost <= self.goal(member)), 0.0)

    def cost_name(self, reference: str) -> str:
        return f"{super().cost_name(reference)}; best is {reference}"

    def explanation(self, reference: str) -> str:
        return f"A run succeeds when its profit reaches {reference}. {super().explanation(reference)}"


class TimeToProof(_KnapsackTime):
    """The time until the profit is proved optimal."""

    noun = "time to proof"
    if_all_tie = "A longer limit, or --objective time-to-best, may tell them apart."

    def time_to_solve(self, outcome: Outcome, member: Member) -> float | None:
        return outcome.details.get("proved_at")

    def _profit_to_reach(self, outcome: Outcome, member: Member) -> int:
        return outcome.details.get("upper_bound") or _reference(member)

    def explanation(self, reference: str) -> str:
        return f"A run succeeds when it proves its profit optimal. {super().explanation(reference)}"


def _reference(member: Member) -> int:
    reference = KnapsackMember.of(member).reference
    assert reference is not None
    return reference


GAP = Gap("final")
TIME_TO_BEST = TimeToBest("time-to-best")
OBJECTIVES = (
    GAP,
    AnytimeGap("anytime"),
    Gap("time", TIME_PARAMETER),
    TIME_TO_BEST,
    TimeToProof("time-to-proof"),
)
