"""CaDiCaL on graph colouring and on parity formulas. Time is the number of conflicts."""

import math
import re
import subprocess
from collections.abc import Callable
from functools import partial

from benchmarks.tuners.scenario import Scenario
from benchmarks.tuners.solvers.declarations import count, on, switch
from benchmarks.tuners.solvers.formulas import Formula, colouring, parity
from tuner.core.target import Params
from tuner.space import Categorical, Integer, Ordinal, Space

SPACE = Space(
    [
        switch("bump", True),
        switch("bumpreason", True, on("bump")),
        Integer("bumpreasondepth", 1, 3, default=1, when=on("bumpreason")),
        Categorical("chrono", ["0", "1", "2"], default="1"),
        switch("chronoalways", False, "chrono != '0'"),
        switch("chronoreusetrail", True, "chrono != '0'"),
        switch("eagersubsume", True),
        switch("elim", True),
        count("elimint", 10, 10_000, 2000, on("elim")),
        count("elimocclim", 2, 200, 100, on("elim")),
        switch("forcephase", False),
        switch("phase", True),
        switch("minimize", True),
        Ordinal("shrink", ["0", "1", "2", "3"], default="3"),
        switch("probe", True),
        count("probeint", 10, 10_000, 5000, on("probe")),
        switch("reduce", True),
        count("reduceint", 10, 3000, 300, on("reduce")),
        Integer("reducetarget", 10, 100, default=75, when=on("reduce")),
        switch("rephase", True),
        count("rephaseint", 5, 10_000, 1000, on("rephase")),
        switch("restart", True),
        count("restartint", 1, 1000, 2, on("restart")),
        Integer("restartmargin", 0, 100, default=10, when=on("restart")),
        switch("restartreusetrail", True, on("restart")),
        count("emagluefast", 2, 1000, 33, on("restart")),
        switch("reverse", False),
        switch("stabilize", True),
        switch("stabilizeonly", False, on("stabilize")),
        count("stabilizeint", 5, 10_000, 1000, on("stabilize")),
        count("reluctant", 2, 4096, 1024, on("stabilize")),
        switch("score", True, on("stabilize")),
        Integer("scorefactor", 500, 1000, default=950, when=on("score")),
        Categorical("target", ["0", "1", "2"], default="1"),
        switch("subsume", True),
        count("subsumeint", 20, 20_000, 10_000, on("subsume")),
        switch("vivify", True, on("subsume")),
    ]
)


def solve(formula: Callable[[int], Formula], params: Params, instance: int, seed: int, limit: float) -> float:
    options = [f"--{name}={ {'on': 1, 'off': 0}.get(str(value), value) }" for name, value in params.items()]
    # Local search and lucky phases would solve instances without a conflict, and so at no cost.
    command = ["cadical", "-n", "--walk=0", "--lucky=0", "--profile=0", "-c", str(math.ceil(limit)), *options]
    run = subprocess.run(command, input=formula(instance).dimacs(seed), capture_output=True, text=True)
    if run.returncode == 0:
        return math.inf
    if run.returncode not in (10, 20):
        raise RuntimeError(f"cadical failed: {run.stderr}")
    conflicts = re.search(r"^c conflicts: +(\d+)", run.stdout, re.MULTILINE)
    return int(conflicts[1]) if conflicts else 1


COLOURING = Scenario(SPACE, partial(solve, colouring), cutoff=1000)
PARITY = Scenario(SPACE, partial(solve, parity), cutoff=2500)
