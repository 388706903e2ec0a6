import os
import subprocess
import sys

CALLEE = "from heuristics.compiled import inlined\n\n@inlined\ndef number():\n    return {}\n"
CALLER = """
from callee import number
from heuristics.compiled import kernel

@kernel
def answer():
    return number()

print(answer(), len(answer.stats.cache_hits))
"""


def run_caller(folder, **variables):
    if not (folder / "caller.py").exists():
        (folder / "caller.py").write_text(CALLER)
    command = [sys.executable, "-B", str(folder / "caller.py")]
    return subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, check=True
    ).stdout


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run_caller(tmp_path), run_caller(tmp_path)] == ["1 0\n", "1 1\n"]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run_caller(tmp_path) == "2 0\n"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    # Not even root can make a folder below a file.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    variables = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert run_caller(tmp_path, **variables) == "1 0\n"
    assert not list(tmp_path.rglob("*.nbi"))
