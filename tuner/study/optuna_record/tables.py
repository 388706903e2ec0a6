"""Writes trials straight into the tables of an Optuna database, which Optuna itself has created.

Optuna's own methods take about a millisecond for each parameter, and never revise a finished trial. This
module does in one transaction what they would do, for the versions of the schema that it knows.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from optuna.distributions import BaseDistribution, distribution_to_json
from optuna.storages import BaseStorage, RDBStorage
from sqlalchemy import Connection, MetaData, bindparam, func, select

from tuner.study.optuna_record.trials import KEY, LINKS, Snapshot, Trial, TrialMaker, request_text

KNOWN_SCHEMAS = frozenset({"v3.2.0.a"})
ROWS_PER_STATEMENT = 5000
SQLITE_ROWS_PER_INSERT = 240
"""Older versions of SQLite take at most 999 values in a statement."""

_PARTS_OF_A_TRIAL = (
    "trial_params",
    "trial_values",
    "trial_user_attributes",
    "trial_system_attributes",
    "trial_intermediate_values",
    "trial_heartbeats",
)


def has_known_tables(storage: BaseStorage) -> bool:
    return isinstance(storage, RDBStorage) and storage.get_current_version() in KNOWN_SCHEMAS


class TableWriter:
    """Revises a study's trials in place, so that they keep their ids, and what users have added to them.

    Args:
        on_progress: Called whenever the database has answered.
    """

    def __init__(self, storage: RDBStorage, maker: TrialMaker, on_progress: Callable[[], None]) -> None:
        self._engine, self._maker, self._on_progress = storage.engine, maker, on_progress
        metadata = MetaData()
        metadata.reflect(self._engine, only=["studies", "study_directions", "trials", *_PARTS_OF_A_TRIAL])
        self._tables = metadata.tables
        self._last_distributions: dict[str, tuple[BaseDistribution, str]] = {}
        """By parameter, its latest distribution with that one's JSON. Most parameters have only one."""

    def write(self, study_id: int, snapshot: Snapshot) -> int:
        """Bring the study up to date, and return its id.

        1. Lock the study, as Optuna does before it numbers a trial.
        2. Delete the race's outdated trials. Give a new trial the row that enqueued it, or else a new row.
        3. Store the parameters of the new trials, and the results of all.
        """
        studies = self._tables["studies"]
        with self._engine.begin() as db:
            lock = studies.update().where(studies.c.study_id == study_id)
            if not db.execute(lock.values(study_name=studies.c.study_name)).rowcount:
                raise KeyError("the study was deleted")
            self._set_directions(db, study_id)
            stored, enqueued = self._sort_out(db, study_id, snapshot)
            new = [trial for trial in snapshot.trials if trial.key not in stored]
            ids = stored | enqueued
            ids |= self._add_rows(db, study_id, [trial.key for trial in new if trial.key not in ids])
            self._insert(db, "trial_params", (row for t in new for row in self._param_rows(ids[t.key], t)))
            keys = ({"trial_id": ids[t.key], "key": KEY, "value_json": json.dumps(t.key)} for t in new)
            self._insert(db, "trial_system_attributes", keys)
            self._set_results(db, {ids[trial.key]: trial for trial in snapshot.trials})
        return study_id

    def _set_directions(self, db: Connection, study_id: int) -> None:
        """Earlier releases gave every study the one direction "minimize"."""
        table = self._tables["study_directions"]
        db.execute(table.delete().where(table.c.study_id == study_id))
        directions = enumerate(self._maker.directions)
        self._insert(
            db,
            table.name,
            ({"study_id": study_id, "objective": n, "direction": d.name} for n, d in directions),
        )

    def _sort_out(
        self, db: Connection, study_id: int, snapshot: Snapshot
    ) -> tuple[dict[str, int], dict[str, int]]:
        """Delete what is outdated. Return, by key, the ids of stored trials and of rows that wait for one."""
        wanted = {trial.key for trial in snapshot.trials}
        keys = self._attributes(db, study_id, "trial_system_attributes", KEY)
        stored = {key: trial_id for trial_id, key in keys.items() if key in wanted}
        of_race = self._attributes(db, study_id, "trial_user_attributes", "failed_runs").keys()
        enqueued: dict[str, int] = {}
        settled = set()
        waiting = self._attributes(db, study_id, "trial_system_attributes", "fixed_params", "WAITING")
        for trial_id, fixed_params in waiting.items():
            if snapshot.settles(fixed_params):
                settled.add(trial_id)
                if (key := snapshot.keys_of_enqueued.get(request_text(fixed_params))) and key not in stored:
                    enqueued.setdefault(key, trial_id)
        if outdated := list((of_race | settled) - {*stored.values(), *enqueued.values()}):
            for name in *_PARTS_OF_A_TRIAL, "trials":
                self._delete(db, name, outdated)
            numbers = [{"id": i, "number": n} for n, i in enumerate(self._trial_ids(db, study_id))]
            self._update_trials(db, numbers)
        return stored, enqueued

    def _attributes(
        self, db: Connection, study_id: int, name: str, key: str, state: str = ""
    ) -> dict[int, Any]:
        """Return one attribute of the study's trials, or of those in a ``state``, by the trial's id."""
        trials, table = self._tables["trials"], self._tables[name]
        query = select(table.c.trial_id, table.c.value_json).join(trials).order_by(table.c.trial_id)
        query = query.where(trials.c.study_id == study_id, table.c["key"] == key)
        rows = db.execute(query.where(trials.c.state == state) if state else query)
        return {trial_id: json.loads(text) for trial_id, text in rows}

    def _trial_ids(self, db: Connection, study_id: int) -> list[int]:
        trials = self._tables["trials"]
        query = select(trials.c.trial_id).where(trials.c.study_id == study_id)
        return list(db.scalars(query.order_by(trials.c.trial_id)))

    def _add_rows(self, db: Connection, study_id: int, keys: Sequence[str]) -> dict[str, int]:
        trials = self._tables["trials"]
        count = db.scalar(select(func.count()).where(trials.c.study_id == study_id)) or 0
        numbers = range(count, count + len(keys))
        self._insert(db, "trials", ({"study_id": study_id, "number": n, "state": "RUNNING"} for n in numbers))
        return dict(zip(keys, self._trial_ids(db, study_id)[count:], strict=True))

    def _param_rows(self, trial_id: int, trial: Trial) -> Iterable[dict[str, Any]]:
        last = self._last_distributions
        for name, distribution in self._maker.distributions(trial.params).items():
            if name not in last or last[name][0] is not distribution:
                last[name] = distribution, distribution_to_json(distribution)
            yield {
                "trial_id": trial_id,
                "param_name": name,
                "param_value": distribution.to_internal_repr(trial.params[name]),
                "distribution_json": last[name][1],
            }

    def _set_results(self, db: Connection, trials: dict[int, Trial]) -> None:
        states, values, links = [], [], []
        for trial_id, trial in trials.items():
            period = {"datetime_start": _utc(trial.start), "datetime_complete": _utc(trial.end)}
            states.append({"id": trial_id, "state": trial.state.name, **period})
            for objective, value in enumerate(trial.values or ()):
                row = {"trial_id": trial_id, "objective": objective, "value": value, "value_type": "FINITE"}
                values.append(row)
            for key, link in trial.user_attrs.items():
                links.append({"trial_id": trial_id, "key": key, "value_json": json.dumps(link)})
        self._update_trials(db, states)
        self._delete(db, "trial_values", list(trials))
        self._insert(db, "trial_values", values)
        attributes = self._tables["trial_user_attributes"]
        self._delete(db, attributes.name, list(trials), attributes.c["key"].in_(LINKS))
        self._insert(db, attributes.name, links)

    def _insert(self, db: Connection, name: str, rows: Iterable[dict[str, Any]]) -> None:
        if db.dialect.name != "sqlite":
            for batch in self._batches(rows):
                db.execute(self._tables[name].insert(), batch)
            return
        for batch in self._batches(rows, SQLITE_ROWS_PER_INSERT):  # SQLAlchemy would send them one by one
            columns, marks = ", ".join(batch[0]), f"({', '.join('?' * len(batch[0]))})"
            statement = f"INSERT INTO {name} ({columns}) VALUES {', '.join(len(batch) * [marks])}"
            db.exec_driver_sql(statement, tuple(value for row in batch for value in row.values()))

    def _update_trials(self, db: Connection, rows: Iterable[dict[str, Any]]) -> None:
        trials = self._tables["trials"]
        for batch in self._batches(rows, ROWS_PER_STATEMENT // 10):  # some drivers send updates one by one
            db.execute(trials.update().where(trials.c.trial_id == bindparam("id")), batch)

    def _delete(self, db: Connection, name: str, trial_ids: Iterable[int], *conditions: Any) -> None:
        table = self._tables[name]
        for batch in self._batches(trial_ids):
            db.execute(table.delete().where(table.c.trial_id.in_(batch), *conditions))

    def _batches(self, items: Iterable[Any], size: int = ROWS_PER_STATEMENT) -> Iterable[list[Any]]:
        remaining = iter(items)
        while batch := list(islice(remaining, size)):
            yield batch
            self._on_progress()


def _utc(moment: datetime | None) -> datetime | None:
    """Optuna shows local times, and stores them in UTC without naming the zone."""
    return moment and moment.astimezone(UTC).replace(tzinfo=None)
