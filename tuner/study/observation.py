"""One run, as a comparison of configurations sees it."""

from dataclasses import dataclass

from tuner.core.target import Outcome
from tuner.study.definition import Member


@dataclass(frozen=True)
class Evaluation:
    """A run made outside the race, as the target returned it."""

    config: str
    member: Member
    seed: int
    outcome: Outcome


@dataclass(frozen=True)
class Observation:
    config: str
    instance: str
    key: str
    """Identifies the instance, as names may repeat."""
    seed: int
    cost: float | None
    """What the study minimises. None if the run failed and the target has no worst cost to charge."""
    gap: float | None
    """Final gap in percent to the instance's reference; None if that is zero or the cost is None."""
    seconds: float
    hit: bool | None = None
    """Whether the best known value was reached; None where there is none."""
    new_record: bool = False
    size: int | None = None
    density: float | None = None
    trace: tuple[tuple[float, float], ...] = ()
    """(seconds or work, gap) at each improvement."""
    error: str = ""
    solved: bool | None = None
    """Under a time objective, whether the run succeeded in time; ``cost`` is then its time."""
