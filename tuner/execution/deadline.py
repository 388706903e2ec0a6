"""Decide when a run must end: at a limit on wall-clock time, or on the CPU time of all its processes."""

import math
import os
import time

from tuner.execution.process_tree import ProcessTree

_SHORTEST_WAIT = 0.005
_LONGEST_WAIT = 0.05

IDLE_ALLOWANCE = 1.0
"""The seconds by which the time that a run sleeps may exceed its CPU limit."""


class Deadline:
    """The time limits of one run, counted from the creation of this object.

    A sleeping program would never reach a CPU limit, so it is ended once it has slept for that limit plus
    ``IDLE_ALLOWANCE``. Waiting for a free core does not count as sleep, so a busy machine ends no run early.
    """

    def __init__(self, tree: ProcessTree, wall_limit: float | None, cpu_limit: float | None) -> None:
        self._tree, self._cpu_limit = tree, cpu_limit
        self._started = self._sampled = time.perf_counter()
        self._wall_limit = math.inf if wall_limit is None else wall_limit
        self._idle_seconds = 0.0
        self._cores = os.cpu_count() or 1

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def next_wait(self) -> float:
        """Return the seconds until the limits must be checked again: zero or less if the run must end now."""
        wait = min(_LONGEST_WAIT, self._wall_limit - self.elapsed)
        if self._cpu_limit is None:
            return wait
        if (since := time.perf_counter() - self._sampled) >= _SHORTEST_WAIT:
            self._sampled += since
            if not self._tree.sample():
                self._idle_seconds += since
        left = self._cpu_limit - self._tree.cpu_seconds
        if left <= 0 or self._idle_seconds > self._cpu_limit + IDLE_ALLOWANCE:
            return 0.0
        return min(wait, max(_SHORTEST_WAIT, left / self._cores))
