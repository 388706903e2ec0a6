import os
import subprocess
import sys

import pytest

import tuner
from tuner.core.installation import FOLDER
from tuner.execution.importing import is_users_module, load_object


def python(code, folder):
    environment = os.environ | {"PYTHONPATH": str(FOLDER)}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize(
    ("file", "code"),
    [("heuristics.py", "import heuristics, tuner"), ("instances/__init__.py", "import tuner")],
)
def test_a_module_that_hides_one_of_ours_is_to_be_renamed(tmp_path, file, code):
    write(tmp_path / file, "")
    last_line = python(code, tmp_path).stderr.splitlines()[-1]
    assert str(tmp_path / file.split("/")[0]) in last_line
    assert "rename" in last_line


def test_a_module_named_studies_and_plain_folders_of_our_names_work(tmp_path):
    for file in "studies.py", "heuristics/mine.py", "instances/small.py":
        write(tmp_path / file, "N = 1")
    code = (
        "import heuristics.mine, instances.small, studies, tuner.study.file as file\n"
        "print(heuristics.mine.N + instances.small.N + studies.N, 'SC' in file.built_in_studies())"
    )
    assert python(code, tmp_path).stdout == "3 True\n"


def test_a_study_file_may_name_a_module_with_one_of_our_names(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write(tmp_path / "heuristics.py", "def cost(): return 7")
    cost = load_object("heuristics:cost", tmp_path)
    assert cost() == 7
    assert is_users_module(sys.modules[cost.__module__])
    write(tmp_path / "solver.py", "import math, heuristics")
    with pytest.raises(tuner.InputError, match="rename"):
        load_object("solver.py:cost", tmp_path)


def test_on_windows_the_command_says_in_one_line_that_it_needs_wsl(tmp_path):
    ended = python(
        "import sys; sys.platform = 'win32'; sys.modules['fcntl'] = None; import tuner.cli", tmp_path
    )
    assert ended.returncode == 1
    assert ["needs WSL" in line for line in ended.stderr.splitlines()] == [True]
