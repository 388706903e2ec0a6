"""A study's SQLite file: its instances, its configurations and every finished run."""

import json
import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.core.documents import check_version
from tuner.core.errors import InputError
from tuner.core.target import Outcome
from tuner.racing.interface import Configuration, Request
from tuner.study.database import Database

FORMAT_VERSION = 2

# Any commit survives a killed process. Waiting for the disk, so that a power cut cannot undo it either,
# takes milliseconds, which only a run this long is worth.
DURABLE_RUN_SECONDS = 0.5

_OUTCOME_1 = "cost, seconds, error, rejected, trace, details, host, machine"
_OUTCOME = f"{_OUTCOME_1}, status, time"
_SCHEMA = f"""
BEGIN;
CREATE TABLE instances (key TEXT PRIMARY KEY, payload);
CREATE TABLE configurations (number INTEGER PRIMARY KEY, params TEXT, origin TEXT);
CREATE TABLE runs (id INTEGER PRIMARY KEY, configuration, pair, instance, seed, elapsed, {_OUTCOME});
CREATE TABLE incumbents (runs INTEGER, configuration INTEGER, cost REAL);
CREATE TABLE evaluations (key TEXT PRIMARY KEY, {_OUTCOME});
CREATE TABLE summaries (name TEXT PRIMARY KEY, value TEXT);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_FROM_VERSION_1 = """
BEGIN IMMEDIATE;
ALTER TABLE runs ADD COLUMN status DEFAULT '';
ALTER TABLE runs ADD COLUMN time;
ALTER TABLE evaluations ADD COLUMN status DEFAULT '';
ALTER TABLE evaluations ADD COLUMN time;
PRAGMA user_version = 2;
COMMIT;
"""


@dataclass(frozen=True)
class StoredRun:
    request: Request
    outcome: Outcome
    elapsed: float
    """The study's wall-clock seconds when the run finished."""


@dataclass(frozen=True)
class IncumbentChange:
    runs: int
    configuration: int
    cost: float | None


class Store:
    def __init__(self, path: Path, *, create: bool = False) -> None:
        if not create and not path.is_file():
            raise InputError(f"{path}: the study's store is missing.")
        self._db = Database(path)
        if create:
            with self._db.transaction() as db:
                db.executescript(_SCHEMA)
        check_version(self._version(), FORMAT_VERSION, path)

    def close(self) -> None:
        self._db.close()

    def put_instances(self, payloads: Mapping[str, bytes | str]) -> None:
        with self._db.transaction() as db:
            db.executemany("INSERT OR REPLACE INTO instances VALUES (?, ?)", payloads.items())

    def instance(self, key: str) -> bytes | str | None:
        rows = self._db.read("SELECT payload FROM instances WHERE key = ?", key)
        return rows[0][0] if rows else None

    def add_run(self, run: StoredRun, new_configurations: Iterable[Configuration]) -> None:
        request = run.request
        row = request.configuration, request.pair, request.instance, request.seed, run.elapsed
        self._migrate()
        with self._db.transaction(run.outcome.seconds >= DURABLE_RUN_SECONDS) as db:
            _insert(db, new_configurations)
            db.execute(f"INSERT INTO runs VALUES (NULL{', ?' * 15})", (*row, *_to_row(run.outcome)))

    def add_configurations(self, configurations: Iterable[Configuration]) -> None:
        with self._db.transaction() as db:
            _insert(db, configurations)

    def finished_pairs(self) -> set[tuple[int, int]]:
        """The configuration and the pair of each run."""
        return set(self._db.read("SELECT configuration, pair FROM runs"))

    def forget_race(self) -> None:
        with self._db.transaction() as db:
            for table in "configurations", "runs", "incumbents", "summaries":
                db.execute(f"DELETE FROM {table}")

    def runs(self) -> list[StoredRun]:
        rows = self._db.read(
            f"SELECT configuration, pair, instance, seed, elapsed, {self._outcome()} FROM runs"
        )
        return [StoredRun(Request(*row[:4]), _from_row(row[5:]), row[4]) for row in rows]

    def count_runs(self) -> tuple[int, int]:
        """How many runs are stored, and how many of them gave a cost."""
        return self._db.read("SELECT count(*), count(cost) FROM runs")[0]

    def configurations(self) -> list[Configuration]:
        rows = self._db.read("SELECT number, params, origin FROM configurations ORDER BY number")
        return [Configuration(number, json.loads(params), origin) for number, params, origin in rows]

    def add_incumbent(self, change: IncumbentChange) -> None:
        with self._db.transaction(durable=False) as db:
            row = change.runs, change.configuration, change.cost
            db.execute("INSERT INTO incumbents VALUES (?, ?, ?)", row)

    def incumbents(self) -> list[IncumbentChange]:
        return [IncumbentChange(*row) for row in self._db.read("SELECT * FROM incumbents ORDER BY rowid")]

    def put_evaluation(self, key: str, outcome: Outcome) -> None:
        self._migrate()
        with self._db.transaction(outcome.seconds >= DURABLE_RUN_SECONDS) as db:
            db.execute(f"REPLACE INTO evaluations VALUES (?{', ?' * 10})", (key, *_to_row(outcome)))

    def evaluation(self, key: str) -> Outcome | None:
        rows = self._db.read(f"SELECT {self._outcome()} FROM evaluations WHERE key = ?", key)
        return _from_row(rows[0]) if rows else None

    def put_summary(self, name: str, value: Any) -> None:
        with self._db.transaction() as db:
            db.execute("REPLACE INTO summaries VALUES (?, ?)", (name, json.dumps(value)))

    def summary(self, name: str) -> Any:
        rows = self._db.read("SELECT value FROM summaries WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def _version(self) -> int:
        return self._db.read("PRAGMA user_version")[0][0]

    def _outcome(self) -> str:
        return _OUTCOME if self._version() > 1 else f"{_OUTCOME_1}, '', NULL"

    def _migrate(self) -> None:
        """Waits until a run is to be stored, so that reading a study never changes it."""
        if self._version() == 1:
            with self._db.transaction() as db:
                db.executescript(_FROM_VERSION_1)


def _insert(db: sqlite3.Connection, configurations: Iterable[Configuration]) -> None:
    rows = [(c.number, json.dumps(c.params), c.origin) for c in configurations]
    db.executemany("INSERT INTO configurations VALUES (?, ?, ?)", rows)


def _to_row(outcome: Outcome) -> tuple[Any, ...]:
    trace, details = json.dumps(outcome.trace), json.dumps(dict(outcome.details))
    error = outcome.error.encode(errors="backslashreplace").decode()
    return (
        outcome.cost,
        outcome.seconds,
        error,
        outcome.rejected,
        trace,
        details,
        outcome.host,
        outcome.machine,
        outcome.status,
        outcome.time,
    )


def _from_row(row: Sequence[Any]) -> Outcome:
    cost, seconds, error, rejected, trace, details, *rest = row
    points = tuple((moment, value) for moment, value in json.loads(trace))
    return Outcome(cost, seconds, error, bool(rejected), points, json.loads(details), *rest)
