"""An SQLite connection whose commits survive a killed process, and whose file survives a power cut."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from tuner.core.documents import storage_error
from tuner.core.errors import InputError, TunerError

BUSY_SECONDS = 20.0

# A write-ahead log needs memory that all its users share, which a network file system cannot give.
_LOCAL_FILE_SYSTEMS = {
    "apfs", "btrfs", "ext2", "ext3", "ext4", "f2fs", "hfs", "overlay", "tmpfs", "ufs", "xfs", "zfs"
}  # fmt: skip


class Database:
    """A connection that turns SQLite's errors into messages for users.

    On a local disk it writes through a write-ahead log, which is safe without waiting for the disk.
    At rest it is one file with a rollback journal, which opens on a full, read-only or networked disk too.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._has_log: bool | None = None
        with self._translating_errors():
            self._connection = sqlite3.connect(path, timeout=BUSY_SECONDS, check_same_thread=False)

    def read(self, query: str, *arguments: object) -> list[Any]:
        with self._translating_errors():
            return self._connection.execute(query, arguments).fetchall()

    @contextmanager
    def transaction(self, durable: bool = True) -> Iterator[sqlite3.Connection]:
        """Commit the statements of a block together.

        A power cut may undo a commit that is not ``durable``, but none that precedes a durable one.
        """
        if self._has_log is None:
            mode = "wal" if is_on_local_disk(self._path) else "delete"
            self._has_log = self.read(f"PRAGMA journal_mode = {mode}") == [("wal",)]
        self.read(f"PRAGMA synchronous = {'NORMAL' if self._has_log and not durable else 'FULL'}")
        with self._translating_errors(), self._connection:
            yield self._connection

    def close(self) -> None:
        if self._has_log:
            # If a reader or a full disk prevents it, the log stays until the next writer closes.
            with suppress(sqlite3.DatabaseError):
                self._connection.execute("PRAGMA busy_timeout = 200")
                self._connection.execute("PRAGMA synchronous = FULL")
                self._connection.execute("PRAGMA journal_mode = DELETE")
        self._connection.close()

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
                raise InputError(f"{self._path}: the store is damaged: {error}.") from None
            if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise TunerError(
                    f"{self._path} is locked by another program, probably a reader such as an SQLite browser "
                    "or a notebook with an open query. Close it and repeat the command; nothing is lost."
                ) from None
            raise storage_error(self._path, error) from None


def is_on_local_disk(path: Path) -> bool:
    real = Path(os.path.realpath(path))
    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    return (
        next((kinds[place] for place in (real, *real.parents) if place in kinds), "") in _LOCAL_FILE_SYSTEMS
    )
