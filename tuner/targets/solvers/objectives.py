"""The objectives for instances that a solver cannot finish: its gap, or the value of its best solution."""

import math
from dataclasses import replace

from tuner.core.answer import Answer
from tuner.core.target import Limit, Outcome
from tuner.study.definition import Member
from tuner.study.objective import Objective

LARGEST_GAP = 100.0
NO_SOLUTION_GAP = 200.0


def gap_percent(answer: Answer) -> float:
    """Return 100 |value - bound| / max(|value|, |bound|), at most 100; or 200 without a solution."""
    if answer.is_solved or answer.upper <= answer.lower:
        return 0.0
    if answer.value is None:
        return NO_SOLUTION_GAP
    if math.isinf(answer.lower):
        return LARGEST_GAP
    return min(100 * (answer.upper - answer.lower) / max(abs(answer.upper), abs(answer.lower)), LARGEST_GAP)


class Gap(Objective):
    """The relative gap between the best solution and the dual bound at the time limit."""

    if_all_tie = "If every run closes the gap, use the objective runtime."

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        answer = Answer.of(outcome)
        return outcome if answer is None else replace(outcome, cost=gap_percent(answer))

    def cost_name(self, reference: str) -> str:
        return "the gap between solution and bound at the time limit, in percent"

    def explanation(self, reference: str) -> str:
        return f"Lower gaps are better. A run without a solution counts as {NO_SOLUTION_GAP:g}%."


class SolutionValue(Objective):
    """The objective value of the best solution at the time limit. A run without a solution fails."""

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        answer = Answer.of(outcome)
        if answer is None:
            return outcome
        if math.isinf(answer.upper):
            cause = f"the instance is {answer.status}" if answer.is_solved else "no solution within the limit"
            return replace(outcome, cost=None, error=cause)
        return replace(outcome, cost=answer.upper)

    def cost_name(self, reference: str) -> str:
        return "the objective value at the time limit, with the sign changed where it is maximised"


GAP = Gap("gap")
SOLUTION_VALUE = SolutionValue("final")
