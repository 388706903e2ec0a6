"""An objective: what a run costs, and how that cost is named and shown."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from tuner.core.target import TIME_PARAMETER, Limit, Outcome
from tuner.space import Space
from tuner.study.definition import Member
from tuner.study.settings import SettingError, Settings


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
    if_all_tie = "Harder instances, or the objective runtime, may tell them apart."
    failure_rule = (
        "A failed run counts at the study's failure_cost, or else at the highest cost of any run here. "
        "It is left out only where every configuration failed."
    )
    ratio_of = "cost"

    def check(self, space: Space, limit: Limit) -> None:
        """Refuse a study that cannot have this objective."""
        if self.time_parameter and self.time_parameter not in space:
            raise SettingError(
                "objective",
                f"{self.name!r} needs a numeric parameter named {self.time_parameter} in the space.",
            )

    def definition_fields(self, settings: Settings, limit: Limit) -> dict[str, Any]:
        """The ``limit``, ``penalty`` and ``capping`` of a study that has this objective."""
        self._refuse(penalty=settings.penalty, capping=settings.capping, clock=settings.clock)
        return {"limit": replace(limit, memory=settings.memory_limit)}

    def _refuse(self, **settings: object) -> None:
        for name, value in settings.items():
            if value:
                raise SettingError(name, f"has no meaning under the objective {self.name!r}.")

    def under(self, limit: Limit, penalty: float | None = None) -> Self:
        """This objective as it applies to runs with ``limit``."""
        return self

    def goal(self, member: Member) -> float | None:
        """The target's own cost at which a run on ``member`` has nothing left to gain."""
        return None

    def worst_cost(self, limit: Limit) -> float | None:
        """What a failed run is charged in a comparison, if anything."""
        return None

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        """What the target returned, with the cost that the race minimises."""
        return outcome

    def ratio(self, cost: float, best: float) -> float:
        """How many times worse ``cost`` is than the ``best`` on an instance; NaN if that has no meaning."""
        if cost == best or best > 0:
            return 1.0 if cost == best else cost / best
        return best / cost if cost < 0 else math.nan  # a negative cost is a value that is maximised

    def cost_name(self, reference: str) -> str:
        """Completes the sentence "Cost is ..."."""
        return "the target's cost"

    def explanation(self, reference: str) -> str:
        """For a caption."""
        return "Lower costs are better."


COST = Objective("final")
COST_AGAINST_TIME = Objective("time", TIME_PARAMETER)
