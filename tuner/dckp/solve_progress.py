"""Shows the profit, the bound and the gap between them while one instance is solved."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from heuristics.monitor import Snapshot
from instances.units import Units
from tuner.core.notebook import running_kernel
from tuner.core.progress import Update, notice, show_progress
from tuner.dckp.gaps import gap

_LOG_SECONDS = 0.5
_BAR_SECONDS = 0.1


class SolveProgress:
    """On a terminal, a live line. In a log, a line when something has changed, at most twice a second."""

    def __init__(self, units: Units, seconds: float, bar: Update | None, shown: bool = True) -> None:
        self._units, self._seconds, self._bar, self._shown = units, seconds, bar, shown
        self._started = self._shown_at = perf_counter()
        self._latest: Snapshot | None = None
        self._logged: Snapshot | None = None

    def record(self, snapshot: Snapshot) -> None:
        self._latest = snapshot

    def refresh(self) -> bool:
        """A run's ``stop_when`` that never stops it: being asked often is what keeps the line current."""
        now = perf_counter()
        if (
            self._shown
            and self._latest
            and now - self._shown_at >= (_BAR_SECONDS if self._bar else _LOG_SECONDS)
        ):
            elapsed = now - self._started
            if self._bar:
                self._bar(min(1.0, elapsed / self._seconds), self._line(elapsed, self._latest))
            elif self._latest is not self._logged:
                notice(self._line(elapsed, self._latest))
            self._shown_at, self._logged = now, self._latest
        return False

    def _line(self, elapsed: float, snapshot: Snapshot) -> str:
        profit, bound = snapshot.solution.profit, snapshot.upper_bound
        line = f"{elapsed:6.1f} s  profit {self._units.profit(profit):f}"
        if bound is None:
            return line
        return f"{line}  bound {self._units.profit(bound):f}  gap {gap(profit, bound):.3g}%"


@contextmanager
def solve_progress(units: Units, seconds: float, shown: bool) -> Iterator[SolveProgress]:
    """``seconds`` is how long the run may be expected to take."""
    if shown and (sys.stderr.isatty() or running_kernel()):
        with show_progress() as bar:
            bar(0.0, "solving")
            yield SolveProgress(units, seconds, bar)
    else:
        yield SolveProgress(units, seconds, None, shown)
