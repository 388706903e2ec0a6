"""One Optuna study that follows a race: how it is found, read and written, and how that may fail."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from optuna.exceptions import DuplicatedStudyError
from optuna.storages import BaseStorage, RDBStorage
from optuna.trial import TrialState

from tuner.core.passwords import hide_passwords_of
from tuner.study.optuna_record.public import PublicWriter
from tuner.study.optuna_record.tables import TableWriter, has_known_tables
from tuner.study.optuna_record.trials import Snapshot, TrialMaker

RACE_KEY = "dckp-tuner:race"
"""The system attribute that says to which race a study in the user's storage belongs."""
WRITTEN_KEY = "dckp-tuner:written"
"""The system attribute with the digest of what a study holds, so that nothing is written twice."""


class StorageError(Exception):
    """A storage cannot be read or written. The text is the cause, on one line and without a password."""


class Destination:
    """Connects when it is first used, and again after each failure.

    Args:
        race_id: Identifies the race in a storage that others use too. None if the storage is its own.
        url: The storage's URL, whose password is taken out of error messages.
    """

    def __init__(
        self,
        connect: Callable[[], BaseStorage],
        maker: TrialMaker,
        name: str,
        race_id: str | None = None,
        url: str = "",
    ) -> None:
        self._connect, self._maker, self._race_id, self._url = connect, maker, race_id, url
        self._wanted_name = self.study_name = name
        self._storage: BaseStorage | None = None
        self._writer: TableWriter | PublicWriter
        self._study_id = 0
        self.answered_at = time.monotonic()
        """When the storage last showed a sign of life."""

    def enqueued(self) -> list[dict[str, Any]]:
        """Return the values of each trial that ``enqueue_trial`` has added. Raises StorageError."""
        with self._connected() as storage:
            waiting = storage.get_all_trials(self._study_id, False, [TrialState.WAITING])
            return [trial.system_attrs.get("fixed_params", {}) for trial in waiting]

    def write(self, snapshot: Snapshot) -> None:
        """Make the study hold the snapshot's trials, unless it does already. Raises StorageError."""
        has_settled = any(map(snapshot.settles, self.enqueued()))
        with self._connected() as storage:
            if (
                has_settled
                or storage.get_study_system_attrs(self._study_id).get(WRITTEN_KEY) != snapshot.digest
            ):
                storage.set_study_system_attr(self._study_id, WRITTEN_KEY, None)
                self._study_id = self._writer.write(self._study_id, snapshot)
                storage.set_study_system_attr(self._study_id, WRITTEN_KEY, snapshot.digest)

    def close(self) -> None:
        storage, self._storage = self._storage, None
        if isinstance(storage, RDBStorage):
            with suppress(Exception):
                storage.remove_session()
                if self._url:  # an object of the user's is theirs to close
                    storage.engine.dispose()

    @contextmanager
    def _connected(self) -> Iterator[BaseStorage]:
        self._note_answer()  # the silence counts from the question
        try:
            if self._storage is None:
                self._storage = self._connect()
                self._study_id = self._find_study(self._storage)
                writer: Any = TableWriter if has_known_tables(self._storage) else PublicWriter
                self._writer = writer(self._storage, self._maker, self._note_answer)
            yield self._storage
            self._note_answer()
        except Exception as error:  # each driver and each kind of storage has errors of its own
            self.close()
            raise StorageError(hide_passwords_of(self._url, _cause(error))) from None

    def _note_answer(self) -> None:
        self.answered_at = time.monotonic()

    def _find_study(self, storage: BaseStorage) -> int:
        """Return the race's study. A new one is called NAME or, if another study has that name, NAME-2."""
        studies = storage.get_all_studies()
        for study in studies:
            if self._race_id is None or study.system_attrs.get(RACE_KEY) == self._race_id:
                self.study_name = study.study_name
                return storage.get_study_id_from_name(study.study_name)
        for count in itertools.count(1):
            self.study_name = self._wanted_name + f"-{count}" * (count > 1)
            try:
                study_id = storage.create_new_study(self._maker.directions, self.study_name)
            except DuplicatedStudyError:
                study_id = storage.get_study_id_from_name(self.study_name)
                if not _is_unused(storage, study_id):
                    continue
            break
        if self._race_id:
            storage.set_study_system_attr(study_id, RACE_KEY, self._race_id)
        return study_id


def _is_unused(storage: BaseStorage, study_id: int) -> bool:
    """Tell whether a study belongs to no race and has at most enqueued trials."""
    begun = [state for state in TrialState if state != TrialState.WAITING]
    is_claimed = RACE_KEY in storage.get_study_system_attrs(study_id)
    return not is_claimed and not storage.get_n_trials(study_id, tuple(begun))


def _cause(error: BaseException) -> str:
    """Return the first line of the innermost error. Optuna and SQLAlchemy wrap the driver's in their own."""
    while error.__cause__ is not None:
        error = error.__cause__
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return (text.strip().splitlines() or [type(error).__name__])[0].rstrip(".")
