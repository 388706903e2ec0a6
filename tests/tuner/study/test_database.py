import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

import tuner
from tuner.study import database
from tuner.study.database import Database

NORMAL, FULL = 1, 2


def mount(monkeypatch, folder, file_system):
    mounts = [
        SimpleNamespace(mountpoint="/", fstype="ext4"),
        SimpleNamespace(mountpoint=str(folder.resolve()), fstype=file_system),
    ]
    monkeypatch.setattr(database.psutil, "disk_partitions", lambda all: mounts)


@pytest.mark.parametrize(
    ("file_system", "durable", "expected"),
    [("xfs", False, ("wal", NORMAL)), ("xfs", True, ("wal", FULL)), ("nfs4", False, ("delete", FULL))],
)
def test_commits_use_only_settings_that_a_power_cut_cannot_damage(
    tmp_path, monkeypatch, file_system, durable, expected
):
    mount(monkeypatch, tmp_path, file_system)
    with closing(Database(tmp_path / "d")) as store, store.transaction(durable) as db:
        db.execute("CREATE TABLE t (x)")
        used = [db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("journal_mode", "synchronous")]
    assert tuple(used) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["d"]
    with closing(sqlite3.connect(tmp_path / "d")) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_a_reader_does_not_disturb_a_writer_at_work(tmp_path, monkeypatch):
    mount(monkeypatch, tmp_path, "ext4")
    with closing(sqlite3.connect(tmp_path / "d")) as reader, closing(Database(tmp_path / "d")) as store:
        with store.transaction() as db:
            db.execute("CREATE TABLE t (x)")
        reader.executescript("BEGIN; SELECT * FROM t")
        with store.transaction() as db:
            db.execute("INSERT INTO t VALUES (1)")
    with closing(Database(tmp_path / "d")) as store:
        assert store.read("SELECT x FROM t") == [(1,)]


@pytest.mark.slow
def test_a_reader_that_holds_the_store_is_named(cli, bowl, monkeypatch):
    cli("tune", bowl, "--runs", 2, "--out", "s")
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.05)
    with closing(sqlite3.connect("s/runs.sqlite")) as reader:
        reader.executescript("BEGIN; SELECT * FROM runs")
        error = cli("tune", bowl, "--runs", 4, "--out", "s", status=1).err
    assert "reader" in error
    assert "disk" not in error
    assert tuner.status("s").runs == 2
