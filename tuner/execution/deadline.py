"""When a run has to end: after so much wall-clock time, or so much CPU time of all its processes."""

import math
import os
import time

from tuner.execution.process_tree import ProcessTree

_SHORTEST_WAIT = 0.005
_LONGEST_WAIT = 0.05

IDLE_ALLOWANCE = 1.0
"""A run may sleep for this many seconds more than it may compute."""


class Deadline:
    """A sleeping program uses no CPU, so it is ended by the time that it has slept.

    Waiting for a core is not sleep, and so a busy machine ends no run early.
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

    def wait(self) -> float:
        """For how long the run may go on unobserved. Not positive once it has to end."""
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
