"""Writes to one Optuna study in a thread of its own, so that a slow or lost storage never holds up a run."""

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
"""During the race, a write is followed by a pause of this many times its processor time."""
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
    """

    def __init__(self, destination: Destination, label: str, remedy: str) -> None:
        self._destination, self._label, self._remedy = destination, label, remedy
        self._task: Future[Enqueued] | None = None
        self._due = time.monotonic() + PAUSE_SECONDS
        self._failures_in_a_row = 0

    @classmethod
    def of_file(cls, path: Path, maker: TrialMaker, name: str) -> tuple["Follower", Enqueued]:
        """Follow a study's own file, and return what is enqueued in it. A fault is told of when writing."""
        remedy = "close any program that holds the file, or free some disk space, and resume the study"
        follower = cls(Destination(partial(open_own_file, path), maker, name), str(path), remedy)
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
        """Start a write if one is due, or return the enqueued trials that the last one found. Never waits."""
        if self._task is None:
            if time.monotonic() >= self._due:
                began = time.thread_time()
                taken = snapshot()
                self._task = _in_background(partial(self._write_and_rest, taken, time.thread_time() - began))
        elif self._task.done():
            task, self._task = self._task, None
            try:
                enqueued, self._failures_in_a_row = task.result(), 0
                return enqueued
            except StorageError as error:
                self._failures_in_a_row += 1
                if self._failures_in_a_row == 2:  # a single failure may be only a reader's short lock
                    notice(f"Warning: cannot write to {self._label}: {error}. The race goes on without it.")
        return []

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

    def _write_and_rest(self, snapshot: Snapshot, earlier_seconds: float) -> Enqueued:
        try:
            self._destination.write(snapshot)
            return self._destination.enqueued()
        finally:
            spent = earlier_seconds + time.thread_time()  # the thread is new
            self._due = time.monotonic() + max(PAUSE_SECONDS, PAUSE_RATIO * spent)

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
