import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import tuner
from tuner.core.target import Outcome
from tuner.study.store import Store, StoredRun

RELEASED = Path(__file__).parents[2] / "fixtures" / "format-1" / "study"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(RELEASED, tmp_path / "study"))


def version_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.slow
def test_a_released_study_is_read_from_a_read_only_folder_and_left_as_it_is(folder):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    for path in *folder.iterdir(), folder:
        path.chmod(0o555)
    study = tuner.Study(folder)
    assert (len(study.runs()), study.status().state) == (30, "finished")
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    folder.chmod(0o755)


def test_the_first_write_migrates_a_released_study(folder):
    capped = Outcome(2.0, 2.0, status="capped", time=2.0)
    with closing(Store(folder / "runs.sqlite")) as store:
        before = store.runs()
        added = StoredRun(before[0].request, capped, 9.0)
        store.add_run(added)
        store.put_evaluation("key", capped)
        assert (store.runs(), store.evaluation("key")) == ([*before, added], capped)
    tuner.Study(folder).definition.write(folder / "study.json")
    assert version_of(folder / "runs.sqlite") == 3
    assert json.loads((folder / "study.json").read_text())["format_version"] == 3
