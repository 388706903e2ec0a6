"""Call an irace target runner with irace's arguments, and read its answer."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tuner.core.conditions import as_number, as_text
from tuner.core.errors import InputError
from tuner.core.target import COST_SOURCE, Job, Outcome, Params, Value, plain_number, timed_outcome
from tuner.execution.process import Finished, describe_exit
from tuner.targets.program import NoResultError, ProgramTarget, check_program
from tuner.targets.scenario.results import TimeoutQuality, outcome_of, read_result, rounded_cap
from tuner.targets.words import quote_word, split_words

DEFAULT_TEMPLATE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
ACLIB_TEMPLATE = "--instance {instance} --seed {seed} --config {targetRunnerArgs}"
PLACEHOLDERS = (*re.findall(r"\w+", DEFAULT_TEMPLATE), "targetRunner")

_PLACEHOLDER = re.compile(rf"""(["']?)\{{({"|".join(PLACEHOLDERS)})\}}\1""")


@dataclass(frozen=True, kw_only=True)
class RunnerTarget(ProgramTarget):
    """An irace target runner as a target. Paths are absolute, and an instance is a line of the list."""

    runner: str
    folder: str
    labels: Sequence[Sequence[str]]
    """Name and switch of each parameter, in the order of the parameter file."""
    launcher: str | None = None
    template: str = DEFAULT_TEMPLATE
    instance_ids: Mapping[str, str] = field(default_factory=dict)
    """irace's id of each instance: its position among the training ("3") or the test instances ("3t")."""
    bound: float | None = None
    penalty: float = 1
    """A cost that reaches ``bound`` counts as ``penalty`` times ``bound``, unless this is 1."""
    needs_time: bool = False
    """The budget is ``maxTime``, so the runner must print its time."""
    least_time: float = 0.01
    """irace's ``minMeasurableTime``: a shorter reported time counts as this."""
    retries: int = 0
    timeout: float | None = None
    bound_digits: int = 0
    """The number of decimals to which a cap is rounded up."""
    aclib: bool = False
    """The runner answers with ACLib's result line."""
    timeout_quality: TimeoutQuality = "result"

    stored_only_if_set = "bound_digits", "aclib", "timeout_quality"

    @property
    def exclusive_runs(self) -> bool:
        """Whether two runs of one configuration on one instance must not overlap.

        Runners name their scratch files after the two ids, and irace never uses a pair of ids twice at once.
        """
        return "{configurationID}" in self.template

    def prepare(self) -> None:
        """Raise InputError unless this machine has the programs and the folder to run them in."""
        if not Path(self.runner).is_file():
            raise InputError(f"targetRunner {self.runner} does not exist")
        check_program(self.launcher or self.runner, self.folder, "execDir")

    def switches(self, params: Params) -> list[str]:
        """Return the arguments that set the active parameters."""
        return split_words(self._switch_text(params))

    def command(self, job: Job, instance: str) -> list[str]:
        """Return the program and all its arguments for one run."""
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
        """Call the runner, and after a failure call it again up to ``retries`` times."""
        command = self.command(job, instance)
        for _ in range(self.retries + 1):
            outcome = self.call(command, self.folder, partial(self._read, job), timeout=self.timeout)
            if outcome.cost is not None or outcome.rejected or outcome.fatal:
                break
        return outcome

    def _unlisted_id(self, job: Job) -> str:
        """Make up an id, after those of the test instances, for an instance that is not in the scenario."""
        taken = (int(number[:-1]) for number in self.instance_ids.values() if number.endswith("t"))
        return f"{max(taken, default=0) + job.pair}t"

    def _switch_text(self, params: Params) -> str:
        return " ".join(
            switch + _format_value(params[name]) for name, switch in self.labels if name in params
        )

    def _bound(self, job: Job) -> float | None:
        return None if self.bound is None else rounded_cap(job.cap, self.bound, self.bound_digits)

    def _read(self, job: Job, finished: Finished) -> Outcome:
        """Read the runner's answer, and apply the bound to it."""
        if finished.timed_out:
            raise NoResultError(f"targetRunnerTimeout of {self.timeout:g} s exceeded")
        bound = self._bound(job)
        if self.aclib:
            outcome = outcome_of(read_result(finished), finished, job, bound, self.timeout_quality)
        else:
            outcome = self._answer(finished)
        cost = outcome.cost
        if cost is None or outcome.status or bound is None:
            return outcome
        if not job.limit.clock:
            return (
                replace(outcome, cost=bound * self.penalty)
                if self.penalty != 1 and cost >= bound
                else outcome
            )
        if cost < 0:
            return Outcome(None, outcome.seconds, f"with capping the cost must be a time, not {cost:g}")
        if cost == 0 and outcome.seconds >= bound:  # a filler beside the time of an unfinished run
            cost = bound
        # A cost that reaches the bound may include a penalty, so it says only that the run took that long.
        return timed_outcome(job, min(cost, bound), outcome.seconds, solved=cost < bound)

    def _answer(self, finished: Finished) -> Outcome:
        """Read ``cost`` or ``cost time``."""
        if finished.returncode:
            raise NoResultError(f"the target runner {describe_exit(finished.returncode)}")
        # irace reads both streams as one. Warnings on stderr, which stop irace, are ignored here.
        numbers = _numbers(f"{finished.stdout} {finished.stderr}") or _numbers(finished.stdout)
        if not numbers:
            printed = (finished.stdout.strip() or finished.stderr.strip())[-200:]
            raise NoResultError(
                f"the target runner must print only 'cost' or 'cost time', but printed {printed!r}"
            )
        cost, time = numbers[0], numbers[1] if len(numbers) == 2 else None
        if time is not None and not 0 <= time < math.inf:
            raise NoResultError(f"the target runner reported the time {time}")
        seconds = finished.seconds if time is None else max(time, self.least_time)
        if math.isinf(cost):
            return Outcome(None, seconds, "the target runner rejected the configuration (Inf)", rejected=True)
        if time is None and self.needs_time:
            return Outcome(None, seconds, "with maxTime, the target runner must print 'cost time'")
        return Outcome(cost, seconds, details={COST_SOURCE: "the first number that the runner printed"})


def _format_value(value: Value) -> str:
    """Write a value as irace does: with at most 15 significant digits, and without an exponent."""
    if isinstance(value, bool | str):
        return as_text(value)
    return plain_number(value if isinstance(value, int) else float(f"{value:.15g}"))


def _numbers(output: str) -> list[float]:
    """Return the one or two numbers that ``output`` consists of, or no numbers if it holds anything else."""
    words = output.split(maxsplit=2)
    numbers = [number for word in words if (number := as_number(word)) is not None]
    return numbers if len(numbers) == len(words) <= 2 else []
