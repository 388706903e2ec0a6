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


@pytest.mark.slow
def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run_caller(tmp_path), run_caller(tmp_path)] == ["1 0\n", "1 1\n"]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run_caller(tmp_path) == "2 0\n"


USERS = """
import constants
from constants import TABLE, Pair
from heuristics.compiled import kernel

@kernel
def imported():
    return TABLE[1]

@kernel
def attribute():
    return constants.NUMBER

@kernel
def field(pair):
    return pair.a

print(imported(), attribute(), field(Pair(5, 6)), end=" ")
print(sum(len(function.stats.cache_hits) for function in (imported, attribute, field)))
"""
CONSTANTS = "import collections\nTABLE, NUMBER, Pair = (0, {0}), {0}, collections.namedtuple('Pair', '{1}')"


@pytest.mark.slow
def test_constants_and_tuples_from_other_files_are_never_stale(tmp_path):
    (tmp_path / "caller.py").write_text(USERS)
    (tmp_path / "constants.py").write_text(CONSTANTS.format(1, "a b"))
    assert run_caller(tmp_path) == "1 1 5 0\n"
    (tmp_path / "constants.py").write_text(CONSTANTS.format(2, "b a"))
    assert run_caller(tmp_path) == "2 2 6 0\n"


@pytest.mark.slow
def test_damaged_files_cost_one_compilation(tmp_path):
    (tmp_path / "caller.py").write_text(USERS)
    (tmp_path / "constants.py").write_text(CONSTANTS.format(1, "a b"))
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run_caller(tmp_path, **cache)
    (index,), (cut,), (code,) = (
        list(tmp_path.rglob(name)) for name in ("*imp*.nbi", "*att*.nbc", "*fie*.nbc")
    )
    index.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:100])
    # This one still unpickles.
    code.write_bytes(code.read_bytes().replace(b"field", b"yield"))
    assert [run_caller(tmp_path, **cache) for _ in range(2)] == ["1 1 5 0\n", "1 1 5 3\n"]


@pytest.mark.slow
def test_kernels_run_where_the_disk_is_full(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    (tmp_path / "callee.py").write_text(CALLEE.format(1) + full)
    assert run_caller(tmp_path) == "1 0\n"


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.skipif(numba.version_info[:2] > compiled._NEWEST_CHECKED_NUMBA, reason="numba is too new")
def test_cached_kernels_run_without_the_compiler(pytestconfig):
    pipeline.warm_up()
    output = subprocess.check_output(
        [sys.executable, "-c", EVERY_STAGE], text=True, cwd=pytestconfig.rootpath
    )
    assert output == "False\n"
