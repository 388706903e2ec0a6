"""One run, as a comparison of configurations sees it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Observation:
    """A scored run of a named configuration: one row of ``Validation.runs``."""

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
    unit: str = ""
    """Shared by sibling instances, which count as one in every statistic; empty if it has none."""
    solved: bool | None = None
    """Under a time objective, whether the run succeeded in time; ``cost`` is then its time."""

    @property
    def failed(self) -> bool:
        return self.cost is None or bool(self.error)


def percent_above(cost: float | None, best: float) -> float | None:
    """Return 100 * (cost - best) / |best|, or None where that is not a finite number."""
    if cost is None or cost == best:
        return None if cost is None else 0.0
    percent = 100 * (cost - best) / abs(best) if best else math.inf
    return percent if math.isfinite(percent) else None
