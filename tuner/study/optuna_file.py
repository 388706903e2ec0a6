"""The race as an Optuna study in an SQLite file, for optuna-dashboard and Optuna's own analyses.

Optuna never revises a finished trial, and is slow to store parameters. So trials are stored once, unfinished,
in a draft in memory. A copy of the draft is finished with the current estimates, and overwrites the file.
SQLite only copies whole databases here; Optuna alone reads and writes their tables.
"""

import math
import os
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import RDBStorage
from optuna.trial import TrialState

from tuner.core.documents import writing
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Params
from tuner.racing.distributions import distributions_of, quiet_optuna
from tuner.racing.interface import Standing
from tuner.racing.racer import Racer
from tuner.space import Space

SWITCH = "DCKP_TUNER_OPTUNA_FILE"
"""The environment variable whose value 0 leaves the file unwritten."""
RUNS_KEY = "dckp-tuner:runs"
"""The study's attribute that counts the runs behind a whole file, so that it is not written again."""
LONG_BACKLOG = 300
"""So many trials take Optuna some seconds to store."""
PAUSE_SECONDS = 5.0
PAUSE_RATIO = 30
"""While a race is on, drafting and writing each rest so many times as long as they took: workers wait."""


class OptunaRecord:
    """One trial for each configuration, valued at its estimated mean cost.

    The user attributes ``configuration``, ``origin``, ``runs`` and ``failed_runs`` link it to the race.
    """

    def __init__(self, path: str | Path, space: Space, name: str, racer: Racer) -> None:
        self._path, self._space, self._name, self._racer = Path(path), space, name, racer
        self._is_wanted = os.environ.get(SWITCH) != "0"
        self._draft: _Database | None = None
        self._trials: list[tuple[int, dict[str, Any]]] = []
        """The id and the attributes of each trial in the draft."""
        self._seen: tuple[int, int] | None = None
        self._file_trials, self._file_runs = 0, -1
        self._user_attrs: dict[str, Any] = {}
        self._system_attrs: dict[str, Any] = {}
        self._enqueued: list[Params] = []
        self._due = self._draft_due = 0.0

    @property
    def is_behind(self) -> bool:
        return self._is_wanted and len(self._trials) < len(self._racer.configurations)

    def catch_up(self) -> None:
        """Put one more configuration into the draft."""
        entry, draft = self._racer.configurations[len(self._trials)], self._drafted()
        attributes = {"configuration": entry.number, "origin": entry.origin, "runs": 1, "failed_runs": 0}
        trial = optuna.trial.create_trial(
            state=TrialState.RUNNING,
            params=dict(entry.params),
            distributions=distributions_of(self._space, entry.params),
            user_attrs=attributes,
        )
        self._trials.append((draft.storage.create_new_trial(draft.study, trial), attributes))

    def poll(self) -> None:
        """Now and then, draft a trial, give the racer those that were enqueued, and write the draft."""
        if self.is_behind and (began := time.monotonic()) >= self._draft_due:
            self.catch_up()
            self._draft_due = began + PAUSE_RATIO * (time.monotonic() - began)
        if time.monotonic() >= self._due:
            began = time.monotonic()
            self._sync(whole=False)
            self._due = time.monotonic() + max(PAUSE_SECONDS, PAUSE_RATIO * (time.monotonic() - began))

    def finish(self) -> None:
        self._sync(whole=True)

    def close(self) -> None:
        if self._draft:
            self._draft.close()

    def _sync(self, whole: bool) -> None:
        with quiet_optuna(), writing(self._path), suppress(_BusyError):
            self._read()
            if not self._is_wanted or not (whole or len(self._trials) >= self._file_trials):
                return
            standings = {standing.configuration.number: standing for standing in self._racer.standings()}
            runs = sum(standing.runs for standing in standings.values())
            if runs == self._file_runs:
                return
            if whole and (backlog := len(self._racer.configurations) - len(self._trials)) > LONG_BACKLOG:
                notice(f"Writing {backlog} trials to {self._path}. {SWITCH}=0 in the environment skips this.")
            while whole and self.is_behind:
                self.catch_up()
            with closing(self._finished_copy(standings)) as copy:
                self._read()  # what was enqueued meanwhile must not be overwritten
                self._write(copy, runs if whole else -1)

    def _drafted(self) -> "_Database":
        if self._draft is None:
            with quiet_optuna():
                self._draft = _Database(self._name)
        return self._draft

    def _finished_copy(self, standings: dict[int, Standing]) -> "_Database":
        draft = self._drafted()
        known = [(trial, standings[n]) for n, trial in enumerate(self._trials, 1) if n in standings]
        for (trial, attributes), standing in known:
            for key, count in {"runs": standing.runs, "failed_runs": standing.failed}.items():
                if attributes[key] != count:
                    attributes[key] = count
                    draft.storage.set_trial_user_attr(trial, key, count)
        copy = _Database(self._name, draft.connection)
        for (trial, _), standing in known:
            if math.isfinite(standing.cost):
                copy.storage.set_trial_state_values(trial, TrialState.COMPLETE, [standing.cost])
            else:
                copy.storage.set_trial_state_values(trial, TrialState.FAIL)
        return copy

    def _write(self, copy: "_Database", runs: int) -> None:
        study = optuna.load_study(study_name=self._name, storage=copy.storage)
        drafted = [entry.params for entry in self._racer.configurations[: len(self._trials)]]
        for params in self._enqueued:
            if params not in drafted:
                study.enqueue_trial(dict(params))
        for key, value in self._user_attrs.items():
            study.set_user_attr(key, value)
        for key, value in (self._system_attrs | {RUNS_KEY: runs}).items():
            copy.storage.set_study_system_attr(copy.study, key, value)
        with closing(sqlite3.connect(self._path, timeout=1)) as file:
            _copy(copy.connection, file)
        self._seen, self._file_trials, self._file_runs = self._stamp(), len(self._trials), runs

    def _read(self) -> None:
        """Take in what others have added to the file. A damaged one is removed."""
        if (stamp := self._stamp()) in (None, self._seen):
            return
        try:
            with (
                closing(sqlite3.connect(self._path, timeout=1)) as file,
                closing(_Database(None, file)) as stored,
            ):
                trials = stored.storage.get_all_trials(stored.study, False, [TrialState.WAITING])
                self._user_attrs = stored.storage.get_study_user_attrs(stored.study)
                self._system_attrs = stored.storage.get_study_system_attrs(stored.study)
                self._file_trials = stored.storage.get_n_trials(stored.study) - len(trials)
        except (sqlite3.DatabaseError, optuna.exceptions.OptunaError, IndexError):
            self._path.unlink()
            self._file_trials, self._file_runs = 0, -1
            return
        self._seen, self._file_runs = stamp, -1 if trials else self._system_attrs.get(RUNS_KEY, -1)
        for trial in trials:
            try:
                params = self._space.complete(trial.system_attrs.get("fixed_params", {}))
            except InputError as error:
                notice(f"Warning: a trial enqueued in {self._path} is skipped: {error}")
                continue
            if params not in self._enqueued:
                self._enqueued.append(params)
                self._racer.enqueue(params)

    def _stamp(self) -> tuple[int, int] | None:
        status = self._path.stat() if self._path.exists() else None
        return (status.st_mtime_ns, status.st_size) if status else None


class _BusyError(Exception):
    """Another process holds the file. A later write catches up."""


class _Database:
    """An Optuna storage in memory with one study: a new one, or the first in a copy of ``source``."""

    def __init__(self, name: str | None, source: sqlite3.Connection | None = None) -> None:
        self.connection = sqlite3.connect(":memory:")
        if source:
            _copy(source, self.connection)
        self.storage = RDBStorage(
            "sqlite://", engine_kwargs={"creator": lambda: self.connection}, skip_compatibility_check=True
        )
        if source is None:
            optuna.create_study(storage=self.storage, study_name=name, direction="minimize")
        self.study = self.storage.get_study_id_from_name(optuna.get_all_study_names(self.storage)[0])

    def close(self) -> None:
        self.storage.remove_session()
        self.storage.engine.dispose()


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    """In one transaction. Left alone, SQLite would wait for a lock for ever."""

    def give_up(status: int, _remaining: int, _total: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise _BusyError

    source.backup(target, progress=give_up)
