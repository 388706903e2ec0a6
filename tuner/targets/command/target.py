"""An external program as a target."""

import json
import math
import re
import shlex
import tempfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

from tuner.core import paths
from tuner.core.errors import InputError, suggestion
from tuner.core.target import COST_SOURCE, LIMIT_PARAMETERS, TIME_PARAMETER, Job, Limit, Outcome, Params
from tuner.execution.process import Finished, describe_exit
from tuner.targets.command.output import find_cost, plain_text
from tuner.targets.command.table import check_table
from tuner.targets.command.template import fill, is_bare_option, placeholders, split_template
from tuner.targets.program import NoResultError, ProgramTarget, check_program
from tuner.targets.timing import RunTimer, with_grace

_ALL_PARAMETERS = "{params}"
PARAMS_FILE = "params_file"
DEFAULT_FILE_FORMAT = "{name} = {value}"
_RUN_PLACEHOLDERS = ("instance", "seed", "time_limit", "work_limit")


@dataclass(frozen=True)
class CommandTarget(ProgramTarget):
    """Runs a command template in ``cwd``. The fields are the keys of a study file's ``[target]`` table."""

    command: tuple[str, ...]
    cwd: Path
    param_format: tuple[str, ...] = ("--{name}", "{value}")
    cost_regex: str | None = None
    cost_json: str | None = None
    maximize: bool = False
    timeout: float | None = None
    exit_codes: tuple[int, ...] = (0,)
    solved_regex: str | None = None
    file_format: str | None = None
    """A line of the settings file. It is set exactly if the command is given one, as ``{params_file}``."""
    omit_value: str | None = None

    stored_only_if_set = "cost_regex", "cost_json", "timeout", "solved_regex", "file_format", "omit_value"
    output_shows_command = False

    @classmethod
    def from_table(cls, table: Mapping[str, Any], base: Path = Path()) -> Self:
        """Read the ``[target]`` table of a study file in the folder ``base``, or raise InputError."""
        table = {"maximize" if key == "maximise" else key: value for key, value in table.items()}
        check_table(table)
        converted: dict[str, Any] = {
            "command": split_template(table["command"], "target.command"),
            "cwd": paths.absolute(table.get("cwd", "."), base).resolve(),
            "param_format": split_template(
                table.get("param_format", cls.param_format), "target.param_format"
            ),
            "exit_codes": tuple(table.get("exit_codes", cls.exit_codes)),
        }
        target = cls(**{**table, **converted})
        uses = [word for word in target.command if "params" in placeholders(word)]
        if uses not in ([], [_ALL_PARAMETERS]) or target.command[0] == _ALL_PARAMETERS:
            raise InputError(f"target.command: write {_ALL_PARAMETERS} only once, as an argument of its own.")
        if set(placeholders(*target.param_format)) - {"name"} != {"value"}:
            raise InputError("target.param_format takes {value} and {name}, as in '--{name}={value}'.")
        if target.file_format is not None:
            if set(placeholders(target.file_format)) - {"name"} != {"value"}:
                raise InputError("target.file_format takes {value} and {name}, as in '{name} = {value}'.")
            if not target.passes(PARAMS_FILE):
                raise InputError("target.file_format has no effect, since the command has no {params_file}.")
        return target

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a target from the result of ``to_json``, which is a ``[target]`` table."""
        return cls.from_table(data)

    def check(self, parameters: Collection[str], limit: Limit) -> None:
        """Raise InputError if the placeholders do not fit the study's parameters and limit.

        Without this check, a misspelt name would be dropped from the command like an inactive parameter.
        """
        named = set(placeholders(*self.command))
        known = [*parameters, *_RUN_PLACEHOLDERS, "params", PARAMS_FILE]
        if self.file_format and "params" in named:
            raise InputError("target.command: use either {params} or {params_file}, not both.")
        for name in sorted(named.difference(known)):
            raise InputError(f"target.command: {{{name}}} is no parameter. {suggestion(name, known)}")
        for name in named.intersection(parameters, [*_RUN_PLACEHOLDERS, "params"]) - {*LIMIT_PARAMETERS}:
            raise InputError(f"target.command: {{{name}}} is a built-in placeholder. Rename the parameter.")
        for name, value in (("time_limit", limit.seconds), ("work_limit", limit.work)):
            if name in named and name not in parameters and value is None:
                raise InputError(f"target.command uses {{{name}}}, but the study sets no {name}.")
        if (
            "params" not in named
            and not self.file_format
            and (unused := [name for name in parameters if name not in named])
        ):
            raise InputError(
                f"target.command never passes {', '.join(unused)} to the program. "
                f"Add {{{unused[0]}}}, or {_ALL_PARAMETERS} for all remaining parameters."
            )

    def arguments(self, params: Params) -> list[str]:
        """Return a configuration's command line, leaving the placeholders for instance, seed and limit."""
        return self._filled(params, {name: f"{{{name}}}" for name in (*_RUN_PLACEHOLDERS, PARAMS_FILE)})

    def command_line(self, params: Params, instance: str, limit: Limit) -> str:
        """Return a shell command that runs a configuration on an instance with seed 1, from any folder."""
        steps, file = [f"cd {shlex.quote(str(self.cwd))}"], "tuned-params"
        if self.file_format:
            lines = shlex.join(self.native(params).splitlines())
            steps.append(f"printf '%s\\n' {lines} > {file}{self._file_suffix}")
        run = shlex.join(self._filled(params, self._run_values(instance, 1, limit, file)))
        return f"({' && '.join([*steps, run])})"

    def native(self, params: Params) -> str:
        """Return the text of the settings file if the command takes one, or else the parameters' flags."""
        if not self.file_format:
            return shlex.join(self._filled(params, {}, self._parameter_words(params))) + "\n"
        remaining = self._remaining(params)
        if self._file_suffix == ".json":
            return json.dumps(remaining) + "\n"
        lines = (
            fill([self.file_format], {"name": name, "value": value}) for name, value in remaining.items()
        )
        return "".join(f"{line}\n" for (line,) in lines)

    def prepare(self) -> None:
        """Raise InputError if the program cannot be started. One that a parameter names is not checked."""
        check_program(None if placeholders(self.command[0]) else self.command[0], self.cwd, "target.cwd")

    def run(self, job: Job, instance: str) -> Outcome:
        """Run the program once, and read its cost or take its time."""
        if not self.file_format:
            return self._run(job, instance, None)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=self._file_suffix) as file:
            file.write(self.native(job.params))
            file.flush()
            return self._run(job, instance, file.name.removesuffix(self._file_suffix))

    def _run(self, job: Job, instance: str, file: str | None) -> Outcome:
        arguments = self._filled(
            job.params, self._run_values(instance, job.seed, self._passed_limit(job), file)
        )
        wall_limit = cpu_limit = None
        if job.limit.clock:
            wall_limit, cpu_limit = self._timer.limits(job, may_report=self._reports_time(job.limit))
        elif seconds := self._unpassed_time_limit(job):
            wall_limit = with_grace(seconds)
        timeout = min(filter(None, (wall_limit, self.timeout)), default=None)
        read = partial(self._time_outcome if job.limit.clock else self._cost_outcome, job)
        return self.call(arguments, self.cwd, read, timeout=timeout, cpu_limit=cpu_limit)

    def passes(self, name: str) -> bool:
        """Tell whether the command has the placeholder ``{name}``."""
        return name in placeholders(*self.command)

    @staticmethod
    def _run_values(instance: str, seed: int, limit: Limit, file: str | None) -> Params:
        values = instance, seed, limit.seconds, limit.work, file
        return dict(zip((*_RUN_PLACEHOLDERS, PARAMS_FILE), values, strict=True))

    @property
    def _file_suffix(self) -> str:
        """The suffix that follows the placeholder, as in ``{params_file}.json``."""
        found = re.search(rf"\{{{PARAMS_FILE}\}}(\.\w+)", " ".join(self.command))
        return found[1] if found else ""

    @cached_property
    def _timer(self) -> RunTimer:
        return RunTimer()

    @property
    def _has_cost_pattern(self) -> bool:
        return self.cost_regex is not None or self.cost_json is not None

    def _reports_time(self, limit: Limit) -> bool:
        return limit.clock == "reported" or (limit.clock == "auto" and self._has_cost_pattern)

    def _passed_limit(self, job: Job) -> Limit:
        """Return the limit for the placeholders. It is the cap only for a program that reports its own time.

        Any other program gets the full limit, and is killed at the cap.
        """
        if not self._reports_time(job.limit):
            return job.limit
        limit = job.capped_limit
        if limit.seconds and float(job.limit.seconds or 0).is_integer():
            return replace(limit, seconds=math.ceil(limit.seconds))  # many solvers take whole seconds only
        return limit

    def _unpassed_time_limit(self, job: Job) -> float | None:
        """Return the study's time limit if the program is not given it, and so cannot stop by itself."""
        is_tuned = isinstance(job.params.get(TIME_PARAMETER), int | float)
        return None if self.passes("time_limit") or is_tuned else job.limit.seconds

    def _read(self, output: str) -> tuple[float, dict[str, str]]:
        """Return the number that the program reported, and details that say where it was found."""
        value, line = find_cost(output, self.cost_regex, self.cost_json)
        return value, {COST_SOURCE: f"the line {line!r}"}

    def _cost_outcome(self, job: Job, finished: Finished) -> Outcome:
        if finished.timed_out:
            value, details = self._read_after_kill(job, finished)
        else:
            self._check_exit(finished)
            value, details = self._read(finished.stdout)
        cost = -value if self.maximize else value
        if math.isnan(cost) or cost == -math.inf:
            raise NoResultError(f"the program reported {'NaN' if math.isnan(cost) else value}")
        return Outcome(cost, finished.seconds, details=details)

    def _read_after_kill(self, job: Job, finished: Finished) -> tuple[float, dict[str, str]]:
        """Read the last cost that a program printed before it was killed at a time limit it was not given."""
        seconds = self._unpassed_time_limit(job)
        if seconds is None or with_grace(seconds) > (self.timeout or math.inf):
            raise NoResultError(f"timed out: the program was still running after {self.timeout:g} s")
        if self._has_cost_pattern:  # the last number of unfinished output could be anything
            with suppress(NoResultError):
                return self._read(finished.stdout.rpartition("\n")[0])
        raise NoResultError(
            f"timed out: the program was ended at the time_limit of {seconds:g} s. "
            "Pass it {time_limit}, so that it can stop by itself."
        )

    def _time_outcome(self, job: Job, finished: Finished) -> Outcome:
        if finished.timed_out:
            return self._timer.outcome(job, finished)
        is_passed = self.passes("time_limit" if job.limit.work is None else "work_limit")
        passed_limit = self._passed_limit(job).cutoff if is_passed else None
        solved = self._solved(finished)
        time, details = None, dict[str, str]()
        if self._reports_time(job.limit):
            try:
                time, details = self._read(finished.stdout)
            except NoResultError:
                if solved is not False:
                    raise
        # Solvers often exit with another status when they stop at their limit, which is then no failure.
        used = max(time or 0, 0 if job.limit.work else finished.seconds)
        if finished.returncode != 0 and (passed_limit is None or used < passed_limit):
            self._check_exit(finished)
        return replace(self._timer.outcome(job, finished, time, solved, passed_limit), details=details)

    def _solved(self, finished: Finished) -> bool | None:
        """Tell whether the program solved the instance, or return None if that is unknown."""
        if finished.returncode not in self.exit_codes:
            return False
        if self.solved_regex is not None:
            return re.search(self.solved_regex, plain_text(finished.stdout), re.MULTILINE) is not None
        return None if finished.returncode == 0 else True

    def _check_exit(self, finished: Finished) -> None:
        if finished.returncode not in self.exit_codes:
            raise NoResultError(f"the program {describe_exit(finished.returncode)}")

    def _passed(self, params: Params) -> Params:
        return {name: value for name, value in params.items() if value not in (None, self.omit_value)}

    def _remaining(self, params: Params) -> Params:
        """Return the parameters that are passed, and have no placeholder of their own."""
        named = set(placeholders(*self.command))
        return {name: value for name, value in self._passed(params).items() if name not in named}

    def _parameter_words(self, params: Params) -> list[str]:
        """Return the words of the template that pass parameters, each with the option in front of it."""
        names, words = {*params, "params"}, list[str]()
        for before, word in pairwise(self.command):
            if names.intersection(placeholders(word)):
                is_value = word != _ALL_PARAMETERS and not "".join(
                    fill([word], self._passed(params))
                ).startswith("-")
                words += [before, word] if is_value and is_bare_option(before) else [word]
        return words

    def _filled(self, params: Params, run_values: Params, template: Sequence[str] | None = None) -> list[str]:
        """Fill the command, or a part of it. ``{params}`` expands to the remaining parameters."""
        words = self.command if template is None else template
        remaining = [
            argument
            for name, value in self._remaining(params).items()
            for argument in fill(self.param_format, {"name": name, "value": value})
        ]
        values = self._passed({**run_values, **params})
        if _ALL_PARAMETERS not in words:
            return fill(words, values)
        at = words.index(_ALL_PARAMETERS)
        return [*fill(words[:at], values), *remaining, *fill(words[at + 1 :], values)]
