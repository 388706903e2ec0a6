"""Hands out runs to be made elsewhere, and takes their results. All its state is in the store.

A whole round of the race is planned and stored at once. So the race is the same whether one process asks
or many, and only the first ask of a round rebuilds the racer.
"""

import time
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tuner.core.errors import InputError
from tuner.core.target import Outcome, Params
from tuner.racing.interface import Request
from tuner.study.bound import BoundStudy
from tuner.study.layout import OPTUNA_FILE
from tuner.study.standings import restore_racer, save_standings
from tuner.study.store import IncumbentChange, Store, StoredRun

if TYPE_CHECKING:
    from tuner.racing.racer import Racer

_PLANNED, _HANDED_OUT, _BEGAN = "planned runs", "runs handed out", "first ask"


@dataclass(frozen=True)
class Run:
    """A run to make: the solver with ``params`` on ``instance``, with ``seed``."""

    id: int
    """From 1. It is all that ``tell`` needs, in any process."""
    params: Params
    instance: Any
    seed: int
    configuration: int
    time_limit: float | None
    work_limit: int | None


def has_planned_runs(store: Store) -> bool:
    return store.summary(_PLANNED) is not None


class RunQueue:
    """The caller holds the study's lock."""

    def __init__(self, study: BoundStudy, store: Store) -> None:
        self._study, self._store = study, store
        self._budget = study.definition.budget.runs or 0
        self._handed_out: int = store.summary(_HANDED_OUT) or 0
        self._planned = [Request(*row) for row in store.summary(_PLANNED) or []]
        self._told = store.finished_pairs()

    def ask(self) -> Run | None:
        if self._handed_out >= self._budget:
            return None
        if self._handed_out == len(self._planned):
            self._plan_a_round()
        if self._handed_out == len(self._planned):
            return None
        (run,) = self._runs([self._handed_out + 1])
        self._store.put_summary(_HANDED_OUT, run.id)
        return run

    def tell(self, id: int, returned: Outcome) -> None:
        if isinstance(id, bool) or not hasattr(id, "__index__") or not 1 <= id <= self._handed_out:
            raise InputError(f"{self._study.directory} has handed out no run with the id {id!r}.")
        request, definition = self._planned[id - 1], self._study.definition
        if self._is_told(request):
            raise InputError(f"The result of run {id} was told before, and stays as it was.")
        outcome = self._study.objective.score(returned, definition.train[request.instance], definition.limit)
        self._store.add_run(StoredRun(request, outcome, time.time() - self._store.summary(_BEGAN)), [])
        self._told.add((request.configuration, request.pair))
        if len(self._told) == self._handed_out >= self._budget:
            self._record(self._racer([]), finished=True)

    def outstanding(self) -> list[Run]:
        handed_out = enumerate(self._planned[: self._handed_out], 1)
        return self._runs([id for id, request in handed_out if not self._is_told(request)])

    def _is_told(self, request: Request) -> bool:
        return (request.configuration, request.pair) in self._told

    def _runs(self, ids: list[int]) -> list[Run]:
        definition, configurations = self._study.definition, self._store.configurations()
        requests = [self._planned[id - 1] for id in ids]
        payloads = self._study.payloads([definition.train[request.instance] for request in requests])
        return [
            Run(
                id,
                configurations[request.configuration - 1].params,
                payloads[definition.train[request.instance].key],
                request.seed,
                request.configuration,
                definition.limit.seconds,
                definition.limit.work,
            )
            for id, request in zip(ids, requests, strict=True)
        ]

    def _plan_a_round(self) -> None:
        pending = [request for request in self._planned if not self._is_told(request)]
        racer, known = self._racer(pending), len(self._store.configurations())
        requests = racer.ask_round()
        self._store.add_configurations(racer.configurations[known:])
        if not self._planned:
            self._store.put_summary(_BEGAN, time.time())
        self._planned += requests
        rows = [list(map(int, (r.configuration, r.pair, r.instance, r.seed))) for r in self._planned]
        self._store.put_summary(_PLANNED, rows)
        if self._told:
            self._record(racer, finished=not (pending or requests))

    def _racer(self, pending: list[Request]) -> "Racer":
        study, store = self._study, self._store
        budget = max(self._budget, len(self._told))
        return restore_racer(store, store.runs(), study.definition, study.space, budget, pending)

    def _record(self, racer: "Racer", finished: bool) -> None:
        from tuner.study.optuna_file import OptunaRecord

        study, store = self._study, self._store
        if finished:
            save_standings(store, racer, study.definition, finished=True)
        leader, changes = racer.incumbent(), store.incumbents()
        if leader and not (changes and changes[-1].configuration == leader.configuration.number):
            store.add_incumbent(
                IncumbentChange(len(self._told), leader.configuration.number, float(leader.cost))
            )
        if finished:
            path = study.directory / OPTUNA_FILE
            with closing(OptunaRecord(path, study.space, study.definition.name, racer)) as record:
                record.finish()
