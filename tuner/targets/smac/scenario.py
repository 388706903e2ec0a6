"""Reads a SMAC scenario file, and all the files it names, into what a study needs."""

import math
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.errors import InputError
from tuner.space import Space
from tuner.space.files import read_space
from tuner.study.definition import Budget
from tuner.targets.scenario.files import located, plain_name
from tuner.targets.smac.instance_lists import NO_INSTANCE, instance_line, read_rows, starts_with_seeds
from tuner.targets.smac.options import Options
from tuner.targets.smac.wrapper import UNLIMITED, WrapperTarget
from tuner.targets.words import split_words

_PROTOCOLS = {"": None, "cli": None, "old": "old", "aclib": "aclib"}
_FILE_OPTIONS = "paramfile", "instance_file", "test_instance_file", "execdir"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    root: Path
    """The folder at which its relative paths start."""
    space: Space
    train: list[str]
    test: list[str]
    target: WrapperTarget
    budget: Budget | None
    minimises_runtime: bool
    penalty: float | None
    capping: bool
    failure_cost: float | None
    memory_limit: int | None
    seed: int | None
    notice: str
    """What the user should know about options and values that have no effect; empty if there is nothing."""


def read_scenario(path: Path, overrides: Mapping[str, Any] | None = None, base: Path = Path()) -> Scenario:
    """A path among the ``overrides`` may also start at ``base``."""
    options = Options(path, overrides or {})
    algo = _algo(options)
    options.required("paramfile", "the PCS file")
    places = _Places(options, path, algo, base)
    target = _target(options, algo, places.folder)
    with located(path):
        target.prepare()
    remarks: list[str] = []
    train = _instances(options, places, "instance_file", "instance-suffix", remarks)
    test = _instances(options, places, "test_instance_file", "test-instance-suffix", remarks)
    if ignored := options.ignored():
        remarks.insert(0, f"These options have no effect here and are ignored: {', '.join(ignored)}.")
    megabytes, failure_cost = options.limit("memory_limit"), options.number("cost_for_crash")
    return Scenario(
        root=places.root,
        space=read_space(places.find("paramfile")),
        train=train or [NO_INSTANCE],
        test=test,
        target=target,
        budget=_budget(options),
        minimises_runtime=_minimises_runtime(options),
        penalty=_penalty(options),
        capping=options.flag("adaptive-capping", True),
        failure_cost=failure_cost if failure_cost is not None and math.isfinite(failure_cost) else None,
        memory_limit=int(megabytes * 2**20) if megabytes else None,
        seed=options.whole_number("seed", 0),
        notice="\n".join(remarks),
    )


class _Places:
    """SMAC's paths start wherever it is started: beside the scenario file, or for ACLib some folders above.

    The root is the folder that has most of what the scenario names.
    """

    def __init__(self, options: Options, path: Path, algo: list[str], base: Path) -> None:
        self._options, self._base = options, base
        self._beside = path.resolve().parent
        named = [text for name in _FILE_OPTIONS if (text := self._text(name))]
        named += [str(Path(self._text("execdir"), word)) for word in algo]

        def found(root: Path) -> int:
            return sum(paths.exists(paths.absolute(name, root)) for name in named)

        self.root = max([self._beside, Path.cwd(), *self._beside.parents], key=found)
        self.folder = self.root
        self.folder = self.find("execdir")

    def find(self, name: str) -> Path:
        """SMAC 2 also looks in ``execdir`` and beside the scenario file."""
        starts = [self._base] * self._options.is_overridden(name) + [self.root, self.folder, self._beside]
        candidates = [paths.absolute(self._text(name), start) for start in starts]
        return Path(os.path.realpath(next(filter(paths.exists, candidates), candidates[0])))

    def _text(self, name: str) -> str:
        return self._options.text(name).replace("\\", "/")


def _algo(options: Options) -> list[str]:
    text = options.required("algo", "the wrapper's command")
    try:
        words = split_words(text)
    except InputError as error:
        raise options.error("algo", str(error)) from None
    if not any(words):
        raise options.error("algo", "the command is empty")
    return words


def _target(options: Options, algo: list[str], folder: Path) -> WrapperTarget:
    protocol = options.text("tae").lower()
    if protocol not in _PROTOCOLS:
        raise options.error("tae", f"only wrappers can be run; expected old or aclib, not {protocol!r}")
    program, *arguments = algo
    if "/" not in program and not shutil.which(program) and paths.is_file(folder / program):
        program = f"./{program}"
    unlimited = options.text("cutoff_length").lower() == "max"
    length = None if unlimited else options.whole_number("cutoff_length", -1)
    return WrapperTarget(
        algo=[program, *arguments],
        folder=str(folder),
        protocol=_PROTOCOLS[protocol],
        cutoff=options.limit("cutoff_time"),
        cutoff_length=UNLIMITED if length is None else length,
        deterministic=options.flag("deterministic", False),
    )


def _minimises_runtime(options: Options) -> bool:
    if options.text("multi_objectives").lower() not in ("", "cost"):
        raise options.error("multi_objectives", "not supported; let the wrapper report one quality")
    objective = options.required("run_obj", "runtime or quality").lower()
    if objective not in ("runtime", "quality"):
        raise options.error("run_obj", f"expected runtime or quality, not {objective!r}")
    return objective == "runtime"


def _penalty(options: Options) -> float | None:
    text = options.text("overall_obj")
    if not text:
        return options.whole_number("par_factor", 1, 10**6)
    match = re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,5})?", text.lower())
    if match is None:
        raise options.error("overall_obj", f"only means are supported (mean, mean10, par10), not {text!r}")
    return int(match[1] or 1)


def _budget(options: Options) -> Budget | None:
    runs = options.limit("runcount_limit")
    seconds, solver_seconds = options.limit("wallclock_limit"), options.limit("algo_runs_timelimit")
    if not (runs or seconds or solver_seconds):
        return None
    return Budget(runs=math.ceil(runs) if runs else None, seconds=seconds, solver_seconds=solver_seconds)


def _instances(options: Options, places: _Places, name: str, suffix: str, remarks: list[str]) -> list[str]:
    if not options.text(name) or not options.flag("use-instances", True):
        return []
    path = places.find(name)
    rows = read_rows(path, places.folder, options.text(suffix))
    says_so = "seed" in plain_name(options.spelling(name)) and all(len(row) > 1 for row in rows)
    if not says_so and not starts_with_seeds(rows, places.folder):
        return [instance_line(row) for row in rows]
    remarks.append(f"The seeds in {path.name} are ignored, since the race draws its own.")
    return list(dict.fromkeys(instance_line(row[1:]) for row in rows))
