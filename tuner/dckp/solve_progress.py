"""Show the profit, the upper bound and the gap between them while one instance is solved."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from time import perf_counter
from typing import Any

from heuristics.monitor import Snapshot
from instances.units import Units
from tuner.core.notebook import running_kernel
from tuner.core.progress import notice, show_progress
from tuner.dckp.gaps import gap

_LOG_INTERVAL_SECONDS = 0.5
_BAR_INTERVAL_SECONDS = 0.1


@contextmanager
def solve_progress(units: Units, expected_seconds: float, shown: bool) -> Iterator[dict[str, Any]]:
    """Yield the ``on_progress`` and ``stop_when`` arguments that make a run show its progress, if ``shown``.

    A terminal or notebook gets a live bar. A log gets a line when the profit or bound has changed, at most
    twice a second.
    """
    latest: Snapshot | None = None
    logged = latest
    started = shown_at = perf_counter()

    def record(snapshot: Snapshot) -> None:
        nonlocal latest
        latest = snapshot

    def refresh() -> bool:
        """Update the display. This is passed as ``stop_when`` only because that is called often."""
        nonlocal shown_at, logged
        now = perf_counter()
        if shown and latest and now - shown_at >= (_BAR_INTERVAL_SECONDS if bar else _LOG_INTERVAL_SECONDS):
            line = _line(now - started, latest, units)
            if bar:
                bar(min(1.0, (now - started) / expected_seconds), line)
            elif latest is not logged:
                notice(line)
            shown_at, logged = now, latest
        return False

    with show_progress() if shown and (sys.stderr.isatty() or running_kernel()) else nullcontext() as bar:
        if bar:
            bar(0.0, "solving")
        yield {"on_progress": record, "stop_when": refresh}


def _line(elapsed: float, snapshot: Snapshot, units: Units) -> str:
    profit, bound = snapshot.solution.profit, snapshot.upper_bound
    line = f"{elapsed:6.1f} s  profit {units.profit(profit):f}"
    return line if bound is None else f"{line}  bound {units.profit(bound):f}  gap {gap(profit, bound):.3g}%"
