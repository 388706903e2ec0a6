"""The race, one round at a time: revise the estimates, then share the next runs between old and new."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates, estimate
from tuner.racing.history import History
from tuner.racing.intensification import intensify
from tuner.racing.pairs import PairPool
from tuner.racing.proposals import Proposal, Proposer
from tuner.racing.ranking import lead
from tuner.racing.surrogate import Surrogate

OPENING_SHARE = 0.13
"""Of the budget, for random configurations, up to the limit."""
OPENING_LIMIT = 60
FINAL_SHARE = 0.15
"""Of the budget, for a last race without challengers."""
CHALLENGER_SHARE = 0.48
"""Of a round, at the start; it falls as the budget is spent."""
RUNS_PER_PAIR = 10
"""The pool of pairs grows by one for so many runs."""
OPTIMISM = 2.2
"""Candidates are judged by their predicted score less this many standard deviations."""
COOLING = 0.4
"""Over this share of the budget, just before the last race, optimism falls to nothing."""
FINALISTS = 8
"""At the start of the last race; two are left at its end."""
DECISIVE_LEAD = 2.5
"""The paired t statistic at which a start no longer has to keep up with the incumbent."""
DEFENDING_STARTS = 2
"""Only the strongest starts are owed runs, or many similar ones would take the whole budget."""
TPE_PERIOD = 3
"""TPE proposes in one round of so many, as it costs more than the rest of a round."""


@dataclass(frozen=True)
class Assignment:
    """One block of runs, for a configuration's number or for a challenger."""

    who: int | Proposal
    rival: int | None = None
    """The number of a configuration whose pairs to run first."""
    fresh: bool = False
    """On a pair that nobody has run yet."""


class Rounds:
    """Plans from the history alone, apart from its random numbers and the surrogates' hyperparameters."""

    def __init__(
        self,
        history: History,
        pool: PairPool,
        bands: Sequence[Band],
        rng: np.random.Generator,
        *,
        block_size: int,
        workers: int,
    ) -> None:
        self._history, self._pool, self._bands = history, pool, bands
        self._block_size, self._workers = block_size, workers
        self._proposer = Proposer(history, rng)
        self._surrogates = [Surrogate(history.encoding) for _ in bands]
        self._rounds = 0
        self.latest: Estimates | None = None
        """The last estimates that covered every configuration."""

    def plan(self, budget: int) -> list[Assignment]:
        """The next round. It is empty only if no band has anything left to run."""
        for _ in self._bands:
            assignments = self._round(budget, self._rounds % len(self._bands))
            self._rounds += 1
            if assignments:
                return assignments
        return []

    def _round(self, budget: int, band_index: int) -> list[Assignment]:
        history, band = self._history, self._bands[band_index]
        # Rounds grow with the study, so that the cost of estimating is spread over more runs.
        runs = max(6 + history.started // 60, self._workers // 2)
        size = math.ceil(min(runs, budget - history.started) / self._block_size)
        estimates = self._estimate(band_index)
        if estimates is None or not np.isfinite(estimates.relative_cost).any():
            return list(map(Assignment, self._proposer.at_random(size, band))) or self._anything(size)

        progress = history.started / budget
        incumbent = int(estimates.numbers[np.argmin(estimates.pessimistic_cost())])
        assignments, finalists = self._owed_runs(estimates, incumbent), None
        if progress >= 1 - FINAL_SHARE:
            finalists = 2 + int((FINALISTS - 2) * (1 - progress) / FINAL_SHARE)
        elif len(history.configurations) * self._block_size < min(OPENING_SHARE * budget, OPENING_LIMIT):
            assignments += map(Assignment, self._proposer.at_random(max(size - 2, 1), band))
        else:
            count = max(1, round(size * CHALLENGER_SHARE * (1 - progress / 2)))
            assignments += self._challengers(estimates, count, band, progress)

        pending = sorted(request.configuration for request in history.in_flight)
        pending += [assignment.who for assignment in assignments if isinstance(assignment.who, int)]
        count = max(size - len(assignments), 1)
        repeats = intensify(estimates, count, finalists=finalists, pending=pending, room=self._room)
        assignments += [Assignment(number, rival=incumbent) for number in repeats]
        if len(assignments) < size:
            assignments += self._challengers(estimates, size - len(assignments), band, progress)
        return assignments or self._anything(size)

    def _estimate(self, band_index: int) -> Estimates | None:
        stream = self._pool.stream
        estimates = estimate(
            self._history,
            stream.strata,
            self._surrogates[band_index],
            steps=2 if self._rounds >= len(self._bands) or not self._history.finished else 20,
            deterministic=stream.deterministic,
            admitted=self._bands[band_index].numbers(self._history.configurations),
        )
        if estimates is not None and band_index == 0:
            self.latest = estimates
            self._pool.inform(estimates.separation, estimates.pairs, estimates.anchors)
        return estimates

    def _owed_runs(self, estimates: Estimates, incumbent: int) -> list[Assignment]:
        """The incumbent widens the pool, and meets each start until it is clearly ahead."""
        history = self._history
        assignments = []
        if len(self._pool) < 2 + history.started / RUNS_PER_PAIR and self._room(incumbent):
            assignments.append(Assignment(incumbent, fresh=True))
        incumbents_pairs = history.costs[incumbent - 1].keys()
        viable = estimates.numbers[np.isfinite(estimates.relative_cost)].tolist()
        leads = {
            number: lead(history, incumbent, number)
            for number in viable
            if number != incumbent and history.configurations[number - 1].origin == "start"
        }
        for start in sorted(leads, key=leads.__getitem__)[:DEFENDING_STARTS]:
            starts_pairs = history.costs[start - 1].keys()
            if leads[start] >= DECISIVE_LEAD:
                break
            if incumbents_pairs - starts_pairs and len(starts_pairs) <= 1.5 * len(incumbents_pairs):
                assignments.append(Assignment(start, rival=incumbent))
            elif starts_pairs - incumbents_pairs:
                assignments.append(Assignment(incumbent, rival=start))
        return assignments

    def _challengers(self, estimates: Estimates, count: int, band: Band, progress: float) -> list[Assignment]:
        optimism = OPTIMISM * min(max(1 - FINAL_SHARE - progress, 0) / COOLING, 1)
        by_tpe = 0 if self._rounds % TPE_PERIOD else min(math.ceil(count / 2), 4)
        return list(
            map(Assignment, self._proposer.informed(estimates, count, band, by_tpe=by_tpe, optimism=optimism))
        )

    def _anything(self, size: int) -> list[Assignment]:
        """With nothing new to try and no contender to run, the least run configurations get the budget."""
        history = self._history
        able = [entry.number for entry in history.configurations if self._room(entry.number)]
        return [Assignment(number) for number in sorted(able, key=lambda n: len(history.costs[n - 1]))[:size]]

    def _room(self, number: int) -> float:
        """How many more blocks a configuration can run."""
        stream = self._pool.stream
        if number in self._history.rejected:
            return 0
        if not stream.deterministic:
            return math.inf
        return math.ceil((len(stream.strata) - len(self._history.costs[number - 1])) / self._block_size)
