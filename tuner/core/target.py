"""What tuning sees of a solver: a target maps (configuration, instance, seed, limit) to a cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Literal, Protocol

Value = bool | int | float | str
Params = dict[str, Any]
"""A configuration: flat, active parameters only. Each has a ``Value``, or None where that is a choice."""

Payloads = dict[str, Any]
"""Instances as they travel to workers, by key."""

TIME_PARAMETER = "time_limit"
"""The parameter that holds a run's time limit, where the limit is itself tuned."""

WORK_PARAMETER = "work_limit"
"""The same for a limit in units of work."""

LIMIT_PARAMETERS = TIME_PARAMETER, WORK_PARAMETER

MAX_SECONDS = 1e9
"""The longest limit or budget that is accepted."""

MAX_WORK = 10**15
"""The same in units of work."""

COST_SOURCE = "cost_source"
"""The key in an outcome's details that completes the sentence "The cost was read from ..."."""

Clock = Literal["auto", "cpu", "wall", "reported"]
"""Where a run's time comes from. ``auto`` is what the target reports, or else CPU time."""

RunStatus = Literal["", "solved", "timeout", "capped"]
"""How a run ended under a time objective. Empty under other objectives, and for a failed run."""


@dataclass(frozen=True)
class Limit:
    """What one run may spend. A target that needs no limit gets neither."""

    seconds: float | None = None
    work: int | None = None
    memory: int | None = None
    """Bytes, for all the processes of the run together. The worker enforces it."""
    clock: Clock | None = None
    """Set under the runtime objective only, where it asks the target to time the run."""

    @property
    def cutoff(self) -> float | None:
        """The limit in the unit that a time objective counts: work if that is limited, else seconds."""
        return self.seconds if self.work is None else self.work

    def tuned(self, parameter: str | None, params: Params) -> "Limit":
        """Return this limit with a configuration's value of the tuned limit ``parameter``, if it has one."""
        if parameter is None or parameter not in params:
            return self
        if parameter == WORK_PARAMETER:
            return replace(self, work=params[parameter])
        return replace(self, seconds=float(params[parameter]))


@dataclass(frozen=True)
class Job:
    """A run that is still to be made."""

    configuration: int
    """The configuration's number in its study, from 1."""
    params: Params
    instance: str
    """The instance's key, which identifies it by content."""
    seed: int
    limit: Limit = Limit()
    pair: int = 1
    """The number of the (instance, seed) pair, from 1: irace's instance id."""
    cap: float | None = None
    """Adaptive capping: a run that is unfinished after this time or work cannot win, and may stop."""
    goal: float | None = None
    """The run may stop once the target's own cost is this low."""

    @property
    def capped_limit(self) -> Limit:
        """The limit, lowered to the cap if there is one."""
        if self.cap is None:
            return self.limit
        if self.limit.work is None:
            return replace(self.limit, seconds=self.cap)
        return replace(self.limit, work=math.ceil(self.cap))


@dataclass(frozen=True)
class Outcome:
    """How a run ended. Lower costs are better; a failed run has no cost, and says why in ``error``."""

    cost: float | None
    seconds: float
    error: str = ""
    rejected: bool = False
    """The target ruled the configuration out for good, as irace's ``Inf`` does."""
    trace: tuple[tuple[float, float], ...] = ()
    """(seconds, cost) at each improvement; work stands for seconds under a work limit."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further results as JSON data, such as the solution, or the output of a failed program."""
    host: str = ""
    machine: str = ""
    """The model of processor, to warn when runs were timed on unlike machines."""
    status: RunStatus = ""
    """A timeout is a result, not a failure. The cost of a capped run is only a lower bound."""
    time: float | None = None
    """With a status: what the run took until it ended, in the cutoff's unit and without a penalty."""
    fatal: bool = False
    """The set-up is at fault, as SMAC's ``ABORT`` says. Work stops; it is not stored."""
    lost: bool = False
    """A failed run's process was killed from outside, so the worker makes the run again."""


def timed_outcome(job: Job, time: float, seconds: float, *, solved: bool) -> Outcome:
    """Classify a run that took ``time`` as solved, capped or a timeout. A capped run counts its whole cap."""
    cutoff = job.limit.cutoff or math.inf
    status: RunStatus = "timeout"
    if time < cutoff and solved:
        status = "solved"
    elif job.cap is not None and time < cutoff:
        status, time = "capped", max(time, job.cap)
    return Outcome(time, seconds, status=status, time=time)


class Target(Protocol):
    """A solver, as the workers see it. It is pickled once to each worker, which calls all three methods.

    With a true attribute ``exclusive_runs``, no two runs of one configuration on one instance overlap.
    """

    def prepare(self) -> None:
        """Import and compile, so that no run is charged for it."""

    def load(self, payload: Any) -> Any:
        """Turn an instance as it travels into the form that ``run`` takes. Workers cache the result."""

    def run(self, job: Job, instance: Any) -> Outcome:
        """Make one run. An exception becomes a failed run."""


def plain_number(value: float) -> str:
    """Spell a number exactly and without an exponent, so that every argument parser reads it: 0.00001, 3."""
    if isinstance(value, int):
        return str(int(value))
    if value == 0:
        return "0"
    return format(Decimal(repr(float(value))), "f").removesuffix(".0")
