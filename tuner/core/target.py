"""What tuning sees of a solver: a target maps (configuration, instance, seed, limit) to a cost."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

Value = bool | int | float | str
Params = dict[str, Value]
"""A configuration: flat, name to value, active parameters only."""

Payloads = dict[str, Any]
"""Instances as they travel to workers, by key."""

TIME_PARAMETER = "time_limit"
"""The parameter that holds a run's time limit, where the limit is itself tuned."""

MAX_SECONDS = 1e9
"""The longest limit or budget that is accepted."""


@dataclass(frozen=True)
class Limit:
    """What one run may spend. A target that needs no limit gets neither."""

    seconds: float | None = None
    work: int | None = None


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
    """The kind of processor, to tell whether equal time limits were equal."""


class Target(Protocol):
    """Pickled once to each worker, where all three methods are called."""

    def prepare(self) -> None:
        """Import and compile, so that no run is charged for it."""

    def load(self, payload: Any) -> Any:
        """Turn an instance as it travels into the form that ``run`` takes. Workers cache the result."""

    def run(self, job: Job, instance: Any) -> Outcome:
        """Make one run. An exception becomes a failed run."""


def plain_number(value: float) -> str:
    """The shortest exact spelling without an exponent, which every argument parser reads: 0.00001, 3."""
    if isinstance(value, int):
        return str(int(value))
    if value == 0:
        return "0"
    return format(Decimal(repr(float(value))), "f").removesuffix(".0")
