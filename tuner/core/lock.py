"""One writer at a time. The system releases the lock however its holder ends, so none goes stale."""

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
    """``remove`` deletes the lock file afterwards, where it would clutter a user's folder."""
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        with writing(protected):
            lock_file.parent.mkdir(parents=True, exist_ok=True)
            file = lock_file.open("ab")
        with file:
            # A lock on a file that its last holder has just removed would keep nobody out.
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
