"""Drives a study's race by ask and tell, from any number of processes.

A whole round of the race is planned at once, and waits in the store's queue. So the race is the same whether
one process asks or many, and only the first ask of a round rebuilds the racer.
"""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome
from tuner.study.race import Race
from tuner.study.store import Store

_FIRST_ASK = "first ask"


class RunQueue:
    """Hands out the runs of a race, and takes their results. The caller holds the study's lock."""

    def __init__(
        self, directory: Path, store: Store, new_race: Callable[[], Race], budget: int, maximizes: bool
    ) -> None:
        self._directory, self._store, self._new_race, self._budget = directory, store, new_race, budget
        self._maximizes = maximizes

    def ask(self) -> dict[int, Job]:
        """Return the next run by its id, or nothing if the race waits for a result or is over."""
        store, race = self._store, self._new_race()
        if store.last_handed_out() >= self._budget:
            return {}
        if not store.queued("planned", most=1):
            if store.summary(_FIRST_ASK) is None:
                store.put_summary(_FIRST_ASK, time.time())
            store.enqueue(race.ask_round())
        for run_id, request in store.queued("planned", most=1).items():
            store.mark_handed_out(run_id)
            return {run_id: race.job(request)}
        self._finish_if_all_are_told()
        return {}

    def tell(self, run_id: int, read_result: Callable[[Job], Outcome]) -> None:
        """Store the outcome that ``read_result`` makes of what the user told about a run."""
        store, race = self._store, self._new_race()
        last = store.last_handed_out()
        if isinstance(run_id, bool) or not hasattr(run_id, "__index__") or not 1 <= run_id <= last:
            raise InputError(f"{self._directory} has handed out no run with the id {run_id!r}.")
        run_id = int(run_id)
        request = store.queued("outstanding", first_id=run_id, most=1).get(run_id)
        if request is None:
            raise InputError(f"The result of run {run_id} was told before, and cannot be replaced.")
        elapsed = time.time() - store.summary(_FIRST_ASK)
        started = store.handed_out_at(run_id) or time.time()
        race.store_result(request, read_result(race.job(request)), elapsed, started, run_id)
        if last >= self._budget:
            self._finish_if_all_are_told()

    def outstanding(self) -> dict[int, Job]:
        """Return the runs that were handed out and not yet told, by their ids."""
        race = self._new_race()
        return {run_id: race.job(request) for run_id, request in self._store.queued("outstanding").items()}

    def _finish_if_all_are_told(self) -> None:
        if not self._store.queued("outstanding", most=1):
            race = self._new_race()
            with closing(race.optuna_record(self._maximizes)) as record:
                race.finish(record)
            race.note_incumbent()
