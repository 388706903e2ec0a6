"""Keeps account of a budget. Where it has several amounts, the first that is used up ends the study."""

import time
from collections.abc import Sequence

from tuner.core.progress import clock
from tuner.core.target import Limit, Outcome
from tuner.study.definition import Budget
from tuner.study.store import StoredRun

FIRST_GUESS_RUNS = 200
"""How many runs a budget of time is expected to hold, until some of it is spent."""

MOST_RESERVED = 0.05
"""The share of a budget that may stay unspent because a run could take its whole limit."""


class Spending:
    """Counts what a study has spent, earlier runs included, and predicts whether another run fits."""

    def __init__(
        self, budget: Budget, earlier: Sequence[StoredRun], limit: Limit, pilot_seconds: float = 0.0
    ) -> None:
        self._budget, self._limit = budget, limit
        self._opened = self._first_started = time.monotonic()
        self._earlier_runs = self.runs = len(earlier)
        self._earlier_seconds = earlier[-1].elapsed if earlier else pilot_seconds
        self._charged = 0
        self._solver_seconds = self._solver_work = 0.0
        for run in earlier:
            self.charge(run.outcome)
        self._earlier_share = self.share_used

    @property
    def elapsed(self) -> float:
        return self._earlier_seconds + time.monotonic() - self._opened

    @property
    def counts_only_runs(self) -> bool:
        return self._budget == Budget(runs=self._budget.runs)

    def count(self, outcome: Outcome) -> None:
        """Count a run that has just finished, for the display of progress."""
        if self.runs == self._earlier_runs:  # the start of the workers says nothing about the pace
            self._first_started = max(self._opened, time.monotonic() - outcome.seconds)
        self.runs += 1

    def charge(self, outcome: Outcome) -> None:
        """Charge a run to the budget when the racer hears of it, which a reproducible race does in order."""
        self._charged += 1
        self._solver_seconds += outcome.seconds
        # A failed run is charged its whole limit, and any run one unit, so that the budget always runs out.
        self._solver_work += max(1, (self._limit.work or 0) if outcome.time is None else outcome.time)

    def planned_runs(self) -> int:
        """Return how many runs the whole study is expected to hold."""
        if self._charged and self.share_used and not self.counts_only_runs:
            return max(self._charged, int(self._charged / self.share_used))
        return max(self._budget.runs or self._charged + FIRST_GUESS_RUNS, self._charged)

    def allows_another(self, uncharged: int, workers: int) -> bool:
        """Tell whether a further run is likely to end within the budget, after the ``uncharged`` ones."""
        budget, limit = self._budget, self._limit
        if budget.runs is not None and self._charged + uncharged >= budget.runs:
            return False
        if not self._charged:
            return True
        seconds, work = self._solver_seconds / self._charged, self._solver_work / self._charged
        rounds = uncharged // workers + 1  # it may have to queue
        waited = min(seconds, workers * self.elapsed / self._charged)  # a reported time may be simulated
        return (
            _fits(budget.seconds, self.elapsed, rounds, waited, limit.seconds)
            and _fits(budget.solver_seconds, self._solver_seconds, uncharged + 1, seconds, limit.seconds)
            and _fits(budget.solver_work, self._solver_work, uncharged + 1, work, limit.work)
        )

    @property
    def share_used(self) -> float:
        budget = self._budget
        amounts = budget.runs, budget.seconds, budget.solver_seconds, budget.solver_work
        used = self._charged, self.elapsed, self._solver_seconds, self._solver_work
        return min(1.0, max(part / whole for part, whole in zip(used, amounts, strict=True) if whole))

    def describe(self) -> str:
        """Say how many runs are done and how much time is left, for the progress bar."""
        share = self.share_used
        if self.runs == self._earlier_runs or share <= self._earlier_share:
            return "waiting for the first run"
        left = (time.monotonic() - self._first_started) / (share - self._earlier_share) * (1 - share)
        if self._budget.seconds is not None:
            until_the_end = self._budget.seconds - self.elapsed
            left = until_the_end if self._budget.runs is None else min(left, until_the_end)
        of = f"/{self._budget.runs}" if self._budget.runs is not None else ""
        return f"{self.runs}{of} runs, {clock(left)} left"


def _fits(budget: float | None, used: float, runs: int, mean: float, limit: float | None) -> bool:
    """Tell whether so many ``runs`` of a ``mean`` length fit, with a reserve for reaching the limit."""
    if budget is None:
        return True
    reserve = max(runs * mean, min(runs * (limit or 0), MOST_RESERVED * budget))
    return used + reserve <= budget
