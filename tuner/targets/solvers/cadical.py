"""The SAT solver CaDiCaL, as a program on the path."""

import shlex
import shutil
import subprocess
from typing import ClassVar

from tuner.core.answer import Answer
from tuner.core.parameters import Categorical, Integer, Ordinal, Parameter
from tuner.core.target import Params
from tuner.execution.process import describe_exit, run_process
from tuner.targets.command.help_text import read_options
from tuner.targets.solvers.declarations import count, on, switch
from tuner.targets.solvers.solver import Solver, spelt

PROGRAM = "cadical"
LARGEST_SEED = 2 * 10**9
_ANSWERS = {10: Answer("satisfiable"), 20: Answer("unsatisfiable")}
"""By the exit status."""

PARAMETERS = [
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
    switch("walk", True),
    switch("lucky", True),
]


class Cadical(Solver):
    title = "CaDiCaL"
    parameters = PARAMETERS
    suggested: ClassVar = {
        "for satisfiable formulas": {"stabilizeonly": "on"},
        "for unsatisfiable formulas": {"stabilize": "off", "walk": "off"},
        "no inprocessing": {"elim": "off", "probe": "off", "subsume": "off", "walk": "off"},
        "plain search": {"restart": "off", "chrono": "0", "shrink": "0", "bumpreason": "off"},
    }
    suffixes = ".cnf", ".dimacs"
    optimises = False
    installation = (
        f"Put the program {PROGRAM} on the PATH: `apt install cadical`, `brew install cadical`, "
        "or build it from https://github.com/arminbiere/cadical."
    )
    settings_file = "tuned.flags"
    loading = "cadical $(cat tuned.flags) formula.cnf"

    def version(self) -> str | None:
        if shutil.which(PROGRAM) is None:
            return None
        return run_process([PROGRAM, "--version"], timeout=60).stdout.strip()

    def options(self) -> dict[str, Parameter]:
        options: dict[str, Parameter] = {}
        for option in read_options(run_process([PROGRAM, "--help"], timeout=60).stdout):
            if option.choices == ("false", "true"):
                options[option.name] = switch(option.name, option.default == "true")
            elif option.default and option.low is not None and option.high is not None:
                options[option.name] = Integer(option.name, option.low, option.high, default=option.default)
        return options

    def solve(self, instance: str, changes: Params, seed: int, seconds: float | None) -> Answer:
        command = [*self.arguments(changes), "-q", "-n", f"--seed={seed % LARGEST_SEED}", instance]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if run.returncode not in _ANSWERS:
            raise OSError(f"{PROGRAM} {describe_exit(run.returncode)}: {run.stderr.strip()[-1000:]}")
        return _ANSWERS[run.returncode]

    def native(self, changes: Params) -> str:
        return shlex.join(self.arguments(changes)[1:]) + "\n"

    def arguments(self, changes: Params) -> list[str]:
        return [PROGRAM, *(f"--{name}={spelt(value, 'true', 'false')}" for name, value in changes.items())]
