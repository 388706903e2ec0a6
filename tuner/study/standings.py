"""The state of the race. It is stored, so that a finished study keeps its winner in later releases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tuner.core.target import Outcome
from tuner.racing.interface import Standing
from tuner.space import Space
from tuner.study.definition import Budget, Definition
from tuner.study.store import Store, StoredRun

if TYPE_CHECKING:
    from tuner.racing.racer import Racer

_SUMMARY = "standings"


@dataclass(frozen=True)
class Standings:
    ranking: list[Standing]
    """Best first; configurations that only ever failed are left out."""
    front: list[Standing]
    finished: bool


def race_cost(outcome: Outcome) -> float:
    return math.inf if outcome.cost is None else outcome.cost


def restore_racer(
    store: Store, runs: Sequence[StoredRun], definition: Definition, space: Space, budget: int
) -> "Racer":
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
        configurations=store.configurations(),
        results=[(run.request, race_cost(run.outcome)) for run in runs],
    )
    for number in sorted({run.request.configuration for run in runs if run.outcome.rejected}):
        racer.reject(number)
    return racer


def save_standings(store: Store, racer: "Racer", definition: Definition, finished: bool) -> None:
    current = _standings_of(racer, definition, finished)
    summary = {
        "runs": store.count_runs()[0],
        "budget": definition.budget.model_dump(),
        "finished": finished,
        "ranking": _to_rows(current.ranking),
        "front": _to_rows(current.front),
    }
    store.put_summary(_SUMMARY, summary)


def load_standings(store: Store, definition: Definition, space: Space) -> Standings:
    """The stored standings, or fresh ones if runs have come in since."""
    summary = store.summary(_SUMMARY)
    if summary and summary["runs"] == store.count_runs()[0]:
        by_number = {configuration.number: configuration for configuration in store.configurations()}
        ranking, front = (
            [Standing(by_number[number], *rest) for number, *rest in summary[part]]
            for part in ("ranking", "front")
        )
        finished = summary["finished"] and Budget(**summary["budget"]) == definition.budget
        return Standings(ranking, front, finished)
    runs = store.runs()
    if not runs:
        return Standings([], [], finished=False)
    racer = restore_racer(store, runs, definition, space, max(definition.budget.runs or 0, len(runs)))
    return _standings_of(racer, definition, finished=False)


def _standings_of(racer: "Racer", definition: Definition, finished: bool) -> Standings:
    ranking = [standing for standing in racer.ranking() if standing.runs > standing.failed]
    return Standings(ranking, racer.front() if definition.time_parameter else [], finished)


def _to_rows(standings: Sequence[Standing]) -> list[list[Any]]:
    return [[s.configuration.number, float(s.cost), int(s.runs), int(s.failed)] for s in standings]
