"""A run's limits on time and work, its incumbent and its upper bound."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.instance import Instance
from instances.solution import Solution, check_solution

WORK_PER_SECOND = 1_000_000
"""Every stage counts its work in units of about a microsecond."""


@dataclass
class Progress:
    """The state of one run, shared by the budgets of all its stages."""

    instance: Instance
    started: float
    traces_work: bool
    work: int = 0
    best: Solution = field(default_factory=lambda: Solution((), 0, 0))
    first_bound: int | None = None
    least_bound: int | None = None
    """The first and the least of the upper bounds that were claimed. A solution may yet refute them."""
    trace: list[tuple[float, int]] = field(default_factory=list)
    on_change: Callable[[], None] | None = None
    """Called after the incumbent or the bound has changed."""
    stopped: Callable[[], bool] = lambda: False
    """Return whether the caller has ended the run before its limit."""
    memory_limit: int | None = None
    """The bytes of memory that SCIP may use."""

    @property
    def upper_bound(self) -> int | None:
        """The least bound claimed. Once the incumbent refutes it, only the run's first bound is believed."""
        for bound in self.least_bound, self.first_bound:
            if bound is not None and bound >= self.best.profit:
                return bound
        return None

    @property
    def moment(self) -> float:
        """The seconds since the start, or under a work limit the work done."""
        return self.work if self.traces_work else perf_counter() - self.started


class Budget:
    """What a stage may still spend, and the best solution and bound of its run.

    A stage loops until ``exhausted``, calls ``spend`` for its work, and ``report`` for its solutions. Under a
    work limit alone, nothing depends on the clock.

    Args:
        instance: The instance against which reported solutions are checked.
        seconds: The time limit, if any.
        work: The work limit, if any, in units of about a microsecond.
        started: The ``time.perf_counter()`` at which the run began. Without it, now.

    Example:
        >>> budget = Budget(Instance([3, 4], [1, 2], 2), work=100)
        >>> budget.report([1]).profit
        4
        >>> budget.spend(100)
        >>> budget.exhausted
        True
    """

    def __init__(
        self,
        instance: Instance,
        seconds: float | None = None,
        work: int | None = None,
        *,
        started: float | None = None,
    ) -> None:
        started = perf_counter() if started is None else started
        self.progress = Progress(instance, started, traces_work=work is not None)
        self._start, self._deadline = started, math.inf if seconds is None else started + seconds
        self._first_work, self._last_work = 0, math.inf if work is None else work

    @property
    def seconds_left(self) -> float:
        """The time until the limit; infinite without a time limit."""
        return max(0.0, self._deadline - perf_counter())

    @property
    def work_left(self) -> float:
        """The work until the limit; infinite without a work limit."""
        return max(0, self._last_work - self.progress.work)

    @property
    def left(self) -> float:
        """What is left under the tighter of the two limits, in units of work."""
        return min(self.work_left, self.seconds_left * WORK_PER_SECOND)

    @property
    def fraction_used(self) -> float:
        """The share of this budget that is used, from 0 to 1, for schedules such as cooling."""
        of_work = (self.progress.work - self._first_work) / max(self._last_work - self._first_work, 1)
        of_time = (perf_counter() - self._start) / max(self._deadline - self._start, 1e-9)
        return min(1.0, max(of_work, of_time))

    @property
    def exhausted(self) -> bool:
        """Whether a limit is reached, the incumbent is proved optimal, or the caller has ended the run."""
        return (
            self.progress.work >= self._last_work
            or self.optimal
            or perf_counter() >= self._deadline
            or self.progress.stopped()
        )

    @property
    def best(self) -> Solution:
        """The incumbent: the best solution reported so far, or the empty one."""
        return self.progress.best

    @property
    def best_items(self) -> NDArray[np.int64]:
        """The positions of the incumbent's items."""
        return np.array(self.progress.best.items, dtype=np.int64)

    @property
    def upper_bound(self) -> int | None:
        """The least upper bound proved so far, or None."""
        return self.progress.upper_bound

    @property
    def optimal(self) -> bool:
        """Whether the incumbent's profit has reached the upper bound."""
        bound = self.progress.upper_bound
        return bound is not None and self.progress.best.profit >= bound

    def spend(self, work: float) -> None:
        """Count work, in units of about a microsecond, against the work limit."""
        self.progress.work += math.ceil(work)

    def report(self, items: Any) -> Solution:
        """Check a solution, and make it the incumbent if it is better.

        Returns:
            The checked solution, with its profit and weight.

        Raises:
            InfeasibleError: If the items are not a feasible solution.
        """
        progress = self.progress
        solution = check_solution(progress.instance, items)
        if solution.profit > progress.best.profit:
            progress.best = solution
            progress.trace.append((progress.moment, solution.profit))
            if progress.on_change:
                progress.on_change()
        return solution

    def prove(self, upper_bound: int) -> None:
        """Record that no solution has a greater profit.

        If a solution of the run beats this bound, now or later, the run falls back on its first bound.
        """
        progress = self.progress
        if progress.first_bound is None:
            progress.first_bound = int(upper_bound)
        if progress.least_bound is None or upper_bound < progress.least_bound:
            progress.least_bound = int(upper_bound)
            if progress.on_change:
                progress.on_change()

    def share(self, fraction: float) -> "Budget":
        """Return a sub-budget of this fraction of what is left. What it spends counts here too."""
        return self._part(fraction * self.seconds_left, fraction * self.work_left)

    def step(self, fraction: float) -> "Budget":
        """Return a sub-budget of this fraction of the whole budget, so that repeated steps are equal."""
        return self._part(
            fraction * (self._deadline - self._start), fraction * (self._last_work - self._first_work)
        )

    def _part(self, seconds: float, work: float) -> "Budget":
        part = copy.copy(self)
        part._start, part._first_work = perf_counter(), self.progress.work
        part._deadline = min(self._deadline, part._start + seconds)
        part._last_work = min(self._last_work, part._first_work + work)
        return part
