import json
import sys
from pathlib import Path

import pytest

from instances.errors import InputError
from tests.tuner.execution.processes import PATIENCE
from tuner.core.target import Job
from tuner.execution.importing import load_object, reference_of
from tuner.execution.pool import open_pool
from tuner.targets.function.target import FunctionTarget


@pytest.fixture(autouse=True)
def own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def cost_in_a_worker(function):
    with open_pool(FunctionTarget(function), str) as pool:
        pool.submit(Job(1, {}, "a", 1))
        return pool.next_finished(PATIENCE)[1].cost


@pytest.mark.slow
def test_a_file_with_a_library_handle_and_a_sibling_runs_in_a_worker(tmp_path):
    (tmp_path / "handle_sibling.py").write_text("VALUE = -4\n")
    (tmp_path / "with_handle.py").write_text(
        "import ctypes, handle_sibling\nC = ctypes.CDLL(None)\n"
        "def cost(*_):\n    return C.abs(handle_sibling.VALUE)\n"
    )
    function = load_object("with_handle.py:cost", tmp_path)
    assert cost_in_a_worker(function) == 4
    assert load_object("with_handle:cost", tmp_path) is function
    assert load_object(reference_of(function), Path("elsewhere")) is function


@pytest.mark.slow
@pytest.mark.parametrize("name", ["json.py", "my-solver.py"])
def test_a_file_that_cannot_be_imported_by_name_runs_in_a_worker(tmp_path, name):
    (tmp_path / name).write_text("def cost(*_):\n    return 6\n")
    function = load_object(f"{name}:cost", tmp_path)
    assert cost_in_a_worker(function) == 6
    assert load_object(reference_of(function), Path()) is function
    assert sys.modules["json"] is json


def test_files_of_one_name_stay_apart(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "twin.py").write_text(f"NAME = {folder!r}\n")
    assert [load_object(f"{folder}/twin.py:NAME", tmp_path) for folder in "aba"] == list("aba")


def test_references():
    assert reference_of(json.JSONDecoder.decode) == "json.decoder:JSONDecoder.decode"
    assert reference_of(lambda: 0) is None
    assert reference_of(3) is None


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("json", "file.py:name"),
        ("json:laods", "Did you mean 'loads'"),
        ("absent.py:cost", "no such file"),
        ("absent_module:cost", "No module named"),
        ("unparsable.py:cost", "SyntaxError.*line 1"),
    ],
)
def test_bad_references(tmp_path, reference, message):
    (tmp_path / "unparsable.py").write_text("def (")
    with pytest.raises(InputError, match=message):
        load_object(reference, tmp_path)
