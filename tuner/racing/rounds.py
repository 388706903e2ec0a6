"""The race, one round at a time: revise the estimates, then share the next runs between old and new."""

import math
from collections.abc import Sequence

import numpy as np

from tuner.racing import obligations
from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates, estimate
from tuner.racing.history import History
from tuner.racing.intensification import intensify
from tuner.racing.obligations import Assignment
from tuner.racing.pairs import PairPool
from tuner.racing.proposals import Proposal, Proposer
from tuner.racing.ranking import DECISIVE_LEAD, lead
from tuner.racing.surrogate import Surrogate
from tuner.racing.trials import Trials


class Rounds:
    """Plans from the history alone, apart from its random numbers and the surrogates' hyperparameters."""

    def __init__(
        self, history: History, pool: PairPool, bands: Sequence[Band], rng: np.random.Generator, workers: int
    ) -> None:
        self._history, self._pool, self._bands, self._workers = history, pool, bands, workers
        self._constants = history.rules.constants
        self._proposer = Proposer(history, rng)
        self.trials = Trials(history, rng)
        self._surrogates = [Surrogate(history.encoding, self._constants) for _ in bands]
        self._rounds = 0
        self.latest: Estimates | None = None
        """The last estimates that covered every configuration."""

    def plan(self, budget: int) -> list[Assignment]:
        """The next round of a race of so many runs. Empty only if nothing is left to run."""
        progress = self._history.started / budget
        # Rounds grow with the study, so that the cost of estimating is spread over more runs.
        runs = max(6 + self._history.started // 60, self._workers // 2)
        size = math.ceil(min(runs, budget - self._history.started) / self._history.rules.block_size)
        for _ in self._bands:
            assignments = self._round(size, budget, progress) or self._anything(size)
            self._rounds += 1
            if assignments:
                return assignments
        return []

    def _round(self, size: int, budget: int, progress: float) -> list[Assignment]:
        history, constants = self._history, self._constants
        band = self._bands[self._rounds % len(self._bands)]
        estimates = self._estimate(searching=progress < 1 - 2 * constants.final_share)
        if estimates is None or not estimates.eligible.any():
            return list(map(Assignment, self._challengers(estimates, size, band, progress)))

        incumbent = int(estimates.numbers[np.argmin(estimates.pessimistic_cost)])
        exploring = estimates.on_plateau and constants.plateau_share > 0
        final_share = constants.final_share / (2 if exploring else 1)
        left = (1 - progress) / final_share  # in lengths of the last race
        assignments = obligations.repeats(history, incumbent) + obligations.witnesses(history, estimates)
        if len(self._pool) < 2 + history.started / constants.runs_per_pair and history.room(incumbent):
            assignments.append(Assignment(incumbent, fresh=True))
        assignments += obligations.alternatives(history, estimates, incumbent, math.ceil(size / 3))
        assignments += obligations.costly_pairs(
            history, estimates, incumbent, size // (1 if left < 2 else 3) or 1
        )
        if left < 2:
            assignments += obligations.catch_up(history, estimates, size if left < 1 else size // 2)
        if left < 1 or not exploring:
            assignments += obligations.defences(history, estimates, incumbent)

        proposals, finalists = [], None
        opening = min(constants.opening_share * budget, constants.opening_limit)
        is_opening = len(history.configurations) * history.rules.block_size < opening
        if left <= 1:
            finalists = 2 + int((constants.finalists - 2) * left)
        else:
            share = constants.plateau_share if exploring else constants.challenger_share
            count = max(1, size - 2 if is_opening else round(size * share))
            proposals = self._challengers(estimates, count, band, progress, is_opening)
        if 1 < left < 2:
            proposals += self._simplification(estimates, incumbent, band)
        assignments += map(Assignment, proposals)

        pending = sorted(request.configuration for request in history.in_flight)
        pending += [assignment.who for assignment in assignments if isinstance(assignment.who, int)]
        count = max(size - len(assignments), 1)
        for number in intensify(estimates, count, finalists=finalists, pending=pending, room=history.room):
            assignments += (obligations.repeats(history, number) if finalists else []) or [
                Assignment(number, rival=incumbent)
            ]
        if len(assignments) < size:
            assignments += map(
                Assignment, self._challengers(estimates, size - len(assignments), band, progress)
            )
        return assignments

    def _estimate(self, searching: bool) -> Estimates | None:
        index, history = self._rounds % len(self._bands), self._history
        estimates = estimate(
            history,
            self._surrogates[index],
            steps=2 if self._rounds >= len(self._bands) or not history.finished else 20,
            searching=searching,
            admitted=self._bands[index].numbers(history.configurations),
        )
        if estimates is not None and index == 0:
            self.latest = estimates
            separation = estimates.scores.separation.copy()
            separation[[self._pool.stream[pair][0] for pair in estimates.futile_pairs.tolist()]] = 0
            self._pool.inform(separation, estimates.pairs, estimates.pair_worth, estimates.futile_pairs)
        return estimates

    def _simplification(self, estimates: Estimates, incumbent: int, band: Band) -> list[Proposal]:
        """The incumbent with idle parameters at their defaults: bolder after a tie than after a defeat."""
        history = self._history
        earlier = [entry.number for entry in history.configurations if entry.origin == "simplified"]
        if len(earlier) >= self._constants.simplifications or history.origin(incumbent) == "start":
            return []
        beaten = [lead(history, incumbent, number) >= DECISIVE_LEAD for number in earlier]
        if (
            earlier
            and not beaten[-1]
            and len(history.costs[earlier[-1] - 1]) < 3
            and history.room(earlier[-1])
        ):
            return []
        return self._proposer.simplified(estimates, incumbent, 3.0 ** (len(earlier) - 2 * sum(beaten)), band)

    def _challengers(
        self, estimates: Estimates | None, count: int, band: Band, progress: float, is_opening: bool = False
    ) -> list[Proposal]:
        history, constants, proposer = self._history, self._constants, self._proposer

        def near_starts(numbers: list[int]) -> list[Proposal]:
            return proposer.at_random(count, band, [n for n in numbers if history.origin(n) == "start"])

        def own() -> list[Proposal]:
            if estimates is None:
                return near_starts([] if history.finished else [c.number for c in history.configurations])
            if not estimates.eligible.any():
                return proposer.at_random(count, band)
            if estimates.on_plateau and constants.plateau_share and progress < 1 - constants.final_share / 2:
                return proposer.spread(count, band)
            if is_opening:
                return near_starts(estimates.ranked)
            remaining = np.clip((1 - constants.final_share - progress) / constants.cooling_share, 0, 1)
            return proposer.informed(estimates, count, band, constants.boldness * math.sqrt(remaining))

        return [] if band in proposer.exhausted else self.trials.ask(estimates, count, band, own)

    def _anything(self, size: int) -> list[Assignment]:
        """With nothing new to try and no contender to run, the least run configurations get the budget."""
        history = self._history
        able = [entry.number for entry in history.configurations if history.room(entry.number)]
        return [Assignment(number) for number in sorted(able, key=lambda n: len(history.costs[n - 1]))[:size]]
