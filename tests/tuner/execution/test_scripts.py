"""A function of a script uses process pools and pickles in a worker as it does in the script itself."""

import json
import subprocess
import sys

import pytest

from tests.tuner.execution.processes import PATIENCE
from tuner.core.target import Job
from tuner.execution.importing import load_object
from tuner.execution.pool import open_pool
from tuner.targets.function.target import FunctionTarget

pytestmark = pytest.mark.slow

DEFINITIONS = """
import concurrent.futures, dataclasses, functools, multiprocessing, pickle

@dataclasses.dataclass
class Point:
    x: int

@functools.cache
def counted(number):
    return number and 1 + counted(number - 1)

def shifted(point):
    return Point(point.x + counted(OFFSET))

OFFSET = 10

def cost(params, instance, seed):
    way, start = params["way"], Point(seed)
    if way == "pickle":
        end = shifted(pickle.loads(pickle.dumps(start)))
    elif way == "file":
        return pickle.loads(params["file"]).value()
    elif way == "instance":
        return pickle.loads(pickle.dumps(instance)).value()
    elif way == "start method":
        return 11 * (multiprocessing.get_start_method() == "forkserver")
    elif way == "joblib":
        import joblib
        (end,) = joblib.Parallel(2)([joblib.delayed(shifted)(start)])
    elif way == "futures":
        with concurrent.futures.ProcessPoolExecutor(1) as pool:
            end = pool.submit(shifted, start).result()
    else:
        with multiprocessing.get_context(way).Pool(1) as pool:
            end = pool.apply_async(shifted, [start]).get(60)
    assert type(end) is Point
    return end.x
"""

# It has no main guard, so a process that imported it would log a second start.
SCRIPT = f"""{DEFINITIONS}
import json, sys
from tuner.core.target import Job, Limit
from tuner.execution.pool import open_pool
from tuner.targets.function.target import FunctionTarget

class Stored:
    def value(self):
        return OFFSET + 1

class Problem(Stored):
    pass

with open("starts", "a") as starts:
    print("start", file=starts)
multiprocessing.set_start_method("forkserver")
results = {{}}
with open_pool(FunctionTarget(cost), lambda key: Problem()) as pool:
    for way in sys.argv[1:]:
        limit = Limit(600, clock="reported") if way.startswith("timed ") else Limit()
        params = {{"way": way.removeprefix("timed "), "file": pickle.dumps(Stored())}}
        pool.submit(Job(1, params, "a", 1, limit))
        outcome = pool.next_finished()[1]
        results[way] = outcome.error or outcome.cost
print(json.dumps(results))
"""


def test_a_function_of_a_script_uses_pools_and_pickles_without_the_script_running_again(tmp_path):
    ways = ["file", "instance", "pickle", "start method", "timed fork", "timed spawn", "fork", "spawn"]
    ways += ["forkserver", "futures", "joblib"]
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py", *ways]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=3 * PATIENCE)
    assert finished.stderr == ""
    assert json.loads(finished.stdout) == dict.fromkeys(ways, 11)
    assert (tmp_path / "starts").read_text() == "start\n"


def test_so_does_a_function_of_a_file_that_cannot_be_imported_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my-pools.py").write_text(DEFINITIONS)
    with open_pool(FunctionTarget(load_object("my-pools.py:cost", tmp_path)), str) as pool:
        for way in "pickle", "fork", "spawn":
            pool.submit(Job(1, {"way": way}, "a", 1))
            outcome = pool.next_finished(PATIENCE)[1]
            assert (outcome.cost, outcome.error) == (11, ""), way
