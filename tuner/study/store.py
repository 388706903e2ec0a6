"""A study's SQLite file: its instances, its configurations and every finished run."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuner.core.documents import check_version, storage_error
from tuner.core.target import Outcome
from tuner.racing.interface import Configuration, Request

FORMAT_VERSION = 1

# Any commit survives a killed process. Waiting for the disk, to survive a power cut too,
# takes milliseconds, which only a run this long is worth.
DURABLE_RUN_SECONDS = 0.5

_OUTCOME = "cost, seconds, error, rejected, trace, details, host, machine"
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
    """Uses a rollback journal: unlike write-ahead logging, it opens on a full or networked disk."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self._path = path
        if not create and not path.is_file():
            raise InputError(f"{path}: the study's store is missing.")
        with self._explaining():
            self._db = sqlite3.connect(path, timeout=60, check_same_thread=False)
            if create:
                self._db.executescript(_SCHEMA)
            check_version(self._db.execute("PRAGMA user_version").fetchone()[0], FORMAT_VERSION, path)

    def close(self) -> None:
        self._db.close()

    def put_instances(self, payloads: Mapping[str, bytes | str]) -> None:
        with self._transaction():
            self._db.executemany("INSERT OR REPLACE INTO instances VALUES (?, ?)", payloads.items())

    def instance(self, key: str) -> bytes | str | None:
        rows = self._read("SELECT payload FROM instances WHERE key = ?", key)
        return rows[0][0] if rows else None

    def add_run(self, run: StoredRun, new_configurations: Iterable[Configuration]) -> None:
        request = run.request
        row = request.configuration, request.pair, request.instance, request.seed, run.elapsed
        with self._transaction(run.outcome.seconds >= DURABLE_RUN_SECONDS):
            self._db.executemany(
                "INSERT INTO configurations VALUES (?, ?, ?)",
                [(c.number, json.dumps(c.params), c.origin) for c in new_configurations],
            )
            self._db.execute(f"INSERT INTO runs VALUES (NULL{', ?' * 13})", (*row, *_to_row(run.outcome)))

    def forget_race(self) -> None:
        with self._transaction():
            for table in "configurations", "runs", "incumbents", "summaries":
                self._db.execute(f"DELETE FROM {table}")

    def runs(self) -> list[StoredRun]:
        rows = self._read(f"SELECT configuration, pair, instance, seed, elapsed, {_OUTCOME} FROM runs")
        return [StoredRun(Request(*row[:4]), _from_row(row[5:]), row[4]) for row in rows]

    def count_runs(self) -> tuple[int, int]:
        """How many runs are stored, and how many of them gave a cost."""
        return self._read("SELECT count(*), count(cost) FROM runs")[0]

    def configurations(self) -> list[Configuration]:
        rows = self._read("SELECT number, params, origin FROM configurations ORDER BY number")
        return [Configuration(number, json.loads(params), origin) for number, params, origin in rows]

    def add_incumbent(self, change: IncumbentChange) -> None:
        with self._transaction(durable=False):
            row = change.runs, change.configuration, change.cost
            self._db.execute("INSERT INTO incumbents VALUES (?, ?, ?)", row)

    def incumbents(self) -> list[IncumbentChange]:
        return [IncumbentChange(*row) for row in self._read("SELECT * FROM incumbents ORDER BY rowid")]

    def put_evaluation(self, key: str, outcome: Outcome) -> None:
        with self._transaction(outcome.seconds >= DURABLE_RUN_SECONDS):
            self._db.execute(f"REPLACE INTO evaluations VALUES (?{', ?' * 8})", (key, *_to_row(outcome)))

    def evaluation(self, key: str) -> Outcome | None:
        rows = self._read(f"SELECT {_OUTCOME} FROM evaluations WHERE key = ?", key)
        return _from_row(rows[0]) if rows else None

    def put_summary(self, name: str, value: Any) -> None:
        with self._transaction():
            self._db.execute("REPLACE INTO summaries VALUES (?, ?)", (name, json.dumps(value)))

    def summary(self, name: str) -> Any:
        rows = self._read("SELECT value FROM summaries WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def _read(self, query: str, *arguments: object) -> list[Any]:
        with self._explaining():
            return self._db.execute(query, arguments).fetchall()

    @contextmanager
    def _transaction(self, durable: bool = True) -> Iterator[None]:
        with self._explaining():
            self._db.execute(f"PRAGMA synchronous = {'NORMAL' if durable else 'OFF'}")
            with self._db:
                yield

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            damaged = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
            if getattr(error, "sqlite_errorname", "").startswith(damaged):
                raise InputError(f"{self._path}: the store is damaged: {error}.") from None
            raise storage_error(self._path, error) from None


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
    )


def _from_row(row: Sequence[Any]) -> Outcome:
    cost, seconds, error, rejected, trace, details, host, machine = row
    points = tuple((moment, value) for moment, value in json.loads(trace))
    return Outcome(cost, seconds, error, bool(rejected), points, json.loads(details), host, machine)
