"""Shows where a target's costs come from, and warns when they cannot be what the user meant."""

from collections import defaultdict
from functools import cache
from pathlib import Path

from tuner.core.progress import notice
from tuner.core.target import COST_SOURCE, Limit, Outcome
from tuner.racing.interface import Request

EARLY_WARNING_RUNS = 40
"""A long study warns after so many runs, and not only at its end."""

_STATUS_CODES = frozenset(range(10))
_FEW_VALUES = 3
_MANY_RUNS = 10


def check_failure_cost(failure_cost: float | None, outcome: Outcome, study: Path) -> None:
    """Warn, once for each study, if a failed run would cost less than this real result."""
    is_result = outcome.cost is not None and outcome.status in ("", "solved")
    if is_result and failure_cost is not None and failure_cost < (outcome.cost or 0):
        _warn_of_failure_cost(failure_cost, study.absolute())


@cache
def _warn_of_failure_cost(failure_cost: float, study: Path) -> None:
    notice(
        f"Warning: failure_cost is {failure_cost:g}, and a real result costs more, so the race favours "
        "configurations that fail. Set failure_cost (SMAC's cost_for_crash) above every real cost, or leave "
        "it out. When maximising, a cost is the value with its sign changed."
    )


class CostWatch:
    """Watches the costs of a race for signs that the wrong number is read from the target's output."""

    def __init__(self, limit: Limit) -> None:
        self._limit = limit
        self._runs = self._timeouts = self._read = self._seeds_read = 0
        self._costs: defaultdict[int, set[float]] = defaultdict(set)
        self._configurations: defaultdict[int, set[int]] = defaultdict(set)
        self._reported_times: set[float] = set()
        self._qualities: dict[bool, set[float]] = {False: set(), True: set()}
        """What a wrapper reported, by whether the run timed out."""
        self._source = self._warned = ""

    def see(self, request: Request, outcome: Outcome, *, is_new: bool = True) -> None:
        """Count a run. One that is not new was stored before the study was resumed, and prints nothing."""
        if outcome.cost is None or outcome.status == "capped":
            return
        self._runs += 1
        self._timeouts += outcome.status == "timeout"
        if source := outcome.details.get(COST_SOURCE):
            if is_new and not self._source:
                notice(self._first_reading(outcome.cost, source))
            self._source = source
            self._read += 1
            self._qualities[bool(outcome.details.get("timed_out"))].add(outcome.cost)
            if outcome.status == "solved" and self._limit.work is None:
                self._reported_times.add(outcome.cost)
            self._seeds_read += abs(outcome.cost) == request.seed
            self._costs[request.instance].add(outcome.cost)
            self._configurations[request.instance].add(request.configuration)
        if is_new and self._runs == EARLY_WARNING_RUNS:
            self.warn()

    def warn(self) -> None:
        """Print a warning if the costs look wrong, unless the same one was just printed."""
        suspicion = self._suspicion()
        if suspicion and suspicion != self._warned:
            notice(f"Warning: {suspicion}")
        self._warned = suspicion

    def _suspicion(self) -> str:
        if self._runs and self._timeouts == self._runs:
            read = f" Times are read from {self._source}." if self._source else ""
            advice = "Raise --time-limit, or tune on easier instances."
            return f"no run has succeeded within the limit. {advice}{read}"
        times, (finished, timed_out) = self._reported_times, self._qualities.values()
        if self._read >= _MANY_RUNS and 0 < len(times) <= _FEW_VALUES and times <= _STATUS_CODES:
            codes = " or ".join(f"{time:g}" for time in sorted(times))
            return (
                f"every time is {codes}, as if it were a status code. It is read from {self._source}. "
                "If it is no time, set clock to cpu, and let a function return whether it succeeded."
            )
        if finished and len(timed_out) == 1 and max(timed_out) < min(finished):
            return (
                f"every timeout has the quality {max(timed_out):g}, better than any finished run. "
                "If that is a filler, start anew with --option timeout_quality=filler, or report CRASHED."
            )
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
