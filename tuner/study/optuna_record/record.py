"""Keeps the Optuna studies of a race up to date, and races the trials that are enqueued in them."""

import math
import os
import uuid
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Params
from tuner.racing.interface import Standing, pareto_front
from tuner.racing.racer import Racer
from tuner.space import Space
from tuner.study.definition import Definition
from tuner.study.layout import OPTUNA_FILE
from tuner.study.optuna_record.trials import Snapshot, TrialMaker, request_text
from tuner.study.standings import Standings
from tuner.study.store import Store

if TYPE_CHECKING:
    from tuner.study.optuna_record.follower import Enqueued, Follower

SWITCH = "DCKP_TUNER_OPTUNA_FILE"
"""The environment variable whose value 0 leaves the file unwritten."""
_RACE_ID = "id in Optuna storages"


class OptunaRecord:
    """One trial for each configuration, in the study's own file and in the user's ``storage``, if any.

    Raises:
        InputError: If the user's storage cannot be used. Later faults only bring warnings.
    """

    def __init__(
        self,
        directory: Path,
        definition: Definition,
        space: Space,
        racer: Racer,
        store: Store,
        maximizes: bool,
        storage: Any = None,
    ) -> None:
        self._space, self._racer, self._store = space, racer, store
        self._time_parameter = definition.time_parameter
        self._followers: list[Follower] = []
        self._enqueued: dict[str, Params | None] = {}
        """The configuration that each enqueued trial asks for, by ``request_text``. None if it is invalid."""
        if storage is None and store.summary(_RACE_ID):
            notice(
                "Note: this study was also kept in an Optuna storage. Pass --storage again to update that."
            )
        has_file = os.environ.get(SWITCH) != "0"
        if storage is None and not has_file:
            return
        from tuner.study.optuna_record import follower  # SQLAlchemy is slow to import

        self._maker = maker = TrialMaker(space, maximizes, definition.time_parameter)
        if storage is not None:
            self._follow(*follower.Follower.of_storage(storage, maker, definition.name, self._race_id()))
        if has_file:
            self._follow(*follower.Follower.of_file(directory / OPTUNA_FILE, maker, definition.name))

    def poll(self) -> None:
        """Now and then, start to write the current estimates, and give the racer what was enqueued."""
        for follower in self._followers:
            self._take_in(follower.poll(self._current_snapshot))

    def finish(self, standings: Standings) -> None:
        """Write the final ``standings``, and wait for that."""
        for follower in self._followers:
            follower.finish(partial(self._final_snapshot, standings))

    def close(self) -> None:
        for follower in self._followers:
            follower.close()

    def _follow(self, follower: "Follower", enqueued: "Enqueued") -> None:
        self._followers.append(follower)
        self._take_in(enqueued)

    def _race_id(self) -> str:
        if not (race_id := self._store.summary(_RACE_ID)):
            self._store.put_summary(_RACE_ID, race_id := uuid.uuid4().hex)
        return race_id

    def _take_in(self, enqueued: "Enqueued") -> None:
        for values in enqueued:
            if (text := request_text(values)) not in self._enqueued:
                try:
                    self._enqueued[text] = params = self._space.complete(values)
                except InputError as error:
                    self._enqueued[text] = None
                    notice(f"Warning: a trial that was enqueued through Optuna is skipped: {error}")
                else:
                    self._racer.enqueue(params)

    def _current_snapshot(self) -> Snapshot:
        # A configuration that entered in this round has no finite estimate yet, although it has not failed.
        standings = [
            standing
            for standing in self._racer.standings()
            if math.isfinite(standing.cost) or standing.ruled_out or standing.failed == standing.runs > 0
        ]
        best = [leader for leader in standings[:1] if leader.runs > leader.failed and not leader.ruled_out]
        if best and self._time_parameter:
            best = pareto_front([s for s in standings if not s.ruled_out], self._time_parameter)
        return self._snapshot(standings, best, is_final=False)

    def _final_snapshot(self, final: Standings, enqueued: "Enqueued") -> Snapshot:
        self._take_in(enqueued)
        return self._snapshot(self._racer.ranking(), final.front or final.ranking[:1], is_final=True)

    def _snapshot(self, standings: Sequence[Standing], best: Sequence[Standing], is_final: bool) -> Snapshot:
        """A configuration without a result is left out at the end, or if it waits as an enqueued trial."""
        ranked, wishes = {standing.configuration.number for standing in standings}, self._enqueued
        shown = [
            entry
            for entry in self._racer.configurations
            if entry.number in ranked or not (is_final or entry.params in wishes.values())
        ]
        trials = self._maker.trials(shown, standings, best, self._store.periods())
        keys = {text: t.key for text, params in wishes.items() for t in trials if t.params == params}
        dismissed = frozenset(text for text, params in wishes.items() if params is None)
        return Snapshot(trials, is_final, dismissed, keys)
