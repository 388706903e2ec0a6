"""An objective: what a run costs, and how that cost is named and shown."""

from dataclasses import dataclass

from tuner.core.target import TIME_PARAMETER, Limit, Outcome
from tuner.space import Space
from tuner.study.definition import Member
from tuner.study.settings import SettingError


@dataclass(frozen=True)
class Objective:
    """The cost as the target returns it. Subclasses derive theirs from the run.

    A ``reference`` says in words what costs are relative to, and is empty if they are absolute.
    """

    name: str
    time_parameter: str | None = None
    """The parameter that holds a run's time limit, if quality is traded against it."""

    noun = "cost"
    unit = ""
    difference_unit = ""
    failure_rule = "A failed run is a loss, and in no mean."

    def check(self, space: Space, limit: Limit) -> None:
        """Refuse a study that cannot have this objective."""
        if self.time_parameter and self.time_parameter not in space:
            raise SettingError(
                "objective",
                f"{self.name!r} needs a numeric parameter named {self.time_parameter} in the space.",
            )

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        """What the target returned, with the cost that the race minimises."""
        return outcome

    def cost_name(self, reference: str) -> str:
        """Completes the sentence "Cost is ..."."""
        return "the target's cost"

    def explanation(self, reference: str) -> str:
        """For a caption."""
        return "Lower costs are better."


COST = Objective("final")
COST_AGAINST_TIME = Objective("time", TIME_PARAMETER)
