"""Every scenario option of irace 3.5 and 4: those honoured, those without effect here, and those refused."""

import math
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from heuristics.conditions.values import Scalar, as_number, as_text, as_truth
from instances.errors import InputError, suggestion
from tuner.core import paths
from tuner.targets.irace.assignments import read_assignments

HONOURED = (
    *("parameterFile", "forbiddenFile", "digits", "configurationsFile"),
    *("trainInstancesDir", "trainInstancesFile", "instances", "blockSize", "sampleInstances"),
    *("testInstancesDir", "testInstancesFile", "testInstances", "testNbElites"),
    *("targetRunner", "targetRunnerLauncher", "targetRunnerLauncherArgs", "targetCmdline", "execDir"),
    *("targetRunnerRetries", "targetRunnerTimeout", "boundMax", "boundPar", "minMeasurableTime"),
    *("maxExperiments", "minExperiments", "maxTime", "parallel", "seed", "deterministic"),
)
ALGORITHM_ONLY = (
    *("testType", "firstTest", "eachTest", "confidence", "mu", "minNbSurvival", "budgetEstimation"),
    *("nbIterations", "nbExperimentsPerIteration", "nbConfigurations", "postselection"),
    *("elitist", "elitistNewInstances", "elitistLimit", "softRestart", "softRestartThreshold"),
    *("capping", "cappingAfterFirstTest", "cappingType", "boundType", "boundDigits", "boundAsTimeout"),
    *("testIterationElites", "loadBalancing", "targetRunnerData"),
    *("scenarioFile", "logFile", "debugLevel", "quiet"),
)
REFUSED = {
    "targetEvaluator": "let the target runner print the cost itself",
    "batchmode": "let the target runner wait for its result, and reach a cluster with --scheduler",
    "mpi": "reach a cluster with --scheduler",
    "targetRunnerParallel": "use parallel, or --scheduler",
    "repairConfiguration": "state the constraint as a forbidden rule or a dependent range",
    "aclib": "wrap the program in a target runner that prints 'cost time'",
    "recoveryFile": "export irace's elites to a configurationsFile; to resume here, repeat the command",
    "parameters": "use parameterFile",
    "forbiddenExps": "use forbiddenFile, or a [forbidden] section in the parameter file",
    "initConfigurations": "use configurationsFile",
}
"""Each with what to do instead. They are accepted while switched off."""


class Options:
    """The assignments of a scenario file, each read as the type its option has."""

    def __init__(self, path: Path) -> None:
        self.folder = path.absolute().parent.resolve()
        self._path = path
        # Names that start with a dot are the user's own variables.
        self._assigned = {name: entry for name, entry in read_assignments(path).items() if name[0] != "."}
        known = [*HONOURED, *ALGORITHM_ONLY, *REFUSED]
        for name in self._assigned:
            if name not in known:
                raise self.error(name, f"irace has no such option. {suggestion(name, known)}")
            if name in REFUSED and any(as_number(value) != 0 for value in self.values(name)):
                raise self.error(name, f"this option is not supported; {REFUSED[name]}")

    def error(self, name: str, cause: str) -> InputError:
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
        return Path(os.path.realpath(self._absolute(text))) if text else None

    def program(self, name: str, default: str = "") -> Path | None:
        """Like ``path``, but a bare name is first looked up in PATH, as irace does.

        Links are kept, because a virtual environment's python is one.
        """
        text = self.text(name) or default
        if text and "/" not in text and (found := shutil.which(text)):
            return Path(found).absolute()
        return self._absolute(text) if text else None

    def _absolute(self, text: str) -> Path:
        return paths.absolute(text.replace("\\", "/"), self.folder)

    def _single(self, name: str) -> Scalar:
        values = self.values(name)
        if len(values) > 1:
            raise self.error(name, f"expected one value, not {len(values)}")
        return values[0] if values else None
