"""CaDiCaL on graph colouring and on parity formulas. Time is the number of conflicts."""

import math
import re
import subprocess
from collections.abc import Callable
from functools import partial

from benchmarks.tuners.scenario import Scenario
from benchmarks.tuners.solvers.formulas import Formula, colouring, parity
from tuner.core.target import Params
from tuner.space import Space
from tuner.targets.solvers.cadical import PARAMETERS

SPACE = Space(parameter for parameter in PARAMETERS if parameter.name not in ("walk", "lucky"))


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
