"""The race for the quickest configuration within a given gap of the best."""

import math

import numpy as np

from tuner.racing.bands import bands_of
from tuner.racing.history import History
from tuner.racing.pairs import PairPool
from tuner.racing.proposals import Proposal, Situation
from tuner.racing.rounds import Assignment, Rounds
from tuner.racing.tradeoff import FIRST_RUNS, Goal, Point, Tradeoff

STEPS = 21
"""The number of ceilings. Over a range of 100 times, each is 1.26 times the next."""
CONFIRMING_SHARE = 0.18
"""The last share of the budget, which goes to the winner and its neighbours on the front."""
RETIMED = "retimed"
"""The origin of a configuration that differs from an earlier one only in its time."""


class Staircase(Rounds):
    """Walks down a grid of ceilings on the time while the cost stays within the gap, and up when it does not.

    Its place on the grid follows from the history, so a resumed study goes on where it stood.
    """

    def __init__(
        self, history: History, pool: PairPool, goal: Goal, rng: np.random.Generator, workers: int
    ) -> None:
        super().__init__(history, pool, bands_of(history.encoding.space, goal.parameter, STEPS), rng, workers)
        self._goal = goal

    def _next_round(self, size: int, budget: int) -> list[Assignment]:
        """Plan about ``size`` blocks of runs.

        1. Find the best configuration, and the candidate: the quickest that seems to be within the gap.
        2. The best runs all pairs, as every other is measured against it. The candidate runs more of them.
           If it then falls outside the gap, a slower one takes its place.
        3. Choose a ceiling below the candidate's time, and try both configurations with only that much time.
           Try the best with the most time, too.
        4. Race as usual, by turns for the best of all and for the best under that ceiling.
        5. In the last share of the budget, test only the candidate and then the front's points nearest to it.
        """
        history, top = self._history, self._bands[0]
        searching = math.ceil((1 - CONFIRMING_SHARE) * budget)
        estimates = self._estimate(0)
        tradeoff = Tradeoff.of(history, estimates, self._goal)
        if (
            estimates is None
            or tradeoff is None
            or Situation.in_race(history, estimates, top, budget).is_opening
        ):
            return self._round(size, searching if history.started < searching else budget, top, estimates)

        best, candidate = tradeoff.best, tradeoff.candidate
        pairs = sorted(history.costs[best.number - 1])
        owed = self._missing(best.number, estimates.pairs.tolist())
        owed += self._missing(candidate.number, pairs)[: max(candidate.runs, FIRST_RUNS)]
        step = self._step_below(candidate, min(FIRST_RUNS, len(pairs)))
        if history.started >= searching:
            return (
                owed
                or self._retimed(candidate, step, pairs)
                or self._testing_front(tradeoff, pairs)
                or self._open_pairs(best.number, math.ceil(size / 3))
                or self._round(size, budget, top, estimates)
            )[:size]
        owed = owed[: math.ceil(size / 2)] + (
            self._retimed(best, 0, pairs)
            or self._retimed(candidate, step, pairs)
            or self._retimed(best, step, pairs)
        )
        if step is None or self._rounds % 2:
            return owed + self._round(size, searching, top, estimates)
        return owed + self._round(size, searching, self._bands[step], self._estimate(step))

    def _missing(self, number: int, pairs: list[int]) -> list[Assignment]:
        """Return a configuration's runs on those of ``pairs`` that it lacks, in their stratified order."""
        done = self._history.costs[number - 1]
        return [Assignment(number, pair) for pair in pairs if pair not in done and self._history.room(number)]

    def _step_below(self, candidate: Point, first_runs: int) -> int | None:
        """Return the index of the band to try next, or None if no ceiling is below the candidate's time.

        It lies halfway to the slowest retimed configuration that missed the gap, as in a bisection. With no
        ceiling in between, it is the next one down.
        """
        history, name = self._history, self._goal.parameter
        own = history.configurations[candidate.number - 1].params
        missed = [
            time
            for entry, costs in zip(history.configurations, history.costs, strict=True)
            if (time := float(entry.params[name])) < candidate.time
            and (entry.origin == RETIMED or entry.params | {name: own[name]} == own)
            and (math.inf in costs.values() or sum(cost is not None for cost in costs.values()) >= first_runs)
        ]
        below = [index for index, band in enumerate(self._bands) if float(band.ceiling) < candidate.time]
        between = [i for i in below if float(self._bands[i].ceiling) > max(missed, default=-math.inf)]
        return between[len(between) // 2] if between else next(iter(below), None)

    def _retimed(self, point: Point, step: int | None, pairs: list[int]) -> list[Assignment]:
        """Return the first runs that a point's configuration lacks with a band's ceiling as its time."""
        if step is None:
            return []
        history, first = self._history, pairs[:FIRST_RUNS]
        time = {self._goal.parameter: self._bands[step].ceiling}
        params = history.configurations[point.number - 1].params | time
        if not history.encoding.space.contains(params):
            return []
        if (number := history.number_of(params)) is None:
            return [Assignment(Proposal(params, RETIMED), pair) for pair in first]
        return [] if math.inf in history.costs[number - 1].values() else self._missing(number, first)

    def _testing_front(self, tradeoff: Tradeoff, pairs: list[int]) -> list[Assignment]:
        """Return runs for the front, from the winner outwards: until each is tested, then on all pairs."""
        front = tradeoff.front(only_tested=False)
        place = front.index(tradeoff.winner)
        # Of two neighbours the slower comes first, since it takes over if the winner drops out.
        front = [front[i] for i in sorted(range(len(front)), key=lambda i: (abs(i - place), -i))]
        missing = [(point, self._missing(point.number, pairs)) for point in front]
        to_test = [run for point, runs in missing for run in runs[: tradeoff.runs_to_test(point)]]
        return to_test or [run for _, runs in missing for run in runs]
