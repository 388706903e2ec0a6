"""Opens Optuna storages: a study's own file, and the one that the user names."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileSymlinkLock, JournalRedisBackend
from sqlalchemy.pool import NullPool

from tuner.core.errors import InputError
from tuner.core.passwords import hide_passwords

LOCK_SECONDS = 1.0
_SQLITE_SUFFIXES = ".db", ".sqlite", ".sqlite3"
_SQLITE_HEADER = b"SQLite format 3\0"
_JOURNAL_HEADER = b'{"op_code"'


def open_own_file(path: Path) -> RDBStorage:
    """Open or create a study's ``optuna.sqlite``. A damaged one is replaced, since it is only derived."""
    try:
        with closing(sqlite3.connect(path, timeout=LOCK_SECONDS)) as file:
            is_intact = file.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
    except sqlite3.OperationalError:  # it is locked, or cannot be opened
        raise
    except sqlite3.DatabaseError:
        is_intact = False
    if not is_intact:
        path.unlink()
    return _open_sqlite(path, skip_compatibility_check=True)


def open_storage(given: Any) -> BaseStorage:
    """Open what the setting ``storage`` names: a URL, a journal or SQLite file, or a storage object."""
    if isinstance(given, BaseStorage):
        return given
    if isinstance(given, str) and "://" in given:
        if given.startswith(("redis://", "rediss://")):
            return JournalStorage(JournalRedisBackend(given))
        try:
            return RDBStorage(given, engine_kwargs={"pool_pre_ping": True})
        except ImportError as error:
            raise InputError(f"its database driver is not installed ({error.__cause__ or error})") from None
    path = Path(given).expanduser().absolute()  # with a relative path, Optuna waits for ever on a stale lock
    header = b""
    if path.exists():
        with path.open("rb") as file:
            header = file.read(len(_SQLITE_HEADER))
    if header == _SQLITE_HEADER or (not header and path.suffix.lower() in _SQLITE_SUFFIXES):
        return _open_sqlite(path)
    if header and not header.startswith(_JOURNAL_HEADER):
        raise InputError("the file is neither an Optuna journal nor an SQLite database")
    if header:
        _drop_torn_line(path)
    return JournalStorage(JournalFileBackend(str(path)))


def name_of(given: Any) -> str:
    """Name the user's storage for a message, without its password."""
    return f"the {type(given).__name__}" if isinstance(given, BaseStorage) else hide_passwords(str(given))


def _open_sqlite(path: Path, skip_compatibility_check: bool = False) -> RDBStorage:
    def connect() -> sqlite3.Connection:
        # With the exclusive lock from the start, a write that a reader blocks fails before it does any work.
        return sqlite3.connect(path, LOCK_SECONDS, isolation_level="EXCLUSIVE")

    options = {"creator": connect, "poolclass": NullPool}
    return RDBStorage("sqlite://", options, skip_compatibility_check)


def _drop_torn_line(journal: Path) -> None:
    """Remove a last line that a kill or a full disk cut short. Appending to it would corrupt the journal."""
    lock = JournalFileSymlinkLock(str(journal))
    lock.acquire()
    try:
        with journal.open("r+b") as file:
            file.seek(-1, 2)
            if file.read(1) != b"\n":
                file.seek(0)
                file.truncate(file.read().rfind(b"\n") + 1)
    finally:
        lock.release()
