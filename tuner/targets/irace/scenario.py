"""Read an irace scenario file, and all the files it names, into what a study needs."""

import math
import random
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tuner.core.conditions import as_text
from tuner.core.errors import suggestion
from tuner.space import Space
from tuner.targets.irace.configurations import read_configurations
from tuner.targets.irace.instance_lists import lists_files_under, read_instances
from tuner.targets.irace.options import IraceOptions
from tuner.targets.irace.parameters import DEFAULT_DIGITS, read_parameters
from tuner.targets.irace.runner import ACLIB_TEMPLATE, DEFAULT_TEMPLATE, PLACEHOLDERS, RunnerTarget
from tuner.targets.scenario.files import located

_CONFIGURATIONS_CHECKED = 50


class Scenario:
    """An irace scenario, read and checked.

    Attributes:
        starts: The configurations of the ``configurationsFile``.
        train, test: The instances, each a piece of a command line.
        max_runs, max_time: The budget, in runs or as the sum of the reported times. At most one is set.
        notice: What to tell the user about options and values that have no effect; empty if nothing.
    """

    def __init__(self, options: IraceOptions) -> None:
        parameter_file = options.path("parameterFile", "./parameters.txt")
        assert parameter_file
        self.space, switches = read_parameters(
            parameter_file,
            digits=15
            if options.flag("aclib", False)
            else options.whole_number("digits", DEFAULT_DIGITS, 1, 15),
            forbidden_file=options.path("forbiddenFile"),
        )
        starts_file = options.path("configurationsFile")
        self.starts, start_remarks = read_configurations(starts_file, self.space) if starts_file else ([], [])
        self.max_runs, self.max_time = _budget(options, self.space)
        self.train = _listed_instances(options, "instances") or _training_instances(options)
        self.test = _listed_instances(options, "testInstances") or read_instances(
            options.path("testInstancesDir"), options.path("testInstancesFile")
        )
        self.target = _target(options, switches, _instance_ids(self.train, self.test))
        with located(options.file):
            self.target.prepare()
        # Find shell syntax in the switches now. Quotes may span parameters, so try whole configurations.
        with located(parameter_file):
            rng = random.Random(0)
            for _ in range(_CONFIGURATIONS_CHECKED):
                self.target.switches(self.space.sample(rng))
        self.capping = options.flag("capping", False)
        self.jobs = options.whole_number("parallel", 1) or 1
        self.seed = options.whole_number("seed", None)
        self.deterministic = options.flag("deterministic", False)
        self.block_size = size = options.whole_number("blockSize", 1, 1)
        if len(self.train) % size:
            raise options.error(
                "blockSize", f"the {len(self.train)} training instances are no multiple of {size}"
            )
        self.shuffle = options.flag("sampleInstances", True)
        self.test_elites = options.whole_number("testNbElites", 1) or 1
        doubts = [f"{parameter_file.name}: {sentence}." for sentence in self.space.doubts()]
        self.notice = "\n".join([*_remarks(options, self.max_runs), *doubts, *start_remarks])


def read_scenario(
    path: str | Path, overrides: Mapping[str, Any] | None = None, base: Path = Path()
) -> Scenario:
    """Read a scenario file, with ``overrides`` in place of its options. Their paths may start at ``base``.

    Raises:
        InputError: A file is missing or malformed, or an option is not supported.
    """
    return Scenario(IraceOptions(Path(path), overrides or {}, base))


def _budget(options: IraceOptions, space: Space) -> tuple[int | None, float | None]:
    """Return the budget in runs and in seconds, of which at most one is set."""
    runs, time = options.whole_number("maxExperiments", 0), options.number("maxTime", None)
    if least := options.whole_number("minExperiments", 0):
        runs = max(runs, least, _minimum_budget(options, space))
    if runs and time:
        raise options.error("maxTime", "a number of experiments is set as well; keep one of the two budgets")
    return runs or None, time or None


def _minimum_budget(options: IraceOptions, space: Space) -> int:
    """Return the runs to which irace 4 raises ``minExperiments``: ``computeMinimumBudget`` in R/irace.R."""
    by_size = math.floor(2 + math.log2(max(1, sum(not parameter.fixed for parameter in space.declared))))
    iterations = options.whole_number("nbIterations", 0) or by_size
    survivors = options.whole_number("minNbSurvival", 0) or by_size
    block = options.whole_number("blockSize", 1, 1)
    first = max(options.whole_number("mu", 5), block * options.whole_number("firstTest", 5))
    each = block * options.whole_number("eachTest", 1)
    new = block * math.ceil(options.whole_number("elitistNewInstances", 1) / block)
    if not options.flag("elitist", True):
        instances = first + 5 * each
    elif iterations > 5:
        instances = first + each + (iterations - 5) * new + 5 * max(each, new)
    else:
        instances = first + each + (iterations - 1) * max(each, new)
    return (survivors + 1) * iterations * instances


def _training_instances(options: IraceOptions) -> list[str]:
    folder, file = options.path("trainInstancesDir"), options.path("trainInstancesFile")
    if not options.is_assigned("trainInstancesDir"):
        # The default is ./Instances in irace 3 and no folder in irace 4. Use it if the files are there.
        assumed = (options.folder / "Instances").resolve()
        if assumed.is_dir() and (file is None or lists_files_under(assumed, file)):
            folder = assumed
    if folder is None and file is None:
        raise options.error("trainInstancesDir", "no instances are given; set it or trainInstancesFile")
    return read_instances(folder, file)


def _listed_instances(options: IraceOptions, name: str) -> list[str]:
    """Return the instances that the scenario file itself lists under ``name``."""
    options.words(name)  # refuses shell syntax
    return [as_text(value) for value in options.values(name)]


def _instance_ids(train: list[str], test: list[str]) -> dict[str, str]:
    """Number the instances as irace does: 1, 2, ... for training, and 1t, 2t, ... for testing."""
    ids: dict[str, str] = {}
    for lines, suffix in ((train, ""), (test, "t")):
        for position, line in enumerate(lines, start=1):
            ids.setdefault(line, f"{position}{suffix}")
    return ids


def _target(options: IraceOptions, switches: dict[str, str], ids: dict[str, str]) -> RunnerTarget:
    launcher = options.program("targetRunnerLauncher")
    aclib, bound = options.flag("aclib", False), options.number("boundMax", 0) or None
    if aclib:
        switches = {name: f"-{switch.strip() or name} " for name, switch in switches.items()}
        template = "--cutoff {bound} " * bool(bound) + ACLIB_TEMPLATE
    else:
        template = _checked_template(options, "targetCmdline") or DEFAULT_TEMPLATE
    return RunnerTarget(
        runner=str(options.program("targetRunner", "./target-runner")),
        folder=str(options.path("execDir", "./")),
        labels=[[name, switch] for name, switch in switches.items()],
        launcher=str(launcher) if launcher else None,
        template=_launcher_template(options, template) if launcher else template,
        instance_ids=ids,
        bound=bound,
        bound_digits=options.whole_number("boundDigits", 0, 0, 15),
        aclib=aclib,
        timeout_quality="auto" if aclib else "result",
        penalty=options.number("boundPar", 1, 1),
        needs_time=bool(options.number("maxTime", 0)),
        least_time=options.number("minMeasurableTime", 0.01),
        retries=options.whole_number("targetRunnerRetries", 0),
        timeout=options.number("targetRunnerTimeout", 0) or None,
    )


def _launcher_template(options: IraceOptions, template: str) -> str:
    """Combine irace 4's targetCmdline and irace 3's targetRunnerLauncherArgs into a launcher's arguments."""
    if outer := _checked_template(options, "targetRunnerLauncherArgs"):
        template = outer.replace("{targetRunnerArgs}", template)
    return template if "{targetRunner}" in template else "{targetRunner} " + template


def _checked_template(options: IraceOptions, name: str) -> str:
    """Return the command template in the option ``name``, or the empty string if it is not set."""
    template = options.text(name)
    for word in re.findall(r"(?<!\$)\{(\w+)\}", template):
        if word not in PLACEHOLDERS:
            raise options.error(name, f"unknown placeholder {{{word}}}. {suggestion(word, PLACEHOLDERS)}")
    if template and "{targetRunnerArgs}" not in template:
        raise options.error(name, "without {targetRunnerArgs}, the parameters would not reach the program")
    options.words(name)  # refuses shell syntax
    return template


def _remarks(options: IraceOptions, runs: int | None) -> Iterator[str]:
    """Yield what the user should know about how the options are taken."""
    if ignored := options.ignored():
        yield f"These options steer only irace's own algorithm and are ignored: {', '.join(ignored)}."
    if not options.values("capping") and options.number("maxTime", 0) and options.number("boundMax", 0):
        yield "Every run gets boundMax as its bound. If its cost is its time, set capping = 1."
    if runs and runs > max(options.whole_number(name, 0) for name in ("minExperiments", "maxExperiments")):
        yield f"As in irace, minExperiments becomes {runs} runs for a space of this size."
