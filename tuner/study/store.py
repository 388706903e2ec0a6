"""A study's SQLite file: its instances, its configurations and every finished run."""

import json
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from tuner.core.documents import check_version
from tuner.core.errors import InputError
from tuner.core.target import Outcome, Params
from tuner.racing.interface import Configuration, Request
from tuner.study.database import Database

FORMAT_VERSION = 3

# Any commit survives a killed process. Waiting for the disk, so that a power cut cannot undo it either,
# takes milliseconds, which only a run this long is worth.
DURABLE_RUN_SECONDS = 0.5

OVERHEAD_SECONDS = "overhead seconds"
"""The summary of the time that the study took before its first runs and after its last, in all its calls."""

ADDED = "added"
"""The host of a run that was measured elsewhere, and the origin of a configuration that came with it."""

QueueState = Literal["planned", "outstanding", "told"]
"""Where a run of ask and tell is: not yet asked for, handed out, or finished."""

_OUTCOME_1 = "cost, seconds, error, rejected, trace, details, host, machine"
_OUTCOME = f"{_OUTCOME_1}, status, time"
_INSERT_RUN = f"INSERT INTO runs VALUES (NULL{', ?' * 17})"
_INSERT_CONFIGURATION = "INSERT INTO configurations VALUES (?, ?, ?)"
_CREATE_QUEUE = """
CREATE TABLE queue (id INTEGER PRIMARY KEY, configuration, pair, instance, seed, cap, state TEXT, started);
CREATE INDEX queue_by_state ON queue (state);
"""
_SCHEMA = f"""
CREATE TABLE instances (key TEXT PRIMARY KEY, payload);
CREATE TABLE configurations (number INTEGER PRIMARY KEY, params TEXT, origin TEXT);
CREATE TABLE runs (id INTEGER PRIMARY KEY, configuration, pair, instance, seed, elapsed, {_OUTCOME},
    started, ended);
CREATE TABLE incumbents (runs INTEGER, configuration INTEGER, cost REAL);
CREATE TABLE evaluations (key TEXT PRIMARY KEY, {_OUTCOME});
CREATE TABLE summaries (name TEXT PRIMARY KEY, value TEXT);
{_CREATE_QUEUE}
"""
# Version 2 kept the queue as a JSON list of [configuration, pair, instance, seed] among the summaries.
_QUEUE_OF_VERSION_2 = """
SELECT *, NULL AS cap, CASE
    WHEN (configuration, pair) IN (SELECT configuration, pair FROM runs) THEN 'told'
    WHEN id <= (SELECT CAST(value AS INTEGER) FROM summaries WHERE name = 'runs handed out')
        THEN 'outstanding'
    ELSE 'planned' END AS state, NULL AS started
FROM (
    SELECT key + 1 AS id,
        json_extract(value, '$[0]') AS configuration, json_extract(value, '$[1]') AS pair,
        json_extract(value, '$[2]') AS instance, json_extract(value, '$[3]') AS seed
    FROM json_each((SELECT value FROM summaries WHERE name = 'planned runs'))
)
"""
_UPGRADE_FROM = {
    1: """
        ALTER TABLE runs ADD COLUMN status DEFAULT '';
        ALTER TABLE runs ADD COLUMN time;
        ALTER TABLE evaluations ADD COLUMN status DEFAULT '';
        ALTER TABLE evaluations ADD COLUMN time;
    """,
    2: f"""
        ALTER TABLE runs ADD COLUMN started;
        ALTER TABLE runs ADD COLUMN ended;
        {_CREATE_QUEUE}
        INSERT INTO queue {_QUEUE_OF_VERSION_2};
        DELETE FROM summaries WHERE name IN ('planned runs', 'runs handed out');
    """,
}


@dataclass(frozen=True)
class StoredRun:
    """A finished tuning run: what the racer asked for, and the outcome as the objective scored it."""

    request: Request
    outcome: Outcome
    elapsed: float
    """The study's wall-clock seconds when the run finished."""
    period: tuple[float, float] | None = field(default=None, compare=False)
    """The Unix times at which it was handed out and came back. They are read through ``Store.periods``."""


@dataclass(frozen=True)
class IncumbentChange:
    """After so many ``runs``, a ``configuration`` took the lead with this estimated ``cost``."""

    runs: int
    configuration: int
    cost: float | None


class Store:
    """Reads and writes ``runs.sqlite``.

    A file of an earlier release is upgraded when a run is first stored, so reading a study never changes it.
    """

    def __init__(self, path: Path, *, create: bool = False) -> None:
        if not create and not path.is_file():
            raise InputError(f"{path}: the study's store is missing.")
        self._db = Database(path)
        if create:
            self._change_schema(_SCHEMA)
        check_version(self._version(), FORMAT_VERSION, path)

    def close(self) -> None:
        self._db.close()

    def put_instances(self, payloads: Mapping[str, bytes | str]) -> None:
        with self._db.transaction() as db:
            db.executemany("INSERT OR REPLACE INTO instances VALUES (?, ?)", payloads.items())

    def instance(self, key: str) -> bytes | str | None:
        rows = self._db.read("SELECT payload FROM instances WHERE key = ?", key)
        return rows[0][0] if rows else None

    def add_run(self, run: StoredRun, queue_id: int | None = None) -> int:
        """Store a run, mark its entry in the queue as told, and return how many runs there now are."""
        self._migrate()
        with self._db.transaction(run.outcome.seconds >= DURABLE_RUN_SECONDS) as db:
            db.execute("UPDATE queue SET state = 'told' WHERE id = ?", (queue_id,))
            return db.execute(_INSERT_RUN, _run_row(run)).lastrowid or 0

    def add_runs(self, runs: Iterable[StoredRun], configurations: Iterable[Configuration]) -> None:
        """Store runs together with the configurations that they introduce, all or none."""
        self._migrate()
        with self._db.transaction() as db:
            db.executemany(_INSERT_CONFIGURATION, map(_configuration_row, configurations))
            now = time.time()
            db.executemany(_INSERT_RUN, (_run_row(replace(run, period=(now, now))) for run in runs))

    def replace_outcome(self, request: Request, outcome: Outcome) -> None:
        """Correct the outcome of a stored run."""
        query = f"UPDATE runs SET ({_OUTCOME}) = (?{', ?' * 9}) WHERE configuration = ? AND pair = ?"
        with self._db.transaction() as db:
            db.execute(query, (*_to_row(outcome), request.configuration, request.pair))

    def add_configurations(self, configurations: Iterable[Configuration]) -> None:
        with self._db.transaction(durable=False) as db:
            db.executemany(_INSERT_CONFIGURATION, map(_configuration_row, configurations))

    def params_of(self, configuration: int) -> Params:
        rows = self._db.read("SELECT params FROM configurations WHERE number = ?", configuration)
        return json.loads(rows[0][0])

    def enqueue(self, requests: Iterable[Request]) -> None:
        """Append planned runs to the queue of ask and tell."""
        rows = [(*map(int, (r.configuration, r.pair, r.instance, r.seed)), r.cap) for r in requests]
        self._migrate()
        with self._db.transaction() as db:
            db.executemany("INSERT INTO queue VALUES (NULL, ?, ?, ?, ?, ?, 'planned', NULL)", rows)

    def queued(self, state: QueueState, first_id: int = 1, most: int = -1) -> dict[int, Request]:
        """Return the queued runs in a ``state`` by id, from ``first_id`` on: all, or at ``most`` so many."""
        query = f"SELECT * FROM {self._queue()} WHERE state = ? AND id >= ? ORDER BY id LIMIT ?"
        return {row[0]: Request(*row[1:6]) for row in self._db.read(query, state, first_id, most)}

    def mark_handed_out(self, queue_id: int) -> None:
        self._migrate()
        with self._db.transaction() as db:
            query = "UPDATE queue SET state = 'outstanding', started = ? WHERE id = ?"
            db.execute(query, (time.time(), queue_id))

    def handed_out_at(self, queue_id: int) -> float | None:
        """Return the Unix time at which a run was handed out, unless an earlier release did that."""
        return self._db.read(f"SELECT started FROM {self._queue()} WHERE id = ?", queue_id)[0][0]

    def last_handed_out(self) -> int:
        """Return the id of the run that was handed out last, or 0. Runs are handed out in order of id."""
        query = f"SELECT id FROM {self._queue()} WHERE state != 'planned' ORDER BY id DESC LIMIT 1"
        return next((row[0] for row in self._db.read(query)), 0)

    def forget_race(self) -> None:
        """Delete the race of a study in which no run succeeded, so that it starts afresh."""
        with self._db.transaction() as db:
            for table in "configurations", "runs", "incumbents", "summaries":
                db.execute(f"DELETE FROM {table}")

    def runs(self) -> list[StoredRun]:
        rows = self._db.read(
            f"SELECT configuration, pair, instance, seed, elapsed, {self._outcome()} FROM runs"
        )
        return [StoredRun(Request(*row[:4]), _from_row(row[5:]), row[4]) for row in rows]

    def periods(self) -> dict[int, tuple[float, float]]:
        """Return, by configuration, the Unix times at which its first run began and its last one ended.

        Earlier releases stored no dates. Their runs keep their spacing, and end where the dated ones begin.
        """
        runs = "runs" if self._version() > 2 else "(SELECT *, NULL AS started, NULL AS ended FROM runs)"
        query = f"SELECT min(started), max(CASE WHEN started IS NULL THEN elapsed END) FROM {runs}"
        first_date, undated_seconds = self._db.read(query)[0]
        origin = (first_date or time.time()) - (undated_seconds or 0)
        query = f"""
            SELECT configuration, min(coalesce(started, ? + max(elapsed - seconds, 0))),
                max(coalesce(ended, ? + elapsed))
            FROM {runs} GROUP BY configuration
        """
        return {number: (start, end) for number, start, end in self._db.read(query, origin, origin)}

    def count_runs(self) -> tuple[int, int]:
        """Return how many runs are stored, and how many of them gave a cost."""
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
        """Store a run that was made outside the race, as by ``validate``."""
        self._migrate()
        with self._db.transaction(outcome.seconds >= DURABLE_RUN_SECONDS) as db:
            db.execute(f"REPLACE INTO evaluations VALUES (?{', ?' * 10})", (key, *_to_row(outcome)))

    def evaluation(self, key: str) -> Outcome | None:
        rows = self._db.read(f"SELECT {self._outcome()} FROM evaluations WHERE key = ?", key)
        return _from_row(rows[0]) if rows else None

    def put_summary(self, name: str, value: Any) -> None:
        """Store a JSON value under a name."""
        with self._db.transaction() as db:
            db.execute("REPLACE INTO summaries VALUES (?, ?)", (name, json.dumps(value)))

    def summary(self, name: str) -> Any:
        rows = self._db.read("SELECT value FROM summaries WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def _version(self) -> int:
        return self._db.read("PRAGMA user_version")[0][0]

    def _outcome(self) -> str:
        return _OUTCOME if self._version() > 1 else f"{_OUTCOME_1}, '', NULL"

    def _queue(self) -> str:
        return "queue" if self._version() > 2 else f"({_QUEUE_OF_VERSION_2})"

    def _migrate(self) -> None:
        if steps := [_UPGRADE_FROM[version] for version in range(self._version(), FORMAT_VERSION)]:
            self._change_schema("".join(steps))

    def _change_schema(self, script: str) -> None:
        with self._db.transaction() as db:
            db.executescript(f"BEGIN IMMEDIATE; {script} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")


def _configuration_row(configuration: Configuration) -> tuple[Any, ...]:
    return configuration.number, json.dumps(configuration.params), configuration.origin


def _run_row(run: StoredRun) -> tuple[Any, ...]:
    request = run.request
    asked = request.configuration, request.pair, request.instance, request.seed
    return (*asked, run.elapsed, *_to_row(run.outcome), *(run.period or (None, None)))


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
