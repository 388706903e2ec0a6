"""The state of the race. It is stored, so that a finished study keeps its winner in later releases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tuner.core.target import Outcome
from tuner.racing.interface import Request, Standing, elites_tie, pareto_front
from tuner.space import Space
from tuner.study.definition import Budget, Definition
from tuner.study.store import Store, StoredRun

if TYPE_CHECKING:
    from tuner.racing.racer import Racer

_SUMMARY = "standings"
_FACTS = "capped", "ruled_out", "unreliable", "promising", "ties_winner"
"""Stored apart from the rows, whose length release 1.0 relies on."""


@dataclass(frozen=True)
class Standings:
    """The ranking of a study's configurations, its Pareto front, and whether the race is over."""

    ranking: list[Standing]
    """Winner first. Configurations that only ever failed are left out, and it is empty if none may win."""
    front: list[Standing]
    """From the quickest to the best. It holds the winner, which is the best unless ``within`` is set."""
    finished: bool

    @property
    def elites_tie(self) -> bool:
        return elites_tie(self.ranking)

    @property
    def promising(self) -> Standing | None:
        """The configuration that is ahead of the winner, but on too few runs to replace it."""
        return next((standing for standing in self.ranking if standing.promising), None)

    @property
    def start_wins_for_lack_of_evidence(self) -> bool:
        """Whether the race is over, and a start kept first place against the challengers."""
        origins = [standing.configuration.origin for standing in self.ranking]
        return self.finished and origins[:1] == ["start"] and set(origins) != {"start"}

    def caveats(self, if_all_tie: str) -> list[str]:
        """List what anyone who uses the winner should know."""
        caveats = []
        if self.ranking and (winner := self.ranking[0]).unreliable:
            caveats.append(
                f"No configuration was free of failures: the best failed in {winner.failed} of its "
                f"{winner.runs} runs."
            )
        if late := self.promising:
            caveats.append(
                f"Configuration #{late.configuration.number} is ahead of the winner where both ran, but "
                "on too few complete runs to replace it."
            )
        if self.elites_tie:
            caveats.append(f"All the best configurations tie. {if_all_tie}".strip())
        elif self.start_wins_for_lack_of_evidence:
            caveats.append(
                "The start wins for lack of evidence: no other configuration was shown to be better over the "
                "training instances as a whole. A larger budget may find one."
            )
        return caveats


def race_result(request: Request, outcome: Outcome) -> tuple[Request, float, bool]:
    """Return the arguments of ``Racer.tell``."""
    return request, math.inf if outcome.cost is None else outcome.cost, outcome.status == "capped"


def restore_racer(
    store: Store,
    runs: Sequence[StoredRun],
    definition: Definition,
    space: Space,
    budget: int,
    pending: Sequence[Request] = (),
) -> "Racer":
    """Rebuild the racer from the stored configurations and ``runs``, with the ``pending`` ones in flight."""
    from tuner.racing.racer import Racer

    racer = Racer(
        space,
        [member.stratum for member in definition.train],
        starts=[start.params for start in definition.starts],
        budget=budget,
        seed=definition.seed,
        workers=definition.jobs,
        deterministic=definition.deterministic,
        block_size=definition.block_size,
        shuffle=definition.shuffle,
        time_parameter=definition.time_parameter,
        within=definition.within,
        cutoff=definition.cutoff,
        mean=definition.mean,
        capping=definition.capping,
        failure_cost=definition.failure_cost,
        configurations=store.configurations(),
        pending=pending,
        results=[race_result(run.request, run.outcome) for run in runs],
    )
    for number in sorted({run.request.configuration for run in runs if run.outcome.rejected}):
        racer.reject(number)
    return racer


def save_standings(store: Store, racer: "Racer", definition: Definition, finished: bool) -> Standings:
    """Rank the racer's configurations, store the result and return it."""
    current = _standings_of(racer, definition, finished)
    summary = {
        "runs": store.count_runs()[0],
        "budget": definition.budget.model_dump(),
        "finished": finished,
        "within": definition.within,
        "ranking": _to_rows(current.ranking),
        "front": _to_rows(current.front),
        "facts": {
            str(standing.configuration.number): facts
            for standing in current.ranking
            if (facts := {name: getattr(standing, name) for name in _FACTS if getattr(standing, name)})
        },
    }
    store.put_summary(_SUMMARY, summary)
    return current


def load_standings(store: Store, definition: Definition, space: Space) -> Standings:
    """Return the stored standings, or fresh ones if runs have come in since."""
    summary = store.summary(_SUMMARY)
    if summary and summary["runs"] == store.count_runs()[0] and summary.get("within") == definition.within:
        by_number = {configuration.number: configuration for configuration in store.configurations()}

        def standing(number: int, cost: float, runs: int, failed: int) -> Standing:
            # Release 1.0 stored no facts, and gave a configuration that was ruled out an infinite cost.
            facts = {"ruled_out": math.isinf(cost)} | summary.get("facts", {}).get(str(number), {})
            return Standing(by_number[number], cost, runs, failed, **facts)

        ranking, front = ([standing(*row) for row in summary[part]] for part in ("ranking", "front"))
        finished = summary["finished"] and Budget(**summary["budget"]) == definition.budget
        return _with_a_winner(ranking, front, definition, finished)
    runs = store.runs()
    if not runs:
        return Standings([], [], finished=False)
    racer = restore_racer(store, runs, definition, space, max(definition.budget.runs or 0, len(runs)))
    return _standings_of(racer, definition, finished=False)


def _standings_of(racer: "Racer", definition: Definition, finished: bool) -> Standings:
    ranking = [standing for standing in racer.ranking() if standing.runs > standing.failed]
    return _with_a_winner(ranking, racer.front() if definition.time_parameter else [], definition, finished)


def _with_a_winner(
    ranking: list[Standing], front: list[Standing], definition: Definition, finished: bool
) -> Standings:
    if not ranking or ranking[0].ruled_out or math.isinf(ranking[0].cost):
        return Standings([], [], finished)
    if definition.time_parameter and definition.within is None:
        front = pareto_front([ranking[0], *front], definition.time_parameter)
    return Standings(ranking, front, finished)


def _to_rows(standings: Sequence[Standing]) -> list[list[Any]]:
    return [[s.configuration.number, float(s.cost), int(s.runs), int(s.failed)] for s in standings]


def describe(standing: Standing, definition: Definition) -> dict[str, Any]:
    """Return a standing as JSON data, as ``status`` and an export show it."""
    configuration = standing.configuration
    return {
        "configuration": configuration.number,
        "origin": configuration.origin,
        "start": definition.start_name(configuration.params),
        "cost": standing.cost if math.isfinite(standing.cost) else None,
        "runs": standing.runs,
        "failed_runs": standing.failed,
        "params": dict(configuration.params),
    }
