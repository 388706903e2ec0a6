"""Record a run's progress for its caller, and end the run early when the caller asks.

Stages reach a monitor only through two callbacks without arguments, so they cannot read the target profit.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from heuristics.budget import Progress
from instances.solution import Solution

Stop = Literal["target", "cap", "interrupt"]


@dataclass(frozen=True)
class Snapshot:
    """The state of a run just after its profit or its bound has improved."""

    moment: float
    """Seconds since the start; work under a work limit."""
    solution: Solution
    upper_bound: int | None


class Monitor:
    """Records a run until it is stopped. What a stage finds after that, while it winds down, is ignored."""

    def __init__(
        self,
        stop_at: int | None,
        stop_after: float | None,
        stop_when: Callable[[], bool] | None,
        on_progress: Callable[[Snapshot], object] | None,
    ) -> None:
        self._stop_at, self._stop_after, self._stop_when = stop_at, stop_after, stop_when
        self._on_progress, self._process = on_progress, os.getpid()
        self.latest = Snapshot(0, Solution((), 0, 0), None)
        self.trace: list[tuple[float, int]] = []
        self.proved_at: float | None = None
        self.stopped: Stop | None = None

    def watch(self, progress: Progress, lift: Callable[[Solution], Solution]) -> None:
        """Attach to a run. ``lift`` maps a solution of the reduced instance to the original instance."""

        def on_change() -> None:
            moment = progress.moment
            if self.stopped is None and self._stop_after is not None and moment > self._stop_after:
                self.stopped = "cap"
            if self.stopped is None:
                improved = progress.best.profit > self.latest.solution.profit
                solution = lift(progress.best) if improved else self.latest.solution
                self.record(Snapshot(moment, solution, progress.upper_bound))

        progress.on_change = on_change
        progress.stopped = lambda: self._must_stop(progress)

    def record(self, snapshot: Snapshot) -> None:
        """Record an improvement, tell the caller, and stop the run if it has reached ``stop_at``."""
        profit, before = snapshot.solution.profit, self.latest
        if (profit, snapshot.upper_bound) == (before.solution.profit, before.upper_bound):
            return
        if profit > before.solution.profit:
            self.trace.append((snapshot.moment, profit))
        self.latest = snapshot
        if profit != snapshot.upper_bound:
            self.proved_at = None  # a later solution may refute a proof
        elif self.proved_at is None:
            self.proved_at = snapshot.moment
        if self._stop_at is not None and profit >= self._stop_at:
            self.stopped = "target"
        if self._on_progress:
            self._on_progress(snapshot)

    def _must_stop(self, progress: Progress) -> bool:
        if self.stopped is None and self.proved_at is None:
            if self._stop_after is not None and progress.moment > self._stop_after:
                self.stopped = "cap"
            # SCIP's process is killed without warning, so it must not take the caller's locks.
            elif self._stop_when and os.getpid() == self._process and self._stop_when():
                self.stopped = "interrupt"
        return self.stopped is not None
