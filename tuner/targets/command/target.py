"""An external program as a target."""

import math
import os
import re
import shlex
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from tuner.core import paths
from tuner.core.errors import InputError, suggestion
from tuner.core.target import COST_SOURCE, TIME_PARAMETER, Job, Limit, Outcome, Params, Value
from tuner.execution.process import KILLED_FROM_OUTSIDE, Finished, describe_exit, run_process
from tuner.targets.command.cost_reading import CostReader, NoCostError, plain_text
from tuner.targets.command.table import check_table
from tuner.targets.command.template import fill, placeholders, split_words
from tuner.targets.timing import Report, RunTimer, with_grace

_ALL_PARAMETERS = "{params}"
_RUN_PLACEHOLDERS = ("instance", "seed", "time_limit", "work_limit")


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
    solved_regex: str | None = None
    _timer: RunTimer = field(default_factory=RunTimer, init=False, compare=False, repr=False)

    @classmethod
    def from_table(cls, table: Mapping[str, Any], base: Path) -> Self:
        """Read a study file's ``[target]`` table. ``base`` is that file's folder."""
        table = {"maximize" if key == "maximise" else key: value for key, value in table.items()}
        check_table(table)
        target = cls(
            command=split_words(table["command"], "target.command"),
            cwd=paths.absolute(table.get("cwd", "."), base).resolve(),
            param_format=split_words(table.get("param_format", cls.param_format), "target.param_format"),
            reader=CostReader(table.get("cost_regex"), table.get("cost_json")),
            maximize=table.get("maximize", False),
            timeout=table.get("timeout"),
            exit_codes=tuple(table.get("exit_codes", cls.exit_codes)),
            solved_regex=table.get("solved_regex"),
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
            "solved_regex": self.solved_regex,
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
        told = self._told(job)
        given = zip(_RUN_PLACEHOLDERS, (instance, job.seed, told.seconds, told.work), strict=True)
        arguments = self._filled(job.params, {name: value for name, value in given if value is not None})
        details = {"command": shlex.join(arguments)}
        wall_limit, cpu_limit = self._limits(job)
        try:
            finished = run_process(arguments, cwd=self.cwd, timeout=wall_limit, cpu_limit=cpu_limit)
        except OSError as error:
            return Outcome(None, 0.0, f"{arguments[0]} could not start: {error.strerror}", details=details)
        try:
            outcome = self._timed(job, finished) if job.limit.clock else self._costed(job, finished)
        except NoCostError as error:
            lost = not finished.timed_out and finished.returncode in KILLED_FROM_OUTSIDE
            outcome = Outcome(None, finished.seconds, str(error), lost=lost)
        return (
            replace(outcome, details={**details, "output": finished.excerpt()}) if outcome.error else outcome
        )

    def passes(self, limit: str) -> bool:
        return limit in self._named()

    def _reports_time(self, limit: Limit) -> bool:
        return limit.clock == "reported" or (limit.clock == "auto" and self.reader.is_explicit)

    def _told(self, job: Job) -> Limit:
        """A program that is timed from outside is also capped from outside, and hears its full limit."""
        if not self._reports_time(job.limit):
            return job.limit
        told = job.capped_limit
        if (
            told.seconds and float(job.limit.seconds or 0).is_integer()
        ):  # many solvers take whole seconds only
            return replace(told, seconds=math.ceil(told.seconds))
        return told

    def _limits(self, job: Job) -> tuple[float | None, float | None]:
        wall_limit = cpu_limit = None
        if job.limit.clock:
            wall_limit, cpu_limit = self._timer.limits(job, may_report=self._reports_time(job.limit))
        elif seconds := self._unpassed_time_limit(job):
            wall_limit = with_grace(seconds)
        return min(filter(None, (wall_limit, self.timeout)), default=None), cpu_limit

    def _unpassed_time_limit(self, job: Job) -> float | None:
        return None if self.passes("time_limit") or TIME_PARAMETER in job.params else job.limit.seconds

    def _costed(self, job: Job, finished: Finished) -> Outcome:
        if finished.timed_out:
            value, line = self._last_word(job, finished)
        else:
            self._check_exit(finished)
            value, line = self.reader.find(finished.stdout)
        cost = -value if self.maximize else value
        if math.isnan(cost) or cost == -math.inf:
            raise NoCostError(f"the program reported {'NaN' if math.isnan(cost) else value}")
        return Outcome(cost, finished.seconds, details={COST_SOURCE: f"the line {line!r}"})

    def _last_word(self, job: Job, finished: Finished) -> tuple[float, str]:
        """The cost of a program that was ended at a limit which it could not know."""
        seconds = self._unpassed_time_limit(job)
        if seconds is None or with_grace(seconds) > (self.timeout or math.inf):
            raise NoCostError(f"timed out: the program was still running after {self.timeout:g} s")
        if self.reader.is_explicit:  # the last number of unfinished output could be anything
            with suppress(NoCostError):
                return self.reader.find(finished.stdout.rpartition("\n")[0])
        raise NoCostError(
            f"timed out: the program was ended at the time_limit of {seconds:g} s. "
            "Pass it {time_limit}, so that it can stop by itself."
        )

    def _timed(self, job: Job, finished: Finished) -> Outcome:
        if finished.timed_out:
            return self._timer.outcome(job, finished, Report())
        passed = self.passes("time_limit" if job.limit.work is None else "work_limit")
        told = self._told(job).cutoff if passed else None
        solved = self._solved(finished)
        time, details = None, {}
        if self._reports_time(job.limit):
            try:
                time, line = self.reader.find(finished.stdout)
                details = {COST_SOURCE: f"the line {line!r}"}
            except NoCostError:
                if solved is not False:
                    raise
        # Solvers often give another status when they stop at their limit, which is then no failure.
        used = max(time or 0, 0 if job.limit.work else finished.seconds)
        if finished.returncode != 0 and (told is None or used < told):
            self._check_exit(finished)
        outcome = self._timer.outcome(job, finished, Report(time, solved, told))
        return replace(outcome, details=details)

    def _solved(self, finished: Finished) -> bool | None:
        """None if the program does not tell solving from stopping."""
        if finished.returncode not in self.exit_codes:
            return False
        if self.solved_regex is not None:
            return re.search(self.solved_regex, plain_text(finished.stdout), re.MULTILINE) is not None
        return None if finished.returncode == 0 else True

    def _check_exit(self, finished: Finished) -> None:
        if finished.returncode not in self.exit_codes:
            raise NoCostError(f"the program {describe_exit(finished.returncode)}")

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
