"""Writes to one Optuna study in a thread of its own, so that a slow or lost storage holds up no run."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.racing.distributions import quiet_optuna
from tuner.study.optuna_record.destination import Destination, StorageError
from tuner.study.optuna_record.storages import name_of, open_own_file, open_storage
from tuner.study.optuna_record.trials import Snapshot, TrialMaker

PAUSE_SECONDS = 5.0
PAUSE_RATIO = 30
"""During the race, a write is followed by a pause of this many times what it took from the race."""
FILE_HEAD_START = 1.0
"""Beside a busy race, a thread gets Python's lock so rarely that it would keep readers out of the file."""
SILENCE_SECONDS = 45.0
"""A storage that has not answered for so long is given up. Optuna breaks a journal's stale lock after 30."""
LONG_WAIT_SECONDS = 5.0
TRIES = 3
RETRY_SECONDS = 0.5

Enqueued = list[dict[str, Any]]


class Follower:
    """Keeps one destination up to date, and tells the user when it cannot.

    Args:
        label: Names the storage in messages.
        remedy: Completes "To write them, ..." in the message that the last write has failed.
        head_start: The seconds for which the race waits for each write before it goes on beside it.
    """

    def __init__(self, destination: Destination, label: str, remedy: str, head_start: float = 0) -> None:
        self._destination, self._label, self._remedy = destination, label, remedy
        self._task: Future[Any] | None = None
        self._head_start, self._seconds_spent = head_start, 0.0
        self._due = time.monotonic() + PAUSE_SECONDS
        self._failures_in_a_row = 0

    @classmethod
    def of_file(cls, path: Path, maker: TrialMaker, name: str) -> tuple["Follower", Enqueued]:
        """Follow a study's own file, and return what is enqueued in it. A fault is told of when writing."""
        remedy = "close any program that holds the file, or free some disk space, and resume the study"
        follower = cls(
            Destination(partial(open_own_file, path), maker, name), str(path), remedy, FILE_HEAD_START
        )
        try:
            return follower, follower._wait_for(follower._destination.enqueued)
        except StorageError:
            return follower, []

    @classmethod
    def of_storage(
        cls, given: Any, maker: TrialMaker, name: str, race_id: str
    ) -> tuple["Follower", Enqueued]:
        """Follow the user's storage, and return what is enqueued in it. Raise InputError if that fails."""
        url = given if isinstance(given, str) else ""
        destination = Destination(partial(open_storage, given), maker, name, race_id, url)
        follower = cls(
            destination, name_of(given), "resume the study with the same --storage once it is back"
        )
        try:
            enqueued = follower._wait_for(destination.enqueued, TRIES)
        except StorageError as error:
            raise InputError(
                f"storage: cannot use {name_of(given)}: {error}. Correct it, or leave it out."
            ) from None
        notice(f"The trials go to the Optuna study {destination.study_name!r} in {name_of(given)}.")
        return follower, enqueued

    def poll(self, snapshot: Callable[[], Snapshot]) -> Enqueued:
        """Start a write if one is due. Once it has ended, return the enqueued trials that it found."""
        if self._task is None and (began := time.monotonic()) >= self._due:
            self._task = _in_background(partial(self._write, snapshot()))
            wait([self._task], self._head_start)
            self._seconds_spent = time.monotonic() - began
        if self._task is None or not self._task.done():
            return []
        task, self._task = self._task, None
        try:
            (enqueued, processor_seconds), self._failures_in_a_row = task.result(), 0
        except StorageError as error:
            enqueued, processor_seconds = [], 0.0
            self._failures_in_a_row += 1
            if self._failures_in_a_row == 2:  # a single failure may be only a reader's short lock
                notice(f"Warning: cannot write to {self._label}: {error}. The race goes on without it.")
        pause = PAUSE_RATIO * max(self._seconds_spent, processor_seconds)
        self._due = time.monotonic() + max(PAUSE_SECONDS, pause)
        return enqueued

    def finish(self, snapshot: Callable[[Enqueued], Snapshot]) -> None:
        """Write the final snapshot, which depends on what is enqueued by now, or else warn."""
        try:
            final = snapshot(self._wait_for(self._destination.enqueued, TRIES))
            self._wait_for(partial(self._destination.write, final), TRIES)
        except StorageError as error:
            notice(
                f"Warning: {self._label} lacks the latest trials: {error}. All runs are stored in the study. "
                f"To write them, {self._remedy}."
            )

    def close(self) -> None:
        if self._task is None or wait([self._task], RETRY_SECONDS).done:
            self._destination.close()

    def _write(self, snapshot: Snapshot) -> tuple[Enqueued, float]:
        """Write in a new thread. Return the enqueued trials, and the processor seconds that it took."""
        self._destination.write(snapshot)
        return self._destination.enqueued(), time.thread_time()

    def _wait_for(self, action: Callable[[], Any], tries: int = 1) -> Any:
        """Do an action after the one in progress, and return its result. Raises StorageError."""
        with quiet_optuna():
            for left in reversed(range(tries)):
                self._await_task()
                task = self._task = _in_background(action)
                self._await_task()
                self._task = None
                if not left or task.exception() is None:
                    return task.result()
                time.sleep(RETRY_SECONDS)

    def _await_task(self) -> None:
        has_told = False
        while self._task and not wait([self._task], min(LONG_WAIT_SECONDS, SILENCE_SECONDS)).done:
            if time.monotonic() - self._destination.answered_at > SILENCE_SECONDS:
                raise StorageError(f"it has not answered for {SILENCE_SECONDS:g} seconds")
            if not has_told:
                has_told = True
                notice(f"Waiting for {self._label}.")


def _in_background(action: Callable[[], Any]) -> Future[Any]:
    """Unlike an executor's thread, this one does not keep the program from ending if it hangs."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(action())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
