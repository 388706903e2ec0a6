import os
import subprocess
import sys

import numba
import pytest

from heuristics import compiled, pipeline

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


EVERY_STAGE = """
import sys
from heuristics import pipeline, registry
from tests.heuristics.truth import after_greedy, alone, random_instance

pipeline.warm_up()
for name, stage in registry.stages().items():
    params = alone(name) if stage.kind == "construction" else after_greedy(name)
    assert pipeline.solve(random_instance(0, n=30), params, work_limit=100_000).solution.items
print("numba.np.arraymath" in sys.modules)
"""


@pytest.mark.skipif(numba.version_info[:2] > compiled._NEWEST_CHECKED_NUMBA, reason="numba is too new")
def test_cached_kernels_run_without_the_compiler(pytestconfig):
    pipeline.warm_up()
    output = subprocess.check_output(
        [sys.executable, "-c", EVERY_STAGE], text=True, cwd=pytestconfig.rootpath
    )
    assert output == "False\n"
