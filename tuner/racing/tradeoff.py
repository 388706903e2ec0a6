"""The rule that says which configuration is the quickest within a given gap of the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.incumbent import choose_incumbent
from tuner.racing.interface import Standing

FIRST_RUNS = 4
"""A configuration's excess is first judged after this many runs."""
TESTED_SHARE = 0.5
"""The winner and each point of the front have run at least this share of the best configuration's pairs."""
STANDARD_ERRORS = 1.0
"""The winner's excess is this many standard errors inside the gap, as the quickest is often just lucky."""


@dataclass(frozen=True)
class Goal:
    """Seek the least value of the time ``parameter`` whose mean cost is ``within`` this much of the best."""

    parameter: str
    within: float


@dataclass(frozen=True)
class Point:
    """A configuration, compared with the best on the pairs that both ran."""

    number: int
    time: float
    runs: int
    excess: float
    """Its mean cost minus the best configuration's."""
    error: float
    """The standard error of ``excess``."""


class Tradeoff:
    """Compares the best configuration with all quicker ones that may win and have had their first runs.

    It uses paired differences rather than the surrogate's estimates, which are made to tell elites apart
    and compress the costs of others.
    """

    def __init__(self, history: History, estimates: Estimates, best: int, goal: Goal) -> None:
        self._within = goal.within
        runs, best_costs = estimates.runs, estimates.costs_by_pair(best)
        differences = runs.cost - best_costs[runs.pair]
        shared = ~np.isnan(differences)
        rows, differences = runs.configuration[shared], differences[shared]
        shares, size = estimates.pair_shares[runs.pair[shared]], len(estimates.numbers)
        counts = np.bincount(rows, minlength=size)
        weights = shares / np.bincount(rows, shares)[rows]
        excess = np.bincount(rows, weights * differences, size)
        squares = np.bincount(rows, (weights * (differences - excess[rows])) ** 2, size)
        is_exact = (estimates.error == 0) & (estimates.error[best] == 0)
        error = np.sqrt(squares * counts / np.maximum(counts - 1, 1)) * ~is_exact

        def point(row: int) -> Point:
            number = int(estimates.numbers[row])
            time = float(history.configurations[number - 1].params[goal.parameter])
            return Point(number, time, int(counts[row]), float(excess[row]), float(error[row]))

        self.best = point(best)
        judged = np.isfinite(estimates.merit) & ((counts >= FIRST_RUNS) | is_exact)
        quicker = [p for p in map(point, np.flatnonzero(judged).tolist()) if p.time < self.best.time]
        self.points = [*sorted(quicker, key=lambda p: (p.time, p.excess + p.error)), self.best]
        """From the quickest to the best."""

    @classmethod
    def of(cls, history: History, estimates: Estimates | None, goal: Goal) -> "Tradeoff | None":
        """Return the comparison with the incumbent of ``estimates``, or None if there is none."""
        if estimates is None or (best := choose_incumbent(history, estimates)) is None:
            return None
        return cls(history, estimates, best, goal)

    @property
    def winner(self) -> Point:
        """The quickest tested point whose excess, with a margin for error, is within the gap."""
        return next(p for p in self.points if not self.runs_to_test(p) and self._is_within(p, p.error))

    @property
    def candidate(self) -> Point:
        """The quickest point that will be the winner if its excess holds up on all pairs of the best."""
        return next(
            p for p in self.points if self._is_within(p, p.error * math.sqrt(p.runs / self.best.runs))
        )

    def runs_to_test(self, point: Point) -> int:
        """Return how many more runs a point needs before it may win or be shown on the front."""
        return max(math.ceil(TESTED_SHARE * self.best.runs) - point.runs, 0)

    def front(self, only_tested: bool = True) -> list[Point]:
        """Return the winner, the best, and the points that cost less than all quicker ones."""
        kept, front = (self.winner, self.best), list[Point]()
        taken = {point.time for point in kept}
        for point in self.points:
            is_eligible = point.time not in taken and not (only_tested and self.runs_to_test(point))
            if point in kept or (is_eligible and (not front or point.excess < front[-1].excess)):
                front.append(point)
                taken.add(point.time)
        return front

    def reranked(self, standings: Sequence[Standing]) -> list[Standing]:
        """Move the winner to the top of a ranking by cost, and give the front's points their paired costs."""
        excess = {point.number: point.excess for point in self.front()}
        least, winner = standings[0].cost, self.winner.number
        # Ties in cost are what this race looks for, and a lower cost alone would not change the winner.
        standings = [
            replace(s, ties_winner=False, promising=False, cost=least + excess[number])
            if (number := s.configuration.number) in excess
            else replace(s, ties_winner=False, promising=False)
            for s in standings
        ]
        return sorted(standings, key=lambda standing: standing.configuration.number != winner)

    def _is_within(self, point: Point, error: float) -> bool:
        return point.excess + STANDARD_ERRORS * error <= self._within + 1e-9 * abs(self._within)
