"""An objective: what a run costs, and how that cost is named and shown."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from tuner.core.errors import InputError
from tuner.core.paths import Paths
from tuner.core.target import Limit, Outcome, Payloads
from tuner.space import Space
from tuner.study.definition import Definition, Member
from tuner.study.observation import Observation, percent_above
from tuner.study.settings import SettingError, Settings
from tuner.study.tuned_limit import limit_parameter


@dataclass(frozen=True)
class Objective:
    """Takes the cost as the target returns it. Subclasses derive theirs from the run's outcome.

    Costs may be relative to a reference value of each instance, as a gap is to the best known profit. An
    argument ``reference`` is the result of ``reference_name``.
    """

    name: str
    tunes_limit: bool = False
    """Whether the limit of a run is a parameter, against which quality is traded."""

    noun = "cost"
    unit = ""
    difference_unit = ""
    if_all_tie = "Harder instances, or the objective runtime, may tell them apart."
    failure_rule = (
        "A failed run counts at the study's failure_cost, or else at the highest cost of any run here. "
        "It is left out only where every configuration failed."
    )
    ratio_of = "cost"
    measures_time = False

    def check(self, space: Space, limit: Limit) -> None:
        """Refuse a study that cannot have this objective."""
        if self.tunes_limit and not limit_parameter(space):
            raise SettingError(
                "objective",
                f"{self.name!r} needs a time_limit or a work_limit to tune, as a setting or in the space.",
            )

    def definition_fields(self, settings: Settings, limit: Limit) -> dict[str, Any]:
        """Return the ``limit``, ``penalty`` and ``capping`` of a study that has this objective."""
        self._refuse(penalty=settings.penalty, capping=settings.capping, clock=settings.clock)
        return {"limit": replace(limit, memory=settings.memory_limit)}

    def _refuse(self, **settings: object) -> None:
        for name, value in settings.items():
            if value:
                raise SettingError(name, f"has no meaning under the objective {self.name!r}.")

    def under(self, limit: Limit, penalty: float | None = None) -> Self:
        """Return this objective as it applies to runs with ``limit``."""
        return self

    def goal(self, member: Member) -> float | None:
        """Return the target's own cost at which a run on ``member`` has nothing left to gain."""
        return None

    def worst_cost(self, limit: Limit) -> float | None:
        """Return what a failed run is charged in a comparison, if anything."""
        return None

    def score(self, outcome: Outcome, member: Member, limit: Limit) -> Outcome:
        """Return the outcome with the cost that the race minimises in place of the target's own."""
        return outcome

    def observe(
        self, member: Member, outcomes: Mapping[tuple[str, int], Outcome], limit: Limit
    ) -> list[Observation]:
        """Score the runs of a comparison on one instance, given by the configuration's name and the seed."""
        scored = {run: self.score(outcome, member, limit) for run, outcome in outcomes.items()}
        costs = [self.worst_cost(limit) if o.cost is None else o.cost for o in scored.values()]
        best = min((cost for cost in costs if cost is not None), default=math.nan)
        return [
            Observation(
                config,
                member.name,
                member.key,
                seed,
                cost,
                percent_above(cost, best),
                outcome.seconds,
                error=outcome.error,
                solved=outcome.status == "solved" if self.measures_time else None,
            )
            for ((config, seed), outcome), cost in zip(scored.items(), costs, strict=True)
        ]

    def training_references(self, definition: Definition, payloads: Payloads) -> list[Member]:
        """Return the training instances of a new study, with their reference values."""
        return definition.train

    def validation_references(
        self, members: Sequence[Member], payloads: Payloads, definition: Definition, file: Paths | None
    ) -> list[Member]:
        """Return instances to validate on, with reference values from the study or the user's ``file``."""
        if file is not None:
            raise InputError("best_known: cannot be set for a solver of your own.")
        return list(members)

    def reference_name(self, definition: Definition) -> str:
        """Say in words what the training costs are relative to. It is empty if they are absolute."""
        return ""

    def reference_columns(self, member: Member) -> dict[str, str | int | None]:
        """Return further columns for a report's table of instances."""
        return {}

    def keep_record(self, directory: Path, member: Member, outcome: Outcome) -> None:
        """Save a result that beats the instance's best known value in the study's ``directory``."""

    def ratio(self, cost: float, best: float) -> float:
        """Return how many times worse ``cost`` is than an instance's ``best``, or NaN if meaningless."""
        if cost == best or best > 0:
            return 1.0 if cost == best else cost / best
        return best / cost if cost < 0 else math.nan  # a negative cost is a value that is maximised

    def cost_name(self, reference: str) -> str:
        """Complete the sentence "Cost is ..."."""
        return "the target's cost"

    def explanation(self, reference: str) -> str:
        """Explain the cost in a sentence, for a caption."""
        return "Lower costs are better."


COST = Objective("final")
COST_AGAINST_TIME = Objective("time", tunes_limit=True)
