import pytest

import tuner
from tests.tuner.experiments.valleys import write_studies


@pytest.fixture
def studies(tmp_path):
    write_studies(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """An experiment on the families low and high, with three repeats. Tests must not change it."""
    write_studies(folder := tmp_path_factory.mktemp("valleys"))
    return tuner.experiment([folder / "low.toml", folder / "high.toml"], out=folder / "out", jobs=2)


@pytest.fixture
def no_charts(monkeypatch):
    """Drawing would be most of the time of a small experiment."""
    monkeypatch.setattr("tuner.reporting.page.render", lambda chart, format: b"<svg></svg>")
    monkeypatch.setattr("tuner.reporting.output.render", lambda chart, format: b"")
