"""What a knapsack run can be made to cost."""

from dataclasses import replace

from tuner.core.target import TIME_PARAMETER, Limit, Outcome
from tuner.dckp.gaps import Trace, gap, gap_trace, mean_gap
from tuner.dckp.members import KnapsackMember
from tuner.study.definition import Member
from tuner.study.objective import Objective


class Gap(Objective):
    """The gap at the end of a run."""

    noun = "gap"
    unit = "%"
    difference_unit = "points"
    failure_rule = "A failed run has a gap of 100%."

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        if outcome.cost is None:
            return outcome
        reference = KnapsackMember.of(member).reference
        assert reference is not None
        trace = gap_trace(outcome.trace, reference)
        return replace(
            outcome, cost=self._cost(gap(outcome.details["profit"], reference), trace, limit), trace=trace
        )

    def _cost(self, final_gap: float, trace: Trace, limit: Limit) -> float:
        return final_gap

    def cost_name(self, reference: str) -> str:
        return f"the gap in % to {reference}"

    def explanation(self, reference: str) -> str:
        return f"A gap is the percentage by which a profit falls short of {reference}."


class AnytimeGap(Gap):
    """The mean gap during a run."""

    noun = "anytime gap"

    def _cost(self, final_gap: float, trace: Trace, limit: Limit) -> float:
        return mean_gap(trace, limit.work or limit.seconds or 1)

    def cost_name(self, reference: str) -> str:
        return f"the gap, averaged over the run, in % to {reference}"

    def explanation(self, reference: str) -> str:
        return f"{super().explanation(reference)} The anytime gap is its average over a run."


GAP = Gap("final")
OBJECTIVES = GAP, AnytimeGap("anytime"), Gap("time", TIME_PARAMETER)
