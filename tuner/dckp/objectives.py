"""The objectives of a knapsack study: final gap, anytime gap, time to best and time to proof."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from instances.best_known import read_best_known
from instances.collection import NamedInstance
from instances.packing import unpack
from instances.units import plain
from tuner.core.paths import Paths
from tuner.core.target import Limit, Outcome, Payloads
from tuner.dckp import references
from tuner.dckp.certificates import is_new_record, keep_new_record
from tuner.dckp.gaps import WORST_GAP, Trace, gap, gap_trace, mean_gap
from tuner.dckp.members import KnapsackMember, tell_missing_values
from tuner.study.definition import Definition, Member
from tuner.study.objective import Objective
from tuner.study.observation import Observation
from tuner.study.time_objective import TimeObjective


class _KnapsackObjective(Objective):
    """An objective whose costs are relative to a reference profit of each instance."""

    def training_references(self, definition: Definition, payloads: Payloads) -> list[Member]:
        members = list(map(KnapsackMember.of, definition.train))
        return list(references.with_references(members, payloads, definition))

    def validation_references(
        self, members: Sequence[Member], payloads: Payloads, definition: Definition, file: Paths | None
    ) -> list[Member]:
        stored = {m.key: m.best_known for m in map(KnapsackMember.of, definition.train + definition.held_out)}
        table = None if file is None else read_best_known(file)

        def value(member: KnapsackMember) -> int | None:
            if table is not None:
                named = NamedInstance(member.name, member.family, "", unpack(payloads[member.key]))
                if known := table.lookup(named):
                    return known.value
            return stored.get(member.key)

        valued = [m.model_copy(update={"best_known": value(m)}) for m in map(KnapsackMember.of, members)]
        if file is not None:
            tell_missing_values(valued, file)
        if references.is_goal(definition):
            valued = references.with_references(valued, payloads, definition)
        return list(valued)

    def reference_name(self, definition: Definition) -> str:
        return references.reference_name(list(map(KnapsackMember.of, definition.train)), definition)

    def reference_columns(self, member: Member) -> dict[str, str | int | None]:
        known = KnapsackMember.of(member)
        value = None if known.best_known is None else plain(known.units.profit(known.best_known))
        return {"Family": known.family, "Best known": str(value) if isinstance(value, float) else value}

    def keep_record(self, directory: Path, member: Member, outcome: Outcome) -> None:
        keep_new_record(directory, KnapsackMember.of(member), outcome)

    def observe(
        self, member: Member, outcomes: Mapping[tuple[str, int], Outcome], limit: Limit
    ) -> list[Observation]:
        """Score the runs against the best known profit or, without one, against the best of these runs."""
        known = KnapsackMember.of(member)
        profits = [outcome.details.get("profit", 0) for outcome in outcomes.values()]
        reference = max(profits) if known.best_known is None else known.best_known
        if self.name != references.TIME_TO_BEST:
            known = known.model_copy(update={"reference": reference})
        observations = []
        for ((config, seed), outcome), profit in zip(outcomes.items(), profits, strict=True):
            scored = self.score(outcome, known, limit)
            # The gap that a timeout leaves guides the search, but is no part of the penalised mean.
            is_lost = scored.cost is None or scored.status == "timeout"
            observations.append(
                Observation(
                    config,
                    known.name,
                    known.key,
                    seed,
                    cost=self.worst_cost(limit) if is_lost else scored.cost,
                    gap=WORST_GAP if scored.cost is None else gap(profit, reference),
                    seconds=scored.seconds,
                    hit=None if known.best_known is None else profit >= known.best_known,
                    new_record=is_new_record(known, outcome),
                    size=known.size,
                    density=known.density,
                    trace=scored.trace,
                    error=scored.error,
                    solved=scored.status == "solved" if self.measures_time else None,
                )
            )
        return observations


class Gap(_KnapsackObjective):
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


class _KnapsackTime(TimeObjective, _KnapsackObjective):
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
TIME_TO_BEST = TimeToBest(references.TIME_TO_BEST)
OBJECTIVES = (
    GAP,
    AnytimeGap("anytime"),
    Gap("time", tunes_limit=True),
    TIME_TO_BEST,
    TimeToProof("time-to-proof"),
)
