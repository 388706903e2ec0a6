"""What a replayed scenario adds to one on a real solver: its true costs are known."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.tuners.scenario import Scenario
from tuner.core.target import Params


@dataclass(frozen=True)
class Replayed:
    scenario: Scenario
    true_cost: Callable[[Params], float]
    """A configuration's expected mean cost, free of noise. Tuners never see it."""
    best_cost: float
    """The least true cost: exact for tables and simulations, and the least found for a surrogate."""
