"""Read the options of an irace scenario. Each option of irace 3.5 and 4 is honoured, ignored or refused."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.conditions import Scalar, as_number, parse_expression
from tuner.core.errors import suggestion
from tuner.targets.irace.assignments import evaluate, read_assignments
from tuner.targets.scenario.files import located
from tuner.targets.scenario.options import Entry, Options, plain_name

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
"""Options that are refused unless they are switched off, each with what to do instead."""
KNOWN = (*HONOURED, *ALGORITHM_ONLY, *REFUSED)

_BUDGETS = {"maxExperiments", "minExperiments", "maxTime"}
_LISTS = "instances", "testInstances"


class IraceOptions(Options):
    """The options of an irace scenario file, with ``overrides`` in place of the file's values."""

    def __init__(self, file: Path, overrides: Mapping[str, Any], base: Path) -> None:
        """Read and check the names. A path among the ``overrides`` starts at ``base`` if it exists there."""
        # Names that start with a dot are the user's own variables.
        super().__init__(
            file, {name: entry for name, entry in read_assignments(file).items() if name[0] != "."}
        )
        self.folder, self._base = file.absolute().parent.resolve(), base
        spellings = {plain_name(name): name for name in KNOWN}
        for spelling, value in overrides.items():
            name = spellings.get(plain_name(spelling), spelling)
            self.entries[name] = Entry(name, self._as_vector(name, value))
        # A budget given as an override replaces every budget in the file.
        overridden = set(filter(self.is_overridden, _BUDGETS))
        if any(as_number(value) for name in overridden for value in self.values(name)):
            self.entries = {name: e for name, e in self.entries.items() if name not in _BUDGETS - overridden}
        for name in self.entries:
            if name not in KNOWN:
                raise self.error(name, f"irace has no such option. {suggestion(name, KNOWN)}")
            if name in REFUSED and any(as_number(value) != 0 for value in self.values(name)):
                raise self.error(name, f"this option is not supported; {REFUSED[name]}")

    def _as_vector(self, name: str, value: Any) -> Sequence[Scalar]:
        """Convert an override to an R vector. Text may be bare, or written in R as in the file."""
        if not isinstance(value, str):
            items = list(value) if isinstance(value, list | tuple | range) else [value]
            return [item if isinstance(item, Scalar) else str(item) for item in items]
        is_list = name in _LISTS and re.fullmatch(r"\w+\(.*\)|\d+:\d+", value)
        if not (is_list or re.fullmatch(r"""NA|NULL|TRUE|FALSE|"[^"]*"|'[^']*'""", value)):
            return [value]
        with located(f"--option {name}"):
            return evaluate(parse_expression(value), {}, self.folder)

    def ignored(self) -> list[str]:
        """Name the options that are set but steer only irace's own algorithm."""
        return [name for name in self.entries if name in ALGORITHM_ONLY and self.values(name)]

    def is_assigned(self, name: str) -> bool:
        """Tell whether the option has a value. The empty string counts as one; NULL and NA do not."""
        return name in self.entries and any(value is not None for value in self.entries[name].values)

    def path(self, name: str, default: str = "") -> Path | None:
        """Return an absolute path with links resolved, as irace does. A relative one starts at the file."""
        text = self.text(name, default)
        return Path(os.path.realpath(self._absolute(name, text))) if text else None

    def program(self, name: str, default: str = "") -> Path | None:
        """Return a program's absolute path. A bare name is first looked up in PATH, as irace does.

        Links are kept, because a virtual environment's python is one.
        """
        text = self.text(name, default)
        if text and "/" not in text and (found := shutil.which(text)):
            return Path(found).absolute()
        return self._absolute(name, text) if text else None

    def _absolute(self, name: str, text: str) -> Path:
        text = text.replace("\\", "/")
        is_at_base = self.is_overridden(name) and paths.exists(paths.absolute(text, self._base))
        return paths.absolute(text, self._base if is_at_base else self.folder)
