"""irace, crace and SMAC3, each in one long-lived process that asks this one for runs over a pipe.

The process reads a task from a line. It then writes ``@run INSTANCE SEED CAP NAME=VALUE ...`` and reads the
run's cost and its charge to the budget, again and again, and ends the task with ``@best NAME=VALUE ...``.
A cap of 0 is none. So all tuners call the very same target.
"""

import json
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks.tuners.conditions import in_r, tree_of
from benchmarks.tuners.scenario import PENALTY, Meter, Scenario
from tuner.core.target import Params
from tuner.space import Choice, Integer, Ordinal
from tuner.space.tables import parameter_to_table

HERE = Path(__file__).parent


class Driver:
    """The process starts with the first task, and ends when its input closes."""

    def __init__(self, *command: str | Path) -> None:
        self._command = command

    @cached_property
    def _process(self) -> subprocess.Popen[str]:
        return subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def solve(self, task: str, meter: Meter) -> Params:
        requests, answers = self._process.stdout, self._process.stdin
        assert requests and answers
        print(task, file=answers, flush=True)
        for line in requests:
            match line.split():
                case ["@run", instance, seed, cap, *settings]:
                    result = meter.run(_params(meter, settings), int(instance), int(seed), float(cap))
                    print(float(result.cost), float(result.charge), file=answers, flush=True)
                case ["@again"]:
                    meter.spent = meter.runs = 0
                case ["@best", *settings]:
                    return _params(meter, settings)
        raise RuntimeError(f"{self._command[0]} ended without a result")


class Irace(Driver):
    """Runs the irace that ``program`` finds, version 3.5 or 4."""

    def __init__(self, program: str = "Rscript", *arguments: str | Path) -> None:
        super().__init__(program, *arguments or [HERE / "irace_driver.R"])

    def __call__(self, meter: Meter, seed: int) -> Params:
        with tempfile.TemporaryDirectory() as folder:
            _write_irace_files(meter.scenario, Path(folder))
            scenario = meter.scenario
            cutoff = scenario.cutoff if scenario.is_runtime else 0
            task = folder, scenario.instances, meter.budget, seed, cutoff, PENALTY, scenario.deterministic
            return self.solve("\t".join(map(str, task)), meter)


class Crace(Irace):
    """It reads irace's files."""

    def __init__(self, python: str) -> None:
        super().__init__(python, "-P", HERE / "crace_driver.py")


class Smac(Driver):
    def __init__(self, python: str) -> None:
        super().__init__(python, "-P", HERE / "smac_driver.py")

    def __call__(self, meter: Meter, seed: int) -> Params:
        space = meter.scenario.space
        if space.forbidden:
            raise SystemExit("The SMAC3 driver does not translate forbidden rules; choose other scenarios.")
        task = {
            "parameters": [parameter_to_table(parameter) for parameter in space.parameters],
            "conditions": {p.name: tree_of(p.when, space) for p in space.parameters if p.when},
            "instances": meter.scenario.instances,
            "deterministic": meter.scenario.deterministic,
            "is_runtime": meter.scenario.is_runtime,
            "budget": meter.budget,
            "seed": seed,
        }
        return self.solve(json.dumps(task), meter)


def _params(meter: Meter, settings: list[str]) -> Params:
    given = dict(setting.split("=", 1) for setting in settings)
    params = meter.scenario.space.complete(given)
    if params.keys() != given.keys():
        raise RuntimeError(
            f"the tuner and the space disagree on whether {params.keys() ^ given.keys()} is active"
        )
    return params


def _write_irace_files(scenario: Scenario, folder: Path) -> None:
    space = scenario.space
    lines = [
        f'{p.name} "{p.name}=" {_irace_domain(p)}' + (f" | {in_r(tree_of(p.when, space))}" if p.when else "")
        for p in space.parameters
    ]
    names = [parameter.name for parameter in space.parameters]
    starts = [names, [str(space.default().get(name, "NA")) for name in names]]
    (folder / "parameters.txt").write_text("\n".join(lines) + "\n")
    (folder / "configurations.txt").write_text("".join(" ".join(row) + "\n" for row in starts))
    if space.forbidden:
        (folder / "forbidden.txt").write_text(
            "".join(in_r(tree_of(r, space)) + "\n" for r in space.forbidden)
        )


def _irace_domain(parameter: Any) -> str:
    if isinstance(parameter, Choice):
        values = ", ".join(map(str, parameter.values))
        return f"{'o' if isinstance(parameter, Ordinal) else 'c'} ({values})"
    kind = ("i" if isinstance(parameter, Integer) else "r") + (",log" if parameter.log else "")
    return f"{kind} ({parameter.low}, {parameter.high})"
