"""Tells a user's callbacks how a race goes, and ends it early if they wish or if it has stalled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tuner.core.progress import notice
from tuner.core.target import Job, Outcome, Params
from tuner.study.store import IncumbentChange


@dataclass(frozen=True)
class FinishedRun:
    """A tuning run that has just been stored. Its fields are those of ``Study.runs()``."""

    number: int
    """From 1, in the order of finishing. It is also how many runs the study now holds."""
    configuration: int
    params: Params
    instance: str
    """The instance's name."""
    seed: int
    cost: float | None
    """None if the run failed."""
    seconds: float
    error: str
    metrics: dict[str, Any]


@dataclass(frozen=True)
class Incumbent:
    """A configuration that has just become the best so far."""

    configuration: int
    params: Params
    cost: float | None
    """Its estimated mean cost on the training instances."""
    runs: int
    """How many runs the study holds."""


@dataclass
class Callbacks:
    on_run: Sequence[Callable[[FinishedRun], object]] = field(default_factory=list)
    on_incumbent: Sequence[Callable[[Incumbent], object]] = field(default_factory=list)
    wants_stop: bool = False


class Watchers:
    def __init__(
        self, callbacks: Callbacks, patience: int | None, earlier: Sequence[IncumbentChange]
    ) -> None:
        self._callbacks, self._patience = callbacks, patience
        # A second turn as incumbent is no progress: two configurations may trade places for ever.
        self._first_led_at = {change.configuration: change.runs for change in reversed(earlier)}
        self._has_stalled = False

    def see_run(self, number: int, job: Job, instance: str, outcome: Outcome) -> None:
        made = number, job.configuration, dict(job.params), instance, job.seed
        metrics = dict(outcome.details.get("metrics", {}))
        for callback in self._callbacks.on_run:
            callback(FinishedRun(*made, outcome.cost, outcome.seconds, outcome.error, metrics))

    def see_incumbent(self, change: IncumbentChange, params: Params) -> None:
        self._first_led_at.setdefault(change.configuration, change.runs)
        for callback in self._callbacks.on_incumbent:
            callback(Incumbent(change.configuration, dict(params), change.cost, change.runs))

    def call_a_halt(self, runs: int) -> bool:
        """Whether to start no more runs. Those in flight still count."""
        if self._patience and not self._has_stalled:
            idle = runs - max(self._first_led_at.values(), default=runs)
            self._has_stalled = idle >= self._patience
            if self._has_stalled:
                notice(f"Stalled: no new incumbent in the last {idle} runs. A larger patience goes on.")
        return self._has_stalled or self._callbacks.wants_stop
