"""Calls an irace target runner with irace's arguments, and reads its answer."""

import dataclasses
import errno
import math
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heuristics.conditions.values import as_number, as_text
from instances.errors import InputError
from tuner.core.target import Job, Outcome, Params, Value, plain_number
from tuner.execution.process import Finished, describe_exit, run_process
from tuner.targets.words import quote_word, split_words

DEFAULT_TEMPLATE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
PLACEHOLDERS = (
    "configurationID",
    "instanceID",
    "seed",
    "instance",
    "bound",
    "targetRunner",
    "targetRunnerArgs",
)

_PLACEHOLDER = re.compile(rf"""(["']?)\{{({"|".join(PLACEHOLDERS)})\}}\1""")


@dataclass(frozen=True, kw_only=True)
class RunnerTarget:
    """An irace target runner as a target. Paths are absolute, and an instance is its line."""

    runner: str
    folder: str
    labels: tuple[tuple[str, str], ...]
    """Name and switch of each parameter, in the order of the parameter file."""
    launcher: str | None = None
    template: str = DEFAULT_TEMPLATE
    instance_ids: Mapping[str, str] = field(default_factory=dict)
    """irace's id of each instance: its position among the training ("3") or the test instances ("3t")."""
    bound: float | None = None
    penalty: float = 1
    """A cost that reaches ``bound`` counts as ``penalty`` times ``bound``, unless this is 1."""
    needs_time: bool = False
    least_time: float = 0.01
    retries: int = 0
    timeout: float | None = None

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self) | {"labels": [list(label) for label in self.labels]}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "RunnerTarget":
        values = {field.name: data[field.name] for field in dataclasses.fields(cls)}
        values["labels"] = tuple((name, switch) for name, switch in data["labels"])
        return cls(**values)

    def prepare(self) -> None:
        """Check that this machine has the programs and the folder to run them in."""
        if not Path(self.folder).is_dir():
            raise InputError(f"execDir {self.folder} is not a folder; create it")
        if not Path(self.runner).is_file():
            raise InputError(f"targetRunner {self.runner} does not exist")
        program = self.launcher or self.runner
        if not Path(program).is_file():
            raise InputError(f"targetRunnerLauncher {program} does not exist")
        if not os.access(program, os.X_OK):
            raise InputError(f"{program} is not executable; run chmod +x {shlex.quote(program)}")

    def load(self, payload: str) -> str:
        return payload

    def switches(self, params: Params) -> list[str]:
        """The arguments that set the active parameters."""
        return split_words(self._switch_text(params))

    def command(self, job: Job, instance: str) -> list[str]:
        """The program and all its arguments."""
        values = {
            "configurationID": str(job.configuration),
            "instanceID": self.instance_ids.get(instance, f"{job.pair}t"),
            "seed": str(job.seed),
            "instance": instance,
            "bound": "" if self.bound is None else plain_number(self.bound),
            "targetRunner": quote_word(self.runner),
            "targetRunnerArgs": self._switch_text(job.params),
        }

        def substitute(match: re.Match[str]) -> str:
            quote, text = match[1], values[match[2]]
            # Quotes around a placeholder make one argument of it, also where its value is quoted already.
            return quote_word(" ".join(split_words(text))) if quote else text

        return [self.launcher or self.runner, *split_words(_PLACEHOLDER.sub(substitute, self.template))]

    def run(self, job: Job, instance: str) -> Outcome:
        command = self.command(job, instance)
        for _ in range(self.retries + 1):
            outcome = self._attempt(command)
            if outcome.cost is not None or outcome.rejected:
                break
        return outcome

    def _switch_text(self, params: Params) -> str:
        return " ".join(switch + _spell(params[name]) for name, switch in self.labels if name in params)

    def _attempt(self, command: list[str]) -> Outcome:
        try:
            finished = self._start(command)
        except OSError as error:
            return Outcome(None, 0.0, f"cannot start {command[0]}: {_explain(error, command[0])}")
        if finished.timed_out:
            outcome = Outcome(None, finished.seconds, f"targetRunnerTimeout of {self.timeout:g} s exceeded")
        elif finished.returncode:
            outcome = Outcome(
                None, finished.seconds, f"the target runner {describe_exit(finished.returncode)}"
            )
        else:
            outcome = self._interpret(finished)
        if outcome.cost is not None:
            return outcome
        return dataclasses.replace(
            outcome, details={"output": f"$ {shlex.join(command)}\n{finished.excerpt()}"}
        )

    def _start(self, command: list[str]) -> Finished:
        try:
            return run_process(command, cwd=self.folder, timeout=self.timeout)
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
        # A script without a #! line works under irace, whose shell then reads it as its own.
        return run_process(["/bin/sh", *command], cwd=self.folder, timeout=self.timeout)

    def _interpret(self, finished: Finished) -> Outcome:
        # irace reads both streams as one. Warnings on stderr, which stop irace, are passed over here.
        numbers = _numbers(f"{finished.stdout} {finished.stderr}") or _numbers(finished.stdout)
        if not numbers:
            printed = (finished.stdout.strip() or finished.stderr.strip())[-200:]
            complaint = f"the target runner must print only 'cost' or 'cost time', but printed {printed!r}"
            return Outcome(None, finished.seconds, complaint)
        cost, time = numbers[0], numbers[1] if len(numbers) == 2 else None
        if time is not None and not 0 <= time < math.inf:
            return Outcome(None, finished.seconds, f"the target runner reported the time {time}")
        seconds = finished.seconds if time is None else max(time, self.least_time)
        if math.isinf(cost):
            return Outcome(None, seconds, "the target runner rejected the configuration (Inf)", rejected=True)
        if time is None and self.needs_time:
            return Outcome(None, seconds, "with maxTime, the target runner must print 'cost time'")
        if self.bound is not None and self.penalty != 1 and cost >= self.bound:
            cost = self.bound * self.penalty
        return Outcome(cost, seconds)


def _spell(value: Value) -> str:
    """As irace passes a value: at most 15 significant digits, and no exponent."""
    if isinstance(value, bool | str):
        return as_text(value)
    return plain_number(value if isinstance(value, int) else float(f"{value:.15g}"))


def _numbers(output: str) -> list[float]:
    """The one or two numbers that ``output`` consists of, or else none."""
    words = output.split(maxsplit=2)
    numbers = [number for word in words if (number := as_number(word)) is not None]
    return numbers if len(numbers) == len(words) <= 2 else []


def _explain(error: OSError, program: str) -> str:
    if isinstance(error, FileNotFoundError) and error.filename == program and Path(program).is_file():
        return "the interpreter on its #! line is missing, or the file has Windows line ends"
    return str(error)
