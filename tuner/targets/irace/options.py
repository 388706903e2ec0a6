"""Every scenario option of irace 3.5 and 4: those honoured, those without effect here, and those refused."""

import math
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.conditions import Scalar, as_number, as_text, as_truth
from tuner.core.errors import InputError, suggestion
from tuner.targets.irace.assignments import Assignment, evaluate, read_assignments
from tuner.targets.scenario.files import plain_name

HONOURED = (
    *("parameterFile", "forbiddenFile", "digits", "configurationsFile"),
    *("trainInstancesDir", "trainInstancesFile", "instances", "blockSize", "sampleInstances"),
    *("testInstancesDir", "testInstancesFile", "testInstances", "testNbElites"),
    *("targetRunner", "targetRunnerLauncher", "targetRunnerLauncherArgs", "targetCmdline", "execDir"),
    *("targetRunnerRetries", "targetRunnerTimeout", "boundMax", "boundPar", "minMeasurableTime"),
    *("maxExperiments", "minExperiments", "maxTime", "parallel", "seed", "deterministic"),
    *("capping", "boundDigits", "aclib"),
)
ALGORITHM_ONLY = (
    *("testType", "firstTest", "eachTest", "confidence", "mu", "minNbSurvival", "budgetEstimation"),
    *("nbIterations", "nbExperimentsPerIteration", "nbConfigurations", "postselection"),
    *("elitist", "elitistNewInstances", "elitistLimit", "softRestart", "softRestartThreshold"),
    *("cappingAfterFirstTest", "cappingType", "boundType", "boundAsTimeout"),
    *("testIterationElites", "loadBalancing", "targetRunnerData"),
    *("scenarioFile", "logFile", "debugLevel", "quiet"),
)
REFUSED = {
    "targetEvaluator": "let the target runner print the cost itself",
    "batchmode": "let the target runner wait for its result, and reach a cluster with --scheduler",
    "mpi": "reach a cluster with --scheduler",
    "targetRunnerParallel": "use parallel, or --scheduler",
    "repairConfiguration": "state the constraint as a forbidden rule or a dependent range",
    "recoveryFile": "export irace's elites to a configurationsFile; to resume here, repeat the command",
    "parameters": "use parameterFile",
    "forbiddenExps": "use forbiddenFile, or a [forbidden] section in the parameter file",
    "initConfigurations": "use configurationsFile",
}
"""Each with what to do instead. They are accepted while switched off."""
KNOWN = (*HONOURED, *ALGORITHM_ONLY, *REFUSED)

_BUDGETS = {"maxExperiments", "minExperiments", "maxTime"}
_LISTS = "instances", "testInstances"


class Options:
    """The assignments of a scenario file, each read as the type its option has."""

    def __init__(self, path: Path, overrides: Mapping[str, Any], base: Path) -> None:
        """A path among the ``overrides`` starts at ``base`` if it exists there."""
        self.folder = path.absolute().parent.resolve()
        self._path, self._base = path, base
        spellings = {plain_name(name): name for name in KNOWN}
        self._overridden = {spellings.get(plain_name(name), name): v for name, v in overrides.items()}
        # Names that start with a dot are the user's own variables.
        self._assigned = {name: entry for name, entry in read_assignments(path).items() if name[0] != "."}
        overriding = {name: Assignment(self._as_vector(name, v), 0) for name, v in self._overridden.items()}
        if any(
            as_number(value) for name in _BUDGETS & overriding.keys() for value in overriding[name].values
        ):
            self._assigned = {name: entry for name, entry in self._assigned.items() if name not in _BUDGETS}
        self._assigned |= overriding
        for name in self._assigned:
            if name not in KNOWN:
                raise self.error(name, f"irace has no such option. {suggestion(name, KNOWN)}")
            if name in REFUSED and any(as_number(value) != 0 for value in self.values(name)):
                raise self.error(name, f"this option is not supported; {REFUSED[name]}")

    def _as_vector(self, name: str, value: Any) -> Sequence[Scalar]:
        """Text needs no quotes, but may be written as in the file."""
        if not isinstance(value, str):
            items = list(value) if isinstance(value, list | tuple | range) else [value]
            return [item if isinstance(item, Scalar) else str(item) for item in items]
        is_list = name in _LISTS and re.fullmatch(r"\w+\(.*\)|\d+:\d+", value)
        if not (is_list or re.fullmatch(r"""NA|NULL|TRUE|FALSE|"[^"]*"|'[^']*'""", value)):
            return [value]
        try:
            return evaluate(value, self.folder)
        except InputError as error:
            raise self.error(name, str(error)) from None

    def error(self, name: str, cause: str) -> InputError:
        if name in self._overridden:
            return InputError(f"--option {name}: {cause}")
        line = f", line {self._assigned[name].line}" if name in self._assigned else ""
        return InputError(f"{self._path}{line}: {name}: {cause}")

    def without_effect(self) -> list[str]:
        return [name for name in self._assigned if name in ALGORITHM_ONLY and self.values(name)]

    def is_assigned(self, name: str) -> bool:
        """Also true for the empty string, which overrides a default; NULL and NA do not."""
        return name in self._assigned and any(value is not None for value in self._assigned[name].values)

    def values(self, name: str) -> Sequence[bool | int | float | str]:
        assigned = self._assigned[name].values if name in self._assigned else []
        return [value for value in assigned if value is not None and value != ""]

    def text(self, name: str) -> str | None:
        value = self._single(name)
        if not isinstance(value, str | None):
            raise self.error(name, f"expected text in quotes, not {as_text(value)}")
        return value

    def flag(self, name: str, default: bool) -> bool:
        value = self._single(name)
        if value is None:
            return default
        if as_number(value) in (0, 1):
            return as_number(value) == 1
        if isinstance(value, str) and as_truth(value) is not None:
            return bool(as_truth(value))
        raise self.error(name, f"expected 0, 1, TRUE or FALSE, not {value!r}")

    def number(self, name: str, default: float = 0, least: float = 0) -> float:
        value = self._single(name)
        number = default if value is None else as_number(value)
        if number is None or not least <= number < math.inf:
            raise self.error(name, f"expected a number of at least {least}, not {value!r}")
        return number

    def whole_number(self, name: str, default: int = 0, least: int = 0, most: int = 2**31 - 1) -> int:
        number = self.number(name, default, least)
        if number > most or not math.isclose(number, round(number), rel_tol=1e-12):
            raise self.error(name, f"expected a whole number from {least} to {most}, not {as_text(number)}")
        return round(number)

    def path(self, name: str, default: str = "") -> Path | None:
        """An absolute path without links, as irace makes it; relative ones start at the scenario file."""
        text = self.text(name) or default
        return Path(os.path.realpath(self._absolute(name, text))) if text else None

    def program(self, name: str, default: str = "") -> Path | None:
        """Like ``path``, but a bare name is first looked up in PATH, as irace does.

        Links are kept, because a virtual environment's python is one.
        """
        text = self.text(name) or default
        if text and "/" not in text and (found := shutil.which(text)):
            return Path(found).absolute()
        return self._absolute(name, text) if text else None

    def _absolute(self, name: str, text: str) -> Path:
        text = text.replace("\\", "/")
        is_at_base = name in self._overridden and paths.exists(paths.absolute(text, self._base))
        return paths.absolute(text, self._base if is_at_base else self.folder)

    def _single(self, name: str) -> Scalar:
        values = self.values(name)
        if len(values) > 1:
            raise self.error(name, f"expected one value, not {len(values)}")
        return values[0] if values else None
