"""Reads an irace scenario file, and all the files it names, into what a study needs."""

import random
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.core.conditions import as_text
from tuner.core.errors import InputError, suggestion
from tuner.core.target import Params
from tuner.space import Space
from tuner.targets.irace.budget import read_budget
from tuner.targets.irace.configurations import ConfigurationTable, read_configurations
from tuner.targets.irace.instance_lists import lists_files_under, read_instances
from tuner.targets.irace.options import Options
from tuner.targets.irace.parameters import DEFAULT_DIGITS, read_parameters
from tuner.targets.irace.runner import ACLIB_TEMPLATE, DEFAULT_TEMPLATE, PLACEHOLDERS, RunnerTarget
from tuner.targets.scenario.files import located
from tuner.targets.words import split_words

_TRIAL_CONFIGURATIONS = 50


@dataclass(frozen=True, kw_only=True)
class Scenario:
    space: Space
    starts: list[Params]
    train: list[str]
    test: list[str]
    target: RunnerTarget
    max_runs: int | None
    max_time: float | None
    """The sum of the times that the runner reports. At most one of the two budgets is set."""
    capping: bool
    jobs: int
    seed: int | None
    deterministic: bool
    block_size: int
    shuffle: bool
    test_elites: int
    notice: str
    """What the user should know about options and values that have no effect; empty if there is nothing."""


def read_scenario(
    path: str | Path, overrides: Mapping[str, Any] | None = None, base: Path = Path()
) -> Scenario:
    """Raises InputError for whatever would stop the study or change its meaning."""
    path = Path(path)
    options = Options(path, overrides or {}, base)
    parameter_file = options.path("parameterFile", "./parameters.txt")
    assert parameter_file
    parameters = read_parameters(
        parameter_file,
        digits=15 if options.flag("aclib", False) else options.whole_number("digits", DEFAULT_DIGITS, 1, 15),
        forbidden_file=options.path("forbiddenFile"),
    )
    space = parameters.space
    starts_file = options.path("configurationsFile")
    starts = read_configurations(starts_file, space) if starts_file else ConfigurationTable([], [])
    max_runs, max_time = read_budget(options, space)
    train, test = _training_instances(options), _test_instances(options)
    target = _target(options, parameters.switches, _instance_ids(train, test), needs_time=bool(max_time))
    with located(path):
        target.prepare()
    with located(parameter_file):
        _try_switches(space, target)
    return Scenario(
        space=space,
        starts=starts.configurations,
        train=train,
        test=test,
        target=target,
        max_runs=max_runs,
        max_time=max_time,
        capping=options.flag("capping", False),
        jobs=max(1, options.whole_number("parallel")),
        seed=options.whole_number("seed") if options.values("seed") else None,
        deterministic=options.flag("deterministic", False),
        block_size=_block_size(options, len(train)),
        shuffle=options.flag("sampleInstances", True),
        test_elites=max(1, options.whole_number("testNbElites")),
        notice="\n".join([*_remarks(options, space, parameter_file, max_runs), *starts.remarks]),
    )


def _block_size(options: Options, instances: int) -> int:
    size = options.whole_number("blockSize", 1, 1)
    if instances % size:
        raise options.error("blockSize", f"the {instances} training instances do not make blocks of {size}")
    return size


def _training_instances(options: Options) -> list[str]:
    if listed := _listed_instances(options, "instances"):
        return listed
    folder, file = options.path("trainInstancesDir"), options.path("trainInstancesFile")
    if not options.is_assigned("trainInstancesDir"):
        # irace 3 assumes ./Instances and irace 4 no folder. Where the files are tells which is meant.
        assumed = (options.folder / "Instances").resolve()
        if assumed.is_dir() and (file is None or lists_files_under(assumed, file)):
            folder = assumed
    if folder is None and file is None:
        raise options.error("trainInstancesDir", "no instances are given; set it or trainInstancesFile")
    return read_instances(folder, file)


def _test_instances(options: Options) -> list[str]:
    return _listed_instances(options, "testInstances") or read_instances(
        options.path("testInstancesDir"), options.path("testInstancesFile")
    )


def _listed_instances(options: Options, name: str) -> list[str]:
    lines = [as_text(value) for value in options.values(name)]
    for line in lines:
        _check_words(options, name, line)
    return lines


def _instance_ids(train: list[str], test: list[str]) -> dict[str, str]:
    ids: dict[str, str] = {}
    for lines, suffix in ((train, ""), (test, "t")):
        for position, line in enumerate(lines, start=1):
            ids.setdefault(line, f"{position}{suffix}")
    return ids


def _target(
    options: Options, switches: dict[str, str], ids: dict[str, str], needs_time: bool
) -> RunnerTarget:
    launcher = options.program("targetRunnerLauncher")
    aclib, bound = options.flag("aclib", False), options.number("boundMax") or None
    if aclib:
        switches = {name: f"-{switch.strip() or name} " for name, switch in switches.items()}
        template = "--cutoff {bound} " * bool(bound) + ACLIB_TEMPLATE
    else:
        template = _checked_template(options, "targetCmdline") or DEFAULT_TEMPLATE
    return RunnerTarget(
        runner=str(options.program("targetRunner", "./target-runner")),
        folder=str(options.path("execDir", "./")),
        labels=tuple(switches.items()),
        launcher=str(launcher) if launcher else None,
        template=_launched(options, template) if launcher else template,
        instance_ids=ids,
        bound=bound,
        bound_digits=options.whole_number("boundDigits", 0, 0, 15),
        aclib=aclib,
        penalty=options.number("boundPar", 1, 1),
        needs_time=needs_time,
        least_time=options.number("minMeasurableTime", 0.01),
        retries=options.whole_number("targetRunnerRetries"),
        timeout=options.number("targetRunnerTimeout") or None,
    )


def _launched(options: Options, template: str) -> str:
    """One template from irace 4's targetCmdline and irace 3's targetRunnerLauncherArgs."""
    if outer := _checked_template(options, "targetRunnerLauncherArgs"):
        template = outer.replace("{targetRunnerArgs}", template)
    return template if "{targetRunner}" in template else "{targetRunner} " + template


def _checked_template(options: Options, name: str) -> str | None:
    template = options.text(name)
    if template is None:
        return None
    for word in re.findall(r"(?<!\$)\{(\w+)\}", template):
        if word not in PLACEHOLDERS:
            raise options.error(name, f"unknown placeholder {{{word}}}. {suggestion(word, PLACEHOLDERS)}")
    if "{targetRunnerArgs}" not in template:
        raise options.error(name, "without {targetRunnerArgs}, the parameters would not reach the program")
    _check_words(options, name, template)
    return template


def _check_words(options: Options, name: str, text: str) -> None:
    try:
        split_words(text)
    except InputError as error:
        raise options.error(name, str(error)) from None


def _try_switches(space: Space, target: RunnerTarget) -> None:
    """Find shell syntax in the switches now. Quotes may span parameters, so try whole configurations."""
    rng = random.Random(0)
    for _ in range(_TRIAL_CONFIGURATIONS):
        target.switches(space.sample(rng))


def _remarks(options: Options, space: Space, parameter_file: Path, runs: int | None) -> list[str]:
    remarks = []
    if ignored := options.without_effect():
        remarks.append(
            f"These options steer only irace's own algorithm and are ignored: {', '.join(ignored)}."
        )
    if not options.values("capping") and options.number("maxTime") and options.number("boundMax"):
        remarks.append("Every run gets boundMax as its bound. If its cost is its time, set capping = 1.")
    if runs and runs > max(options.whole_number("minExperiments"), options.whole_number("maxExperiments")):
        remarks.append(f"As in irace, minExperiments becomes {runs} runs for a space of this size.")
    return remarks + [f"{parameter_file.name}: {sentence}." for sentence in space.doubts()]
