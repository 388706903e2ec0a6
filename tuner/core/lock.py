"""Allow one writer at a time, by a file lock. The system releases it when its holder ends or is killed."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tuner.core.documents import writing
from tuner.core.errors import InputError

# `status` holds the lock for an instant to see whether a study is running.
PATIENCE_SECONDS = 0.3


@contextmanager
def sole_writer(
    lock_file: Path, protected: Path, remove: bool = False, patience: float = PATIENCE_SECONDS
) -> Iterator[None]:
    """Hold an exclusive lock on ``lock_file`` during the block.

    Args:
        lock_file: The file to lock. It is created if needed.
        protected: The file or folder that the lock protects, for error messages.
        remove: Delete the lock file afterwards, so that it does not clutter a user's folder.
        patience: The seconds to wait for another holder.

    Raises:
        InputError: Another process still holds the lock after that time.
    """
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        with writing(protected):
            lock_file.parent.mkdir(parents=True, exist_ok=True)
            file = lock_file.open("ab")
        with file:
            # If the previous holder has just deleted this file, a lock on it would exclude nobody.
            if _try_lock(file.fileno(), fcntl.LOCK_EX) and os.fstat(file.fileno()).st_nlink:
                try:
                    yield
                finally:
                    if remove:
                        lock_file.unlink(missing_ok=True)
                return
        time.sleep(0.02)
    raise InputError(
        f"{protected} is in use: another process is writing to it. Wait for that to end, or stop it."
    )


def is_locked(lock_file: Path) -> bool:
    """Tell whether a writer holds the lock now."""
    if not lock_file.exists():
        return False
    with lock_file.open("rb") as file:
        return not _try_lock(file.fileno(), fcntl.LOCK_SH)


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
