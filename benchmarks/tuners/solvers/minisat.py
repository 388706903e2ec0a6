"""MiniSat on factoring. Time is the number of propagations."""

import math
import re
import subprocess

from benchmarks.tuners.scenario import Scenario
from benchmarks.tuners.solvers.formulas import factoring
from tuner.core.target import Params
from tuner.space import Integer, Ordinal, Real, Space
from tuner.targets.solvers.declarations import count, on, switch

SPACE = Space(
    [
        switch("luby", True),
        switch("rnd_init", False),
        Real("rnd_freq", 0, 0.5, default=0),
        Real("rinc", 1.1, 4, default=2),
        Real("var_decay", 0.5, 0.999, default=0.95),
        Real("cla_decay", 0.5, 0.9999, default=0.999),
        Real("gc_frac", 0.05, 0.8, default=0.2),
        count("rfirst", 2, 1000, 100),
        Ordinal("phase_saving", ["0", "1", "2"], default="2"),
        Ordinal("ccmin_mode", ["0", "1", "2"], default="2"),
        switch("pre", True),
        switch("asymm", False, on("pre")),
        switch("rcheck", False, on("pre")),
        count("sub_lim", 1, 2000, 1000, on("pre")),
        switch("elim", True, on("pre")),
        Integer("grow", 0, 8, default=0, when=on("elim")),
        count("cl_lim", 2, 30, 20, on("elim")),
    ]
)


def solve(params: Params, instance: int, seed: int, limit: float) -> float:
    """MiniSat has no limit on work, so it runs to the end. A second is far past the cutoff."""
    options = []
    for name, value in params.items():
        flag = name.replace("_", "-")
        options.append({"on": f"-{flag}", "off": f"-no-{flag}"}.get(str(value), f"-{flag}={value}"))
    command = ["minisat", "-cpu-lim=1", f"-rnd-seed={seed + 1}", *options]
    run = subprocess.run(command, input=factoring(instance).dimacs(seed), capture_output=True, text=True)
    if "INDETERMINATE" in run.stdout or run.returncode < 0:
        return math.inf
    propagations = re.search(r"^propagations +: (\d+)", run.stdout, re.MULTILINE)
    if not propagations:
        raise RuntimeError(f"minisat failed: {run.stderr}")
    return int(propagations[1])


SCENARIO = Scenario(SPACE, solve, cutoff=25_000)
