"""Shows where a target's costs come from, and warns when they cannot be what the user meant."""

from collections import defaultdict

from tuner.core.progress import notice
from tuner.core.target import COST_SOURCE, Limit, Outcome
from tuner.racing.interface import Request

EARLY_WARNING_RUNS = 40
"""A long study warns after so many runs, and not only at its end."""


class CostWatch:
    def __init__(self, limit: Limit) -> None:
        self._limit = limit
        self._runs = self._timeouts = self._read = self._seeds_read = 0
        self._costs: defaultdict[int, set[float]] = defaultdict(set)
        self._configurations: defaultdict[int, set[int]] = defaultdict(set)
        self._source = self._warned = ""

    def see(self, request: Request, outcome: Outcome, *, is_new: bool = True) -> None:
        if outcome.cost is None or outcome.status == "capped":
            return
        self._runs += 1
        self._timeouts += outcome.status == "timeout"
        if source := outcome.details.get(COST_SOURCE):
            if is_new and not self._source:
                notice(self._first_reading(outcome.cost, source))
            self._source = source
            self._read += 1
            self._seeds_read += abs(outcome.cost) == request.seed
            self._costs[request.instance].add(outcome.cost)
            self._configurations[request.instance].add(request.configuration)
        if is_new and self._runs == EARLY_WARNING_RUNS:
            self.warn()

    def warn(self) -> None:
        doubt = self._doubt()
        if doubt and doubt != self._warned:
            notice(f"Warning: {doubt}")
        self._warned = doubt

    def _doubt(self) -> str:
        if self._runs and self._timeouts == self._runs:
            read = f" Times are read from {self._source}." if self._source else ""
            return f"no run has succeeded within the limit. Raise it, or tune on easier instances.{read}"
        advice = f"It is read from {self._source}. Check that this is the number to minimise."
        if self._read > 1 and self._seeds_read == self._read:
            return f"the cost of every run equals its seed. {advice}"
        compared = any(len(numbers) > 1 for numbers in self._configurations.values())
        if compared and self._read == self._runs and all(len(costs) == 1 for costs in self._costs.values()):
            return f"the cost never varies between configurations, as if it were an exit status. {advice}"
        return ""

    def _first_reading(self, cost: float, source: str) -> str:
        reading = f"The first cost, {cost:.10g}, was read from {source}."
        if self._limit.clock == "auto":
            return f"{reading} If that is not the run's time, set clock to cpu."
        return reading
