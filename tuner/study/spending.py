"""Keeps account of a budget. The race plans in runs, so a budget of time is converted as it is spent."""

import time
from collections.abc import Sequence

from tuner.core.progress import clock
from tuner.core.target import Limit, Outcome
from tuner.study.definition import Budget
from tuner.study.store import StoredRun

FIRST_GUESS_RUNS = 200


class Spending:
    def __init__(self, budget: Budget, earlier: Sequence[StoredRun], limit: Limit) -> None:
        self._budget, self._limit = budget, limit
        self._opened = self._first_started = time.monotonic()
        self._earlier_runs = self.runs = len(earlier)
        self._earlier_seconds = earlier[-1].elapsed if earlier else 0.0
        self._solver_seconds = sum(run.outcome.seconds for run in earlier)
        self._solver_work = sum(_work(run.outcome, limit) for run in earlier)

    @property
    def elapsed(self) -> float:
        return self._earlier_seconds + time.monotonic() - self._opened

    def add(self, outcome: Outcome) -> None:
        if self.runs == self._earlier_runs:  # the start of the workers says nothing about the pace
            self._first_started = time.monotonic() - outcome.seconds
        self.runs += 1
        self._solver_seconds += outcome.seconds
        self._solver_work += _work(outcome, self._limit)

    def planned_runs(self) -> int:
        """How many runs the whole study is expected to hold."""
        if self._budget.runs is not None:
            return max(self._budget.runs, self.runs)
        if not self.runs or self.share_used == 0:
            return self.runs + FIRST_GUESS_RUNS
        made = self.runs - self._earlier_runs
        if self._budget.seconds is None or not made:
            return max(self.runs, int(self.runs / self.share_used))
        pace = made / max(time.monotonic() - self._first_started, 1e-6)
        return self.runs + int(pace * max(self._budget.seconds - self.elapsed, 0))

    def allows_another(self, in_flight: int, workers: int) -> bool:
        """Whether a run handed out now can be expected to end within a budget of time."""
        if not self.runs:
            return True
        longest = max(self._limit.seconds or 0, self._solver_seconds / self.runs)
        if self._budget.seconds is not None:
            rounds = in_flight // workers + 1  # it may have to queue
            return self.elapsed + rounds * longest <= self._budget.seconds
        if self._budget.solver_seconds is not None:
            return self._solver_seconds + (in_flight + 1) * longest <= self._budget.solver_seconds
        if self._budget.solver_work is not None:
            return self._solver_work + (in_flight + 1) * (self._limit.work or 0) <= self._budget.solver_work
        return True

    @property
    def share_used(self) -> float:
        budget = self._budget
        if budget.seconds is not None:
            return self.elapsed / budget.seconds
        if budget.solver_seconds is not None:
            return self._solver_seconds / budget.solver_seconds
        if budget.solver_work is not None:
            return self._solver_work / budget.solver_work
        return self.runs / self.planned_runs()

    def describe(self) -> str:
        planned, made = self.planned_runs(), self.runs - self._earlier_runs
        if not made:
            return "waiting for the first run"
        left = (time.monotonic() - self._first_started) / made * (planned - self.runs)
        if self._budget.seconds is not None:
            left = self._budget.seconds - self.elapsed
        of = f"/{planned}" if self._budget.runs is not None else ""
        return f"{self.runs}{of} runs, {clock(left)} left"


def _work(outcome: Outcome, limit: Limit) -> float:
    """At least one unit, so that a budget always runs out. A failed run is charged its whole limit."""
    return max(1, (limit.work or 0) if outcome.time is None else outcome.time)
