"""Access to the published instances, which are not part of the project, and to the command line."""

import gc
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

DATA = Path(os.environ.get("DCKP_DATA", Path(__file__).parents[2] / "shared" / "data"))

# Optuna's storage would be most of the time of the suite's many small studies.
os.environ["DCKP_TUNER_OPTUNA_FILE"] = "0"
# Idle BLAS threads spin in each of the hundreds of processes that the tests start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Spare the garbage collector the imported libraries, which it would otherwise scan again and again."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def optuna_file(monkeypatch):
    """Studies write ``optuna.sqlite``, as they do for users."""
    monkeypatch.delenv("DCKP_TUNER_OPTUNA_FILE")


@pytest.fixture(scope="session")
def published_data():
    """A folder with ``samples/``, ``best-known.csv`` and one ``FAMILY.tar.xz`` per family."""
    if not (DATA / "samples").is_dir():
        pytest.skip("the published instances are absent; set DCKP_DATA to their folder")
    return DATA


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs ``dckp-tuner ARGUMENTS`` in this process, in an empty folder, and checks the exit status."""
    from tuner.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["dckp-tuner", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        finished = Finished(stopped.value.code or 0, *capsys.readouterr())
        assert finished.status == status, finished.err
        return finished

    return run
