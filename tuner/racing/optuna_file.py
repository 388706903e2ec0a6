"""The race as an Optuna study in an SQLite file, for optuna-dashboard and Optuna's own analyses.

Optuna creates the file. Trials are then written with plain SQL, because Optuna never revises a finished
trial, and needs 25 ms and a further 0.75 ms for each parameter to store one. The file is derived from the
racer; only trials that someone enqueued are read back.
"""

import json
import math
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import optuna
from optuna import distributions

from instances.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Params, Value
from tuner.racing.distributions import distribution_of, quiet_optuna
from tuner.racing.interface import Configuration, Standing
from tuner.racing.racer import Racer
from tuner.space import Numeric, Space


class OptunaRecord:
    """One trial for each configuration with a finished run, valued at its estimated mean cost.

    Trials are numbered from 0 in order of their first appearance. The user attributes ``configuration``,
    ``origin``, ``runs`` and ``failed_runs`` link them to the race.
    """

    def __init__(self, path: str | Path, space: Space, name: str) -> None:
        self._space = space
        self._distributions: dict[tuple[Any, ...], str] = {}
        self._trial_ids: dict[int, int] = {}
        self._written: dict[int, Standing] = {}
        self._enqueued: dict[int, Params | None] = {}
        """By the id of a waiting trial, its whole configuration; None if that is not in the space."""
        self._path = Path(path)
        if not self._path.exists():
            _create(self._path, name)
        self._database = sqlite3.connect(path, timeout=1)
        try:
            self._read_trial_ids()
        except sqlite3.DatabaseError as error:
            if not _is_busy(error):
                self._database.close()
                _create(self._path, name)
                self._database = sqlite3.connect(path, timeout=1)

    def sync(self, racer: Racer) -> None:
        """Bring the file up to date, in one transaction, and give the racer the trials that were enqueued.

        If a reader holds the file, the next call catches up.
        """
        standings = sorted(racer.standings(), key=lambda standing: standing.configuration.number)
        changed = [s for s in standings if self._written.get(s.configuration.number) != s]
        try:
            with self._database:
                self._read_trial_ids()
                waiting = self._waiting_trials(racer)
                for standing in changed:
                    self._write(standing, waiting)
                self._close_needless(waiting, standings)
        except sqlite3.DatabaseError as error:
            if not _is_busy(error):
                raise
        else:
            self._written.update((standing.configuration.number, standing) for standing in changed)

    def close(self) -> None:
        self._database.close()

    def _read_trial_ids(self) -> None:
        query = "SELECT value_json, trial_id FROM trial_user_attributes WHERE key = 'configuration'"
        self._trial_ids = {int(number): trial for number, trial in self._database.execute(query)}

    def _waiting_trials(self, racer: Racer) -> dict[int, Params | None]:
        query = (
            "SELECT trial_id, value_json FROM trials JOIN trial_system_attributes USING (trial_id) "
            "WHERE state = 'WAITING' AND key = 'fixed_params' ORDER BY trial_id"
        )
        rows = self._database.execute(query).fetchall()
        for trial, text in rows:
            if trial not in self._enqueued:
                try:
                    self._enqueued[trial] = params = self._space.complete(json.loads(text))
                    racer.enqueue(params)
                except InputError as error:
                    self._enqueued[trial] = None
                    notice(f"Warning: a trial enqueued in {self._path} is skipped: {error}")
        return {trial: self._enqueued[trial] for trial, _ in rows}

    def _close_needless(self, waiting: dict[int, Params | None], standings: list[Standing]) -> None:
        """Fail the waiting trials that are invalid, or that repeat another trial."""
        for trial, params in waiting.items():
            if params is None or any(standing.configuration.params == params for standing in standings):
                self._database.execute(
                    "UPDATE trials SET state = 'FAIL', datetime_start = ?1, datetime_complete = ?1 "
                    "WHERE trial_id = ?2 AND state = 'WAITING'",
                    (_now(), trial),
                )

    def _write(self, standing: Standing, waiting: dict[int, Params | None]) -> None:
        configuration, execute = standing.configuration, self._database.execute
        trial = self._trial_ids.get(configuration.number) or self._add_trial(configuration, waiting)
        finite = math.isfinite(standing.cost)
        before = self._written.get(configuration.number)
        counts = standing.runs, standing.failed, finite
        if before is None or (before.runs, before.failed, math.isfinite(before.cost)) != counts:
            execute(
                "UPDATE trials SET state = ? WHERE trial_id = ?", ("COMPLETE" if finite else "FAIL", trial)
            )
            self._set_attributes(trial, runs=standing.runs, failed_runs=standing.failed)
        if finite:
            execute(
                "INSERT INTO trial_values (trial_id, objective, value, value_type) "
                "VALUES (?, 0, ?, 'FINITE') "
                "ON CONFLICT (trial_id, objective) DO UPDATE SET value = excluded.value",
                (trial, standing.cost),
            )
        else:
            execute("DELETE FROM trial_values WHERE trial_id = ?", (trial,))

    def _add_trial(self, configuration: Configuration, waiting: dict[int, Params | None]) -> int:
        execute = self._database.execute
        trial = next(
            (trial for trial, params in waiting.items() if params == configuration.params), 0
        ) or int(
            execute(
                "INSERT INTO trials (number, study_id, state) "
                "SELECT count(*), 1, 'COMPLETE' FROM trials WHERE study_id = 1"
            ).lastrowid
            or 0
        )
        execute(
            "UPDATE trials SET datetime_start = ?1, datetime_complete = ?1 WHERE trial_id = ?2",
            (_now(), trial),
        )
        rows = []

        def note(parameter: Any) -> Value:
            value = configuration.params[parameter.name]
            stored = value if isinstance(parameter, Numeric) else parameter.values.index(value)
            rows.append((trial, parameter.name, float(stored), self._distribution(parameter)))
            return value

        self._space.build(note)
        self._database.executemany(
            "INSERT INTO trial_params (trial_id, param_name, param_value, distribution_json) "
            "VALUES (?, ?, ?, ?)",
            rows,
        )
        self._set_attributes(trial, configuration=configuration.number, origin=configuration.origin)
        return trial

    def _set_attributes(self, trial: int, **attributes: int | str) -> None:
        self._database.executemany(
            "INSERT OR REPLACE INTO trial_user_attributes (trial_id, key, value_json) VALUES (?, ?, ?)",
            [(trial, key, json.dumps(value)) for key, value in attributes.items()],
        )

    def _distribution(self, parameter: Any) -> str:
        key = parameter.name, getattr(parameter, "low", None), getattr(parameter, "high", None)
        if key not in self._distributions:
            self._distributions[key] = distributions.distribution_to_json(distribution_of(parameter))
        return self._distributions[key]


def _now() -> str:
    """As Optuna stores times: in UTC, without saying so."""
    return datetime.now(UTC).replace(tzinfo=None).isoformat(sep=" ", timespec="microseconds")


def _is_busy(error: sqlite3.DatabaseError) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))


def _create(path: Path, name: str) -> None:
    """Build the empty study in memory and move it into place, so a kill never leaves half a schema."""
    memory = sqlite3.connect(":memory:")
    with quiet_optuna():
        storage = optuna.storages.RDBStorage("sqlite://", engine_kwargs={"creator": lambda: memory})
        optuna.create_study(storage=storage, study_name=name, direction="minimize")
    draft = path.with_name(path.name + ".new")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as copy:
        memory.backup(copy)
    storage.remove_session()
    storage.engine.dispose()
    path.with_name(path.name + "-journal").unlink(missing_ok=True)
    draft.replace(path)
