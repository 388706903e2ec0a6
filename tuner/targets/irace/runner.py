"""Calls an irace target runner with irace's arguments, and reads its answer."""

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tuner.core.conditions import as_number, as_text
from tuner.core.errors import InputError
from tuner.core.target import COST_SOURCE, Job, Outcome, Params, Value, plain_number, timed_outcome
from tuner.execution.process import Finished, describe_exit
from tuner.targets.scenario.calls import call, require_executable, rounded_cap
from tuner.targets.scenario.results import outcome_of
from tuner.targets.words import quote_word, split_words

DEFAULT_TEMPLATE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
ACLIB_TEMPLATE = "--instance {instance} --seed {seed} --config {targetRunnerArgs}"
PLACEHOLDERS = (
    "configurationID",
    "instanceID",
    "seed",
    "instance",
    "bound",
    "targetRunner",
    "targetRunnerArgs",
)

_LATER_FIELDS: dict[str, Any] = {"bound_digits": 0, "aclib": False}
"""Stored only where they are set, so that a study of release 1.0 has the same description."""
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
    bound_digits: int = 0
    """A cap is rounded up to so many decimals."""
    aclib: bool = False
    """The runner answers with ACLib's result line."""

    @property
    def exclusive_runs(self) -> bool:
        """Runners name their scratch files after the two ids, which irace never uses twice at once."""
        return "{configurationID}" in self.template

    def to_json(self) -> dict[str, Any]:
        data = dataclasses.asdict(self) | {"labels": [list(label) for label in self.labels]}
        return {name: value for name, value in data.items() if value or name not in _LATER_FIELDS}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "RunnerTarget":
        stored = _LATER_FIELDS | dict(data)
        values = {field.name: stored[field.name] for field in dataclasses.fields(cls)}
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
        require_executable(program)

    def load(self, payload: str) -> str:
        return payload

    def switches(self, params: Params) -> list[str]:
        """The arguments that set the active parameters."""
        return split_words(self._switch_text(params))

    def command(self, job: Job, instance: str) -> list[str]:
        """The program and all its arguments."""
        bound = self._bound(job)
        values = {
            "configurationID": str(job.configuration),
            "instanceID": self.instance_ids.get(instance) or self._unlisted_id(job),
            "seed": str(job.seed),
            "instance": instance,
            "bound": "" if bound is None else plain_number(bound),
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
            outcome = call(
                command, self.folder, self.timeout, lambda finished: self._interpret(job, finished)
            )
            if outcome.cost is not None or outcome.rejected or outcome.fatal:
                break
        return outcome

    def _unlisted_id(self, job: Job) -> str:
        """For other instances to validate on: a number after those of the test instances."""
        taken = (int(number[:-1]) for number in self.instance_ids.values() if number.endswith("t"))
        return f"{max(taken, default=0) + job.pair}t"

    def _switch_text(self, params: Params) -> str:
        return " ".join(switch + _spell(params[name]) for name, switch in self.labels if name in params)

    def _bound(self, job: Job) -> float | None:
        return None if self.bound is None else rounded_cap(job.cap, self.bound, self.bound_digits)

    def _interpret(self, job: Job, finished: Finished) -> Outcome:
        if finished.timed_out:
            return Outcome(None, finished.seconds, f"targetRunnerTimeout of {self.timeout:g} s exceeded")
        outcome = outcome_of(finished, job, self._bound(job)) if self.aclib else self._answer(finished)
        if outcome.cost is None or outcome.status or self.bound is None:
            return outcome
        if job.limit.clock:
            return self._as_runtime(job, outcome.cost, outcome.seconds)
        is_penalised = self.penalty != 1 and outcome.cost >= self.bound
        return dataclasses.replace(outcome, cost=self.bound * self.penalty) if is_penalised else outcome

    def _as_runtime(self, job: Job, cost: float, seconds: float) -> Outcome:
        """A cost that reaches the bound may hold a penalty, so it only says that the run took that long."""
        bound = self._bound(job)
        assert bound is not None
        if cost < 0:
            return Outcome(None, seconds, f"with capping the cost must be a time, not {cost:g}")
        return timed_outcome(job, min(cost, bound), seconds, solved=cost < bound)

    def _answer(self, finished: Finished) -> Outcome:
        if finished.returncode:
            return Outcome(None, finished.seconds, f"the target runner {describe_exit(finished.returncode)}")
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
        return Outcome(cost, seconds, details={COST_SOURCE: "the first number that the runner printed"})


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
