"""The race, one round at a time: revise the estimates, then share the next runs between old and new."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuner.racing.allocation import allocate
from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates, estimate
from tuner.racing.history import History
from tuner.racing.pairs import PairPool
from tuner.racing.proposals import Proposal, Proposer
from tuner.racing.surrogate import Kernel

OPENING_SHARE = 0.1
"""Of the budget, for random configurations."""
FINAL_SHARE = 0.15
"""Of the budget, for a last race without newcomers."""
NEWCOMER_SHARE = 0.65
"""Of a round, at the start; it falls as the budget is spent."""
RUNS_PER_PAIR = 14
TPE_PERIOD = 4
"""TPE proposes in one round of so many, as it costs more than the rest of a round."""


@dataclass(frozen=True)
class Turn:
    """One block of runs, for a configuration's number or for a newcomer."""

    who: int | Proposal
    fresh: bool = False
    """On a pair that nobody has run yet."""


class Planner:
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
        encoding = history.encoding
        self._kernels = [Kernel(encoding.owners, len(encoding.columns)) for _ in bands]
        self._rounds = 0
        self.latest: Estimates | None = None
        """The last estimates that covered every configuration."""

    def plan(self, budget: int) -> list[Turn]:
        """The next round. It is empty only if no band has anything left to run."""
        for _ in self._bands:
            turns = self._round(budget, self._rounds % len(self._bands))
            self._rounds += 1
            if turns:
                return turns
        return []

    def _round(self, budget: int, band_index: int) -> list[Turn]:
        history, band = self._history, self._bands[band_index]
        runs = max(6 + history.started // 60, self._workers // 2)
        size = math.ceil(min(runs, budget - history.started) / self._block_size)
        estimates = self._estimate(band_index)
        if estimates is None or not np.isfinite(estimates.merit).any():
            return self._newcomers(self._proposer.at_random(size, band.confine)) or self._anything(size)

        progress = history.started / budget
        turns = self._duties(estimates)
        if len(history.configurations) * self._block_size < min(OPENING_SHARE * budget, 60):
            proposals = self._proposer.at_random(max(size - 2, 1), band.confine)
        elif progress < 1 - FINAL_SHARE:
            count = max(1, round(size * NEWCOMER_SHARE * (1 - progress / 2)))
            proposals = self._informed(estimates, count, band)
        else:
            proposals = []
        turns += self._newcomers(proposals)
        pending = [
            request.configuration for request in sorted(history.in_flight, key=lambda r: r.configuration)
        ]
        pending += [turn.who for turn in turns if isinstance(turn.who, int)]
        repeats = allocate(estimates, max(size - len(turns), 1), pending=pending, room=self._room)
        turns = [Turn(number) for number in repeats] + turns
        if len(turns) < size:
            turns += self._newcomers(self._informed(estimates, size - len(turns), band))
        return turns or self._anything(size)

    def _estimate(self, band_index: int) -> Estimates | None:
        stream = self._pool.stream
        estimates = estimate(
            self._history,
            stream.strata,
            self._kernels[band_index],
            steps=2 if self._rounds >= len(self._bands) or not self._history.finished else 20,
            deterministic=stream.deterministic,
            admitted=self._bands[band_index].numbers(self._history.configurations),
        )
        if estimates is not None and band_index == 0:
            self.latest = estimates
            self._pool.inform(estimates.separation, estimates.pairs, estimates.anchors)
        return estimates

    def _duties(self, estimates: Estimates) -> list[Turn]:
        """Runs that are owed: the leader widens the pool of pairs, and a start that beats it catches up."""
        history = self._history
        leader = int(estimates.numbers[np.argmin(estimates.merit)])
        turns = []
        if len(self._pool) < 2 + history.started / RUNS_PER_PAIR and self._room(leader):
            turns.append(Turn(leader, fresh=True))
        for number in estimates.numbers[np.isfinite(estimates.merit)].tolist():
            if history.configurations[number - 1].origin != "start":
                break
            behind = len(history.costs[number - 1]) < len(history.costs[leader - 1])
            advantage, common = history.advantage(number, leader)
            if behind and (advantage > 0 or not common):
                turns.append(Turn(number))
        return turns

    def _informed(self, estimates: Estimates, count: int, band: Band) -> list[Proposal]:
        by_tpe = 0 if self._rounds % TPE_PERIOD else math.ceil(count / 3)
        return self._proposer.informed(estimates, count, band.confine, by_tpe=min(by_tpe, 3))

    def _newcomers(self, proposals: list[Proposal]) -> list[Turn]:
        return [Turn(proposal) for proposal in proposals]

    def _anything(self, size: int) -> list[Turn]:
        """With nothing new to try and no contender to run, the least run configurations get the budget."""
        history = self._history
        able = [entry.number for entry in history.configurations if self._room(entry.number)]
        return [Turn(number) for number in sorted(able, key=lambda n: len(history.costs[n - 1]))[:size]]

    def _room(self, number: int) -> float:
        """How many more blocks a configuration can run."""
        stream = self._pool.stream
        if number in self._history.rejected:
            return 0
        if not stream.deterministic:
            return math.inf
        return math.ceil((len(stream.strata) - len(self._history.costs[number - 1])) / self._block_size)
