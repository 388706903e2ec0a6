"""Read a SMAC scenario file, and all the files it names, into what a study needs."""

import math
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

from tuner.core import paths
from tuner.core.conditions import compile_condition
from tuner.space import Space
from tuner.space.files import read_space
from tuner.study.definition import Budget
from tuner.targets.program import check_program
from tuner.targets.scenario.files import located
from tuner.targets.scenario.options import plain_name
from tuner.targets.scenario.results import TimeoutQuality
from tuner.targets.smac.instance_lists import NO_INSTANCE, instance_line, read_rows, starts_with_seeds
from tuner.targets.smac.options import SmacOptions
from tuner.targets.smac.wrapper import UNLIMITED, WrapperTarget

_PROTOCOLS = {"": None, "cli": None, "old": "old", "aclib": "aclib"}
_FILE_OPTIONS = "paramfile", "instance_file", "test_instance_file", "execdir"


class Scenario:
    """A SMAC scenario, read and checked.

    Attributes:
        root: The folder at which the scenario's relative paths start.
        objective: ``runtime``, ``quality`` or ``runlength``.
        train, test: The instances, as ``WrapperTarget`` takes them.
        notice: What to tell the user about options and values that have no effect; empty if nothing.
    """

    def __init__(self, options: SmacOptions, base: Path, as_release_1_1: bool) -> None:
        self._options, self._base, self._remarks = options, base, list[str]()
        self._as_release_1_1 = as_release_1_1
        if ignored := options.ignored():
            self._remarks.append(f"These options have no effect here and are ignored: {', '.join(ignored)}.")
        if not any(algo := options.words("algo")):
            raise options.error("algo", "missing; set it to the wrapper's command")
        options.required("paramfile", "the PCS file")
        self._beside = options.file.resolve().parent
        self.root = self._find_root(algo)
        self._folder = self._find("execdir", self.root)
        target = _target(options, algo, self._folder)
        with located(options.file):
            check_program(target.algo[0], self._folder, "execdir")
        self.train = self._instances("instance_file", "instance-suffix") or [NO_INSTANCE]
        self.test = self._instances("test_instance_file", "test-instance-suffix")
        self.space = read_space(self._find("paramfile", self._folder), as_smac=True)
        self.budget = _budget(options)
        self.objective = _objective(options)
        self.target = self._with_conventions(target)
        self.target.prepare()
        self.penalty = _penalty(options)
        self.capping = options.flag("adaptive-capping", True)
        megabytes = options.limit("memory_limit")
        self.memory_limit = int(megabytes * 2**20) if megabytes else None
        crash_cost = options.number("cost_for_crash", math.inf, -math.inf, math.inf)
        self.failure_cost = crash_cost if math.isfinite(crash_cost) else None
        self.seed = options.whole_number("seed", None, most=2**63 - 1)
        self.notice = "\n".join(self._remarks)

    def _with_conventions(self, target: WrapperTarget) -> WrapperTarget:
        """Make ``target`` call the wrapper, and read its answers, as the scenario's version of SMAC does."""
        options, version = self._options, self._options.version()
        if not self._as_release_1_1:
            target = replace(
                target,
                deterministic=True,
                order=_parameter_order(self.space, parents_first=version != 2),
                # Many scenarios run under either version, so any wrapper may rely on whole seconds.
                cap_digits=0 if version == 3 or float(target.cutoff or 0).is_integer() else 3,
                whole_cutoff=version == 3 and not float(target.cutoff or 0).is_integer(),
                timeout_quality="auto",
            )
        timeout_quality = options.choice("timeout_quality", get_args(TimeoutQuality), target.timeout_quality)
        return replace(
            target,
            deterministic=options.flag("deterministic", target.deterministic),
            cap_digits=options.whole_number("cap_digits", target.cap_digits, 0, 15),
            timeout_quality=cast(TimeoutQuality, timeout_quality),
        )

    def _find_root(self, algo: list[str]) -> Path:
        """Guess the folder in which SMAC would be started: the one that holds most of the named files.

        That is usually the scenario file's folder, but for ACLib it is some folders above.
        """
        named = [text for name in _FILE_OPTIONS if (text := self._path_text(name))]
        named += [str(Path(self._path_text("execdir"), word)) for word in algo]

        def files_found(root: Path) -> int:
            return sum(paths.exists(paths.absolute(name, root)) for name in named)

        return max([self._beside, Path.cwd(), *self._beside.parents], key=files_found)

    def _find(self, name: str, execdir: Path) -> Path:
        """Resolve a path option. Like SMAC 2, also look in ``execdir`` and beside the scenario file."""
        starts = [self._base] * self._options.is_overridden(name) + [self.root, execdir, self._beside]
        candidates = [paths.absolute(self._path_text(name), start) for start in starts]
        return Path(os.path.realpath(next(filter(paths.exists, candidates), candidates[0])))

    def _path_text(self, name: str) -> str:
        return self._options.text(name).replace("\\", "/")

    def _instances(self, name: str, suffix_option: str) -> list[str]:
        """Read the instance list that the option ``name`` gives, without any column of seeds."""
        options, folder = self._options, self._folder
        if not options.text(name) or not options.flag("use-instances", True):
            return []
        path = self._find(name, folder)
        suffix = options.text(suffix_option)
        rows = read_rows(path, folder, suffix, version=options.version(), as_release_1_1=self._as_release_1_1)
        is_seed_file = "seed" in plain_name(options.entries[name].spelling) and min(map(len, rows)) > 1
        if not is_seed_file and not starts_with_seeds(rows, folder):
            return [instance_line(row) for row in rows]
        self._remarks.append(f"The seeds in {path.name} are ignored, since the race draws its own.")
        return list(dict.fromkeys(instance_line(row[1:]) for row in rows))


def read_scenario(
    path: Path,
    overrides: Mapping[str, Any] | None = None,
    base: Path = Path(),
    *,
    as_release_1_1: bool = False,
) -> Scenario:
    """Read a scenario file, with ``overrides`` in place of its options. Their paths may start at ``base``.

    ``as_release_1_1`` reads it as that release did, for a study that was begun with it.

    Raises:
        InputError: A file is missing or malformed, or an option is not supported.
    """
    return Scenario(SmacOptions(path, overrides or {}), base, as_release_1_1)


def _target(options: SmacOptions, algo: list[str], folder: Path) -> WrapperTarget:
    protocol = options.text("tae").lower()
    if protocol not in _PROTOCOLS:
        raise options.error("tae", f"only wrappers can be run; expected old or aclib, not {protocol!r}")
    program, *arguments = algo
    if "/" not in program and not shutil.which(program) and paths.is_file(folder / program):
        program = f"./{program}"
    unlimited = options.text("cutoff_length").lower() == "max"
    return WrapperTarget(
        algo=[program, *arguments],
        folder=str(folder),
        protocol=_PROTOCOLS[protocol],
        cutoff=options.limit("cutoff_time"),
        cutoff_length=UNLIMITED if unlimited else options.whole_number("cutoff_length", UNLIMITED, -1, 2**63),
    )


def _parameter_order(space: Space, parents_first: bool) -> list[str]:
    """Sort the parameters by name. SMAC3 first sorts them by their depth in the graph of conditions."""
    depths: dict[str, int] = {}
    for parameter in space.parameters:  # each comes after its parents
        parents = compile_condition(parameter.when, depths).names if parameter.when and parents_first else ()
        depths[parameter.name] = max((depths[parent] + 1 for parent in parents), default=0)
    return sorted(depths, key=lambda name: (depths[name], name))


def _objective(options: SmacOptions) -> str:
    if options.text("multi_objectives").lower() not in ("", "cost"):
        raise options.error("multi_objectives", "not supported; let the wrapper report one quality")
    options.required("run_obj", "runtime, quality or runlength")
    return options.choice("run_obj", ("runtime", "quality", "runlength"), "")


def _penalty(options: SmacOptions) -> float | None:
    """Return the factor k of PAR-k: a timeout counts as k times the cutoff."""
    text = options.text("overall_obj")
    if not text:
        return options.whole_number("par_factor", None, 1, 10**6)
    match = re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,5})?", text.lower())
    if match is None:
        raise options.error("overall_obj", f"only means are supported (mean, mean10, par10), not {text!r}")
    return int(match[1] or 1)


def _budget(options: SmacOptions) -> Budget | None:
    runs = options.limit("runcount_limit")
    seconds, solver_seconds = options.limit("wallclock_limit"), options.limit("algo_runs_timelimit")
    if not (runs or seconds or solver_seconds):
        return None
    return Budget(runs=math.ceil(runs) if runs else None, seconds=seconds, solver_seconds=solver_seconds)
