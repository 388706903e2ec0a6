"""The race as an Optuna study in an SQLite file, for optuna-dashboard and Optuna's own analyses.

Optuna creates the file. Trials are then written with plain SQL, because Optuna never revises a finished
trial and needs tens of milliseconds to store one. The file is derived from the racer and never read back.
"""

import json
import math
import sqlite3
from datetime import datetime
from pathlib import Path
from typing import Any

import optuna
from optuna import distributions

from tuner.core.target import Value
from tuner.racing.interface import Configuration, Standing
from tuner.racing.racer import Racer
from tuner.racing.tpe import quiet_optuna
from tuner.space import Integer, Numeric, Real, Space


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
        path = Path(path)
        if not path.exists():
            _create(path, name)
        self._database = sqlite3.connect(path, timeout=1)
        try:
            self._read_trial_ids()
        except sqlite3.DatabaseError:
            self._database.close()
            _create(path, name)
            self._database = sqlite3.connect(path, timeout=1)

    def sync(self, racer: Racer) -> None:
        """Bring the file up to date, in one transaction. If a reader holds it, the next call catches up."""
        standings = sorted(racer.standings(), key=lambda standing: standing.configuration.number)
        changed = [s for s in standings if self._written.get(s.configuration.number) != s]
        known = dict(self._trial_ids)
        try:
            with self._database:
                for standing in changed:
                    self._write(standing)
        except BaseException as error:
            self._trial_ids = known
            if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
                raise
        else:
            self._written.update((standing.configuration.number, standing) for standing in changed)

    def close(self) -> None:
        self._database.close()

    def _read_trial_ids(self) -> None:
        query = "SELECT value_json, trial_id FROM trial_user_attributes WHERE key = 'configuration'"
        self._trial_ids = {int(number): trial for number, trial in self._database.execute(query)}

    def _write(self, standing: Standing) -> None:
        configuration, execute = standing.configuration, self._database.execute
        trial = self._trial_ids.get(configuration.number) or self._add_trial(configuration)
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

    def _add_trial(self, configuration: Configuration) -> int:
        trial = self._trial_ids[configuration.number] = len(self._trial_ids) + 1
        now = datetime.now().isoformat(sep=" ", timespec="microseconds")
        self._database.execute(
            "INSERT INTO trials (trial_id, number, study_id, state, datetime_start, datetime_complete) "
            "VALUES (?, ?, 1, 'COMPLETE', ?, ?)",
            (trial, trial - 1, now, now),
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
            self._distributions[key] = distributions.distribution_to_json(_distribution_of(parameter))
        return self._distributions[key]


def _distribution_of(parameter: Any) -> distributions.BaseDistribution:
    if isinstance(parameter, Integer):
        return distributions.IntDistribution(
            int(parameter.low), int(parameter.high), log=parameter.log, step=int(parameter.step or 1)
        )
    if isinstance(parameter, Real):
        return distributions.FloatDistribution(
            float(parameter.low), float(parameter.high), log=parameter.log, step=parameter.step
        )
    return distributions.CategoricalDistribution(parameter.values)


def _create(path: Path, name: str) -> None:
    """Build the empty study in memory and move it into place, so a kill never leaves half a schema."""
    memory = sqlite3.connect(":memory:")
    with quiet_optuna():
        storage = optuna.storages.RDBStorage("sqlite://", engine_kwargs={"creator": lambda: memory})
        optuna.create_study(storage=storage, study_name=name, direction="minimize")
    draft = path.with_name(path.name + ".new")
    draft.write_bytes(memory.serialize())
    storage.remove_session()
    storage.engine.dispose()
    path.with_name(path.name + "-journal").unlink(missing_ok=True)
    draft.replace(path)
