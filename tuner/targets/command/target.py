"""An external program as a target."""

import math
import os
import re
import shlex
import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from instances.errors import InputError, suggestion
from tuner.core import paths
from tuner.core.target import TIME_PARAMETER, Job, Limit, Outcome, Params, Value
from tuner.execution.process import Finished, describe_exit, run_process
from tuner.targets.command.cost_reading import CostReader, NoCostError
from tuner.targets.command.template import fill, placeholders, split_words

_ALL_PARAMETERS = "{params}"
_RUN_PLACEHOLDERS = ("instance", "seed", "time_limit", "work_limit")
_KEYS: dict[str, tuple[Any, str]] = {
    "command": (str | list, "a string or a list of strings"),
    "param_format": (str | list, "a string or a list of strings"),
    "cost_regex": (str, "a string"),
    "cost_json": (str, "a string"),
    "maximize": (bool, "true or false"),
    "timeout": (int | float, "a positive number of seconds"),
    "exit_codes": (list, "a list of integers"),
    "cwd": (str, "a string"),
}


@dataclass(frozen=True)
class CommandTarget:
    """Runs a command template in ``cwd``. An instance's payload is its path, or any other text."""

    command: tuple[str, ...]
    cwd: Path
    param_format: tuple[str, ...] = ("--{name}", "{value}")
    reader: CostReader = CostReader()  # noqa: RUF009 (it is frozen)
    maximize: bool = False
    timeout: float | None = None
    exit_codes: tuple[int, ...] = (0,)

    @classmethod
    def from_table(cls, table: Mapping[str, Any], base: Path) -> Self:
        """Read a study file's ``[target]`` table. ``base`` is that file's folder."""
        table = {"maximize" if key == "maximise" else key: value for key, value in table.items()}
        _check_table(table)
        target = cls(
            command=split_words(table["command"], "target.command"),
            cwd=paths.absolute(table.get("cwd", "."), base).resolve(),
            param_format=split_words(table.get("param_format", cls.param_format), "target.param_format"),
            reader=CostReader(table.get("cost_regex"), table.get("cost_json")),
            maximize=table.get("maximize", False),
            timeout=table.get("timeout"),
            exit_codes=tuple(table.get("exit_codes", cls.exit_codes)),
        )
        target._check_templates()
        return target

    def to_json(self) -> dict[str, Any]:
        table = {
            "command": list(self.command),
            "cwd": str(self.cwd),
            "param_format": list(self.param_format),
            "cost_regex": self.reader.regex,
            "cost_json": self.reader.json_key,
            "maximize": self.maximize,
            "timeout": self.timeout,
            "exit_codes": list(self.exit_codes),
        }
        return {key: value for key, value in table.items() if value is not None}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls.from_table(data, Path())

    def check(self, parameters: Collection[str], limit: Limit) -> None:
        """Refuse a command that does not fit the study, before a misspelt name passes for an inactive one."""
        named = self._named()
        known = [*parameters, *_RUN_PLACEHOLDERS, "params"]
        for name in sorted(named.difference(known)):
            raise InputError(f"target.command: {{{name}}} is no parameter. {suggestion(name, known)}")
        for name in named.intersection(parameters, [*_RUN_PLACEHOLDERS, "params"]) - {TIME_PARAMETER}:
            raise InputError(f"target.command: {{{name}}} has a meaning of its own. Rename the parameter.")
        for name, value in (("time_limit", limit.seconds), ("work_limit", limit.work)):
            if name in named and name not in parameters and value is None:
                raise InputError(f"target.command uses {{{name}}}, but the study sets no {name}.")
        if "params" not in named and (unused := [name for name in parameters if name not in named]):
            raise InputError(
                f"target.command never passes {', '.join(unused)} to the program. "
                f"Add {{{unused[0]}}}, or {_ALL_PARAMETERS} for all remaining parameters."
            )

    def arguments(self, params: Params) -> list[str]:
        """A configuration's command line, with the placeholders for instance, seed and limit left in."""
        return self._filled(params, {name: f"{{{name}}}" for name in _RUN_PLACEHOLDERS})

    def prepare(self) -> None:
        program = self.command[0]
        if not self.cwd.is_dir():
            raise InputError(f"{self.cwd}: no such folder to run {program} in.")
        if placeholders(program) or shutil.which(self.cwd / program if os.sep in program else program):
            return
        if not (self.cwd / program).is_file():
            raise InputError(
                f"{program}: no such program in {self.cwd if os.sep in program else 'the PATH'}."
            )
        if os.sep not in program:
            raise InputError(f"{program} is not in the PATH. Write ./{program} for the file in {self.cwd}.")
        raise InputError(f"{self.cwd / program} is not executable. Allow it with chmod +x.")

    def load(self, payload: Any) -> str:
        return str(payload)

    def run(self, job: Job, instance: str) -> Outcome:
        given = zip(_RUN_PLACEHOLDERS, (instance, job.seed, job.limit.seconds, job.limit.work), strict=True)
        arguments = self._filled(job.params, {name: value for name, value in given if value is not None})
        details = {"command": shlex.join(arguments)}
        try:
            finished = run_process(arguments, cwd=self.cwd, timeout=self.timeout)
        except OSError as error:
            return Outcome(None, 0.0, f"{arguments[0]} could not start: {error.strerror}", details=details)
        try:
            return Outcome(self._cost(finished), finished.seconds)
        except NoCostError as error:
            return Outcome(
                None, finished.seconds, str(error), details={**details, "output": finished.excerpt()}
            )

    def _cost(self, finished: Finished) -> float:
        if finished.timed_out:
            raise NoCostError(f"timed out: the program was still running after {self.timeout:g} s")
        if finished.returncode not in self.exit_codes:
            raise NoCostError(f"the program {describe_exit(finished.returncode)}")
        value = self.reader.read(finished.stdout)
        cost = -value if self.maximize else value
        if math.isnan(cost) or cost == -math.inf:
            raise NoCostError(f"the program reported {'NaN' if math.isnan(cost) else value}")
        return cost

    def _named(self) -> set[str]:
        return {name for word in self.command for name in placeholders(word)}

    def _filled(self, params: Params, run_values: Mapping[str, Value]) -> list[str]:
        params = {name: value for name, value in params.items() if value is not None}
        named = self._named()
        remaining = [
            argument
            for name, value in params.items()
            if name not in named
            for argument in fill(self.param_format, {"name": name, "value": value})
        ]
        values = {**run_values, **params}
        if _ALL_PARAMETERS not in self.command:
            return fill(self.command, values)
        at = self.command.index(_ALL_PARAMETERS)
        return [*fill(self.command[:at], values), *remaining, *fill(self.command[at + 1 :], values)]

    def _check_templates(self) -> None:
        uses = [word for word in self.command if "params" in placeholders(word)]
        if uses not in ([], [_ALL_PARAMETERS]) or self.command[0] == _ALL_PARAMETERS:
            raise InputError(f"target.command: {_ALL_PARAMETERS} must stand once, as an argument of its own.")
        names = {name for word in self.param_format for name in placeholders(word)}
        if "value" not in names or not names <= {"name", "value"}:
            raise InputError("target.param_format takes {value} and {name}, as in '--{name}={value}'.")


def _check_table(table: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if key not in _KEYS:
            raise InputError(f"target.{key}: unknown key. {suggestion(key, _KEYS)}")
        if not _is_valid(key, value):
            raise InputError(f"target.{key} must be {_KEYS[key][1]}, not {value!r}.")
    if "command" not in table:
        raise InputError("target.command is missing.")
    if "cost_regex" in table and "cost_json" in table:
        raise InputError("target: give cost_regex or cost_json, not both.")
    try:
        pattern = re.compile(table.get("cost_regex", ""))
    except re.error as error:
        raise InputError(f"target.cost_regex: {error}.") from None
    if pattern.groups > 1 and "cost" not in pattern.groupindex:
        raise InputError("target.cost_regex has several groups. Mark the one to read as (?P<cost>...).")


def _is_valid(key: str, value: Any) -> bool:
    if not isinstance(value, _KEYS[key][0]):
        return False
    if key == "timeout":
        return not isinstance(value, bool) and 0 < value < math.inf
    if key == "exit_codes":
        return bool(value) and all(type(code) is int for code in value)
    return True
