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
from tuner.racing.ranking import DECISIVE_LEAD, choose_winner, lead, missing_runs, promising_rows, proven_rows
from tuner.racing.reliability import WITNESSES, disputed_pairs
from tuner.racing.surrogate import Surrogate


@dataclass(frozen=True)
class Assignment:
    """One block of runs, for a configuration's number or for a challenger."""

    who: int | Proposal
    rival: int | None = None
    """The number of a configuration whose pairs to run first."""
    fresh: bool = False
    """On a pair that nobody has run yet."""
    pair: int | None = None
    """On this very pair, without a cap."""


class Rounds:
    """Plans from the history alone, apart from its random numbers and the surrogates' hyperparameters."""

    def __init__(
        self, history: History, pool: PairPool, bands: Sequence[Band], rng: np.random.Generator, workers: int
    ) -> None:
        self._history, self._pool, self._bands, self._workers = history, pool, bands, workers
        self._constants = history.rules.constants
        self.proposer = Proposer(history, rng)
        self._surrogates = [Surrogate(history.encoding, self._constants.roughness) for _ in bands]
        self._rounds = 0
        self.latest: Estimates | None = None
        """The last estimates that covered every configuration."""

    def plan(self, budget: int, progress: float) -> list[Assignment]:
        """The next round, with that share of so many runs spent. Empty only if nothing is left to run."""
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
            return list(map(Assignment, self.proposer.sampled(estimates, size, band)))

        incumbent = int(estimates.numbers[np.argmin(estimates.pessimistic_cost)])
        exploring = estimates.on_plateau and constants.plateau_share > 0
        final_share = constants.final_share / (2 if exploring else 1)
        left = (1 - progress) / final_share
        """What is left of the budget, in lengths of the last race."""
        assignments = self._repeats(incumbent) + self._witnesses(estimates)
        if len(self._pool) < 2 + history.started / constants.runs_per_pair and self._room(incumbent):
            assignments.append(Assignment(incumbent, fresh=True))
        assignments += self._alternatives(estimates, incumbent, math.ceil(size / 3))
        if left < 2:
            assignments += self._catch_up(estimates, size if left < 1 else size // 2)
        if left < 1 or not exploring:
            assignments += self._defences(estimates, incumbent)

        proposals, finalists = [], None
        opening = min(constants.opening_share * budget, constants.opening_limit)
        if left <= 1:
            finalists = 2 + int((constants.finalists - 2) * left)
        elif self.proposer.has_sampler:
            share = constants.plateau_share if exploring else constants.challenger_share
            proposals = self._challengers(estimates, max(1, round(size * share)), band, progress)
        elif exploring:
            proposals = self.proposer.spread(round(size * constants.plateau_share), band)
        elif len(history.configurations) * history.rules.block_size < opening:
            proposals = self.proposer.at_random(max(size - 2, 1), band)
        else:
            count = max(1, round(size * constants.challenger_share * (1 - progress / 2)))
            proposals = self._challengers(estimates, count, band, progress)
        if 1 < left < 2:
            proposals += self._simplification(estimates, incumbent, band)
        assignments += map(Assignment, proposals)

        pending = sorted(request.configuration for request in history.in_flight)
        pending += [assignment.who for assignment in assignments if isinstance(assignment.who, int)]
        count = max(size - len(assignments), 1)
        for number in intensify(estimates, count, finalists=finalists, pending=pending, room=self._room):
            assignments += (self._repeats(number) if finalists else []) or [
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

    def _repeats(self, number: int) -> list[Assignment]:
        """A contender's capped runs, but for those that are being made again already."""
        costs = self._history.costs[number - 1]
        pairs = [pair for pair in self._history.capped[number - 1] if costs[pair] is not None]
        return [Assignment(number, pair=pair) for pair in pairs if number not in self._history.rejected]

    def _witnesses(self, estimates: Estimates) -> list[Assignment]:
        """Runs that show whether a failure is the pair's fault or the configuration's.

        The earliest configurations are the starts and random ones, which are least like the one that failed.
        """
        history = self._history
        busy = {request.pair for request in history.in_flight}
        able = [
            n for n in estimates.numbers[np.isfinite(estimates.cost)].tolist() if n not in history.rejected
        ]
        assignments = []
        for pair in set(disputed_pairs(history.results)) - busy:
            witness = next((n for n in able if pair not in history.costs[n - 1]), None)
            assignments += [Assignment(witness, pair=pair)] if witness else []
        excused = np.setdiff1d(history.results["number"], estimates.numbers).tolist()
        return assignments + [
            Assignment(number)
            for number in excused
            if set(history.costs[number - 1].values()) == {math.inf}
            and len(history.costs[number - 1]) < WITNESSES
            and self._room(number)
        ]

    def _alternatives(self, estimates: Estimates, incumbent: int, most: int) -> list[Assignment]:
        row = int(np.searchsorted(estimates.numbers, incumbent))
        other = estimates.risks.alternative(row, estimates.relative_cost, math.sqrt(estimates.noise))
        if other is None:
            return []
        number = int(estimates.numbers[other])
        return int(min(most, self._room(number))) * [Assignment(number, rival=incumbent)]

    def _catch_up(self, estimates: Estimates, most: int) -> list[Assignment]:
        """Runs for a late configuration that is far ahead, so that it has enough to win."""
        history = self._history
        proven = proven_rows(history, estimates)
        winner = choose_winner(history, estimates, proven)
        for row in promising_rows(history, estimates, ~proven, winner)[:1]:
            number = int(estimates.numbers[row])
            lacking = missing_runs(history, estimates)[row] - len(history.capped[number - 1])
            lacking -= len(history.costs[number - 1]) - estimates.runs[row]
            blocks = int(min(math.ceil(lacking / history.rules.block_size), most, self._room(number)))
            return self._repeats(number) + blocks * [Assignment(number, rival=int(estimates.numbers[winner]))]
        return []

    def _defences(self, estimates: Estimates, incumbent: int) -> list[Assignment]:
        """The strongest starts and simplifications run the incumbent's pairs until it is clearly ahead."""
        history, assignments = self._history, []
        leads = {
            number: lead(history, incumbent, number)
            for number in estimates.numbers[estimates.eligible].tolist()
            if number != incumbent and history.origin(number) in ("start", "simplified")
        }
        unbeaten = sorted((n for n in leads if leads[n] < DECISIVE_LEAD), key=leads.__getitem__)
        starts = [number for number in unbeaten if history.origin(number) == "start"]
        simplified = [number for number in unbeaten if history.origin(number) != "start"]
        simplified.sort(key=lambda number: history.encoding.changes(history.points[number - 1]).sum())
        pairs = history.costs[incumbent - 1].keys()
        for number in starts[: self._constants.defended_starts] + 2 * simplified[:1]:
            own = history.costs[number - 1].keys()
            if leads[number] <= 1 and (repeats := self._repeats(number)):
                assignments += repeats
            elif pairs - own and len(own) <= 1.5 * len(pairs):
                assignments.append(Assignment(number, rival=incumbent))
            elif own - pairs:
                assignments.append(Assignment(incumbent, rival=number))
        return assignments

    def _simplification(self, estimates: Estimates, incumbent: int, band: Band) -> list[Proposal]:
        """The incumbent with idle parameters at their defaults: bolder after a tie than after a defeat."""
        history = self._history
        earlier = [entry.number for entry in history.configurations if entry.origin == "simplified"]
        if len(earlier) >= self._constants.simplifications or history.origin(incumbent) == "start":
            return []
        beaten = [lead(history, incumbent, number) >= DECISIVE_LEAD for number in earlier]
        if earlier and not beaten[-1] and len(history.costs[earlier[-1] - 1]) < 3 and self._room(earlier[-1]):
            return []
        return self.proposer.simplified(estimates, incumbent, 3.0 ** (len(earlier) - 2 * sum(beaten)), band)

    def _challengers(self, estimates: Estimates, count: int, band: Band, progress: float) -> list[Proposal]:
        if self.proposer.has_sampler:
            return self.proposer.sampled(estimates, count, band)
        constants = self._constants
        warmth = np.clip((1 - constants.final_share - progress) / constants.cooling_share, 0, 1)
        by_tpe = (
            0
            if not constants.tpe_period or self._rounds % constants.tpe_period
            else min(math.ceil(count / 2), 4)
        )
        return self.proposer.informed(
            estimates, count, band, by_tpe=by_tpe, optimism=constants.optimism * warmth
        )

    def _anything(self, size: int) -> list[Assignment]:
        """With nothing new to try and no contender to run, the least run configurations get the budget."""
        history = self._history
        able = [entry.number for entry in history.configurations if self._room(entry.number)]
        return [Assignment(number) for number in sorted(able, key=lambda n: len(history.costs[n - 1]))[:size]]

    def _room(self, number: int) -> float:
        """How many more blocks a configuration can run."""
        rules = self._history.rules
        if number in self._history.rejected:
            return 0
        if not rules.deterministic:
            return math.inf
        return math.ceil((len(rules.strata) - len(self._history.costs[number - 1])) / rules.block_size)
