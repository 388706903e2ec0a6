"""The racing algorithm: which runs to make next."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates, estimate
from tuner.racing.history import History
from tuner.racing.incumbent import best_start, capped_runs, choose_incumbent, p_value, well_tested
from tuner.racing.pairs import WITNESSES, PairPool
from tuner.racing.proposals import Proposal, Situation
from tuner.racing.surrogate import Surrogate
from tuner.racing.trials import Trials


@dataclass(frozen=True)
class Assignment:
    """One block of runs, for a configuration's number or for a challenger."""

    who: int | Proposal
    pair: int | None = None
    """A pair of the block. Without it, the pool chooses one."""
    may_cap: bool = True


class Rounds:
    """Plans from the history alone, apart from its random numbers and the surrogates' hyperparameters."""

    def __init__(
        self, history: History, pool: PairPool, bands: Sequence[Band], rng: np.random.Generator, workers: int
    ) -> None:
        self._history, self._pool, self._bands, self._workers = history, pool, bands, workers
        self._constants = history.rules.constants
        self.trials = Trials(history, rng)
        self._surrogates = [Surrogate(history.encoding, self._constants) for _ in bands]
        self._rounds = 0
        self._fitted: set[int] = set()
        self.latest: Estimates | None = None
        """The last estimates that covered every configuration."""

    def plan(self, budget: int) -> list[Assignment]:
        """Return the next round of a race of ``budget`` runs. It is empty only if nothing is left to run."""
        # Rounds grow with the study, so that the cost of estimating is spread over more runs.
        runs = max(6 + self._history.started // 60, self._workers // 2)
        size = math.ceil(min(runs, budget - self._history.started) / self._history.rules.block_size)
        for _ in self._bands:
            assignments = self._next_round(size, budget) or self._least_run(size)
            self._rounds += 1
            if assignments:
                return assignments
        return []

    def _next_round(self, size: int, budget: int) -> list[Assignment]:
        """Plan a round in the band whose turn it is."""
        index = self._rounds % len(self._bands)
        return self._round(size, budget, self._bands[index], self._estimate(index))

    def _round(self, size: int, budget: int, band: Band, estimates: Estimates | None) -> list[Assignment]:
        """Plan about ``size`` blocks of runs.

        1. Estimate every configuration's mean cost. The leader has the best merit of those that the rest of
           the budget can make well tested. It becomes the incumbent once ``choose_incumbent`` agrees.
        2. The leader opens new pairs, as the pool grows with the square root of the runs made.
        3. The incumbent and the leader run the heaviest pairs that they lack, and the best start runs theirs.
           Towards the end, one that only the test against the start holds back gets further pairs.
        4. Until the final share of the budget, challengers get one run each. One is the leader simplified.
        5. The remaining runs go to the contenders with the best optimistic estimates.
        """
        history, constants = self._history, self._constants
        situation = Situation.in_race(history, estimates, band, budget)
        assignments = self._second_chances(estimates)
        if estimates is None or (incumbent := choose_incumbent(history, estimates)) is None:
            return assignments + list(map(Assignment, self.trials.ask(situation, size)))

        feasible = self._can_be_tested(estimates, budget - history.started)
        feasible[incumbent] = True
        leader = int(np.argmin(np.where(feasible, estimates.merit, np.inf)))
        final_share = constants.final_share / (2 if estimates.on_plateau else 1)
        runs_left = budget - history.started
        is_final = runs_left <= max(final_share * budget, 2 * len(self._catch_up(estimates, leader)))

        wanted_pairs = min(constants.pair_scale * math.sqrt(history.started), 2 + history.started / 8)
        if not is_final:
            missing = math.ceil((wanted_pairs - len(self._pool)) / history.rules.block_size)
            assignments += self._open_pairs(int(estimates.numbers[leader]), min(missing, size // 3 or 1))
        best_tested = int(np.argmin(np.where(well_tested(history, estimates), estimates.merit, np.inf)))
        is_held_back = estimates.merit[best_tested] < estimates.merit[incumbent]
        if is_final or is_held_back or not estimates.on_plateau:
            most = size if is_final else math.ceil(size / 3)
            assignments += self._start_follows(estimates, {incumbent, leader, best_tested})[:most]
            if is_held_back and runs_left <= 2 * constants.final_share * budget:
                assignments += self._more_evidence(int(estimates.numbers[best_tested]), math.ceil(most / 2))
            for row in dict.fromkeys([incumbent, leader]):
                assignments += self._catch_up(estimates, row, may_cap=row != incumbent and not is_final)[
                    :most
                ]

        if not is_final:
            share = constants.plateau_share if estimates.on_plateau else constants.challenger_share
            count = max(1, size - 2 if situation.is_opening else round(size * share))
            assignments += map(Assignment, self.trials.ask(situation, count))
            if constants.effect_threshold and runs_left < budget / 2 and not estimates.is_start[leader]:
                assignments += map(
                    Assignment, self.trials.simplified(situation, int(estimates.numbers[leader]))
                )
        assignments += self._intensify(
            estimates, leader, feasible, assignments, max(size - len(assignments), 1)
        )
        if not is_final and len(assignments) < size:
            assignments += map(Assignment, self.trials.ask(situation, size - len(assignments)))
        if len(assignments) < size / 2:
            assignments += self._open_pairs(int(estimates.numbers[leader]), math.ceil(size / 3))
        return assignments or list(map(Assignment, self.trials.ask(situation, size)))

    def _more_evidence(self, number: int, count: int) -> list[Assignment]:
        """Give a configuration ``count`` blocks: the rest of the pool first, and then new pairs."""
        missing = math.ceil(
            (len(self._pool) - len(self._history.costs[number - 1])) / self._history.rules.block_size
        )
        return min(missing, count) * [Assignment(number, may_cap=False)] + self._open_pairs(
            number, count - missing
        )

    def _open_pairs(self, number: int, count: int) -> list[Assignment]:
        blocks = (self._pool.open_block() for _ in range(count))
        return [Assignment(number, block[0], may_cap=False) for block in blocks if block]

    def _estimate(self, index: int) -> Estimates | None:
        history = self._history
        is_new = index not in self._fitted and history.finished
        self._fitted.add(index)
        admitted = self._bands[index].numbers(history.configurations)
        estimates = estimate(history, self._surrogates[index], steps=20 if is_new else 2, admitted=admitted)
        if index == 0:
            self.latest = estimates or self.latest
            self._pool.inform(history.results, estimates)
        return estimates

    def _second_chances(self, estimates: Estimates | None) -> list[Assignment]:
        """Give another run to configurations that have only failed where nothing else succeeded either."""
        history = self._history
        excused = np.setdiff1d(history.results["number"], self.latest.numbers if self.latest else [])
        return [
            Assignment(number)
            for number in excused.tolist()
            if (estimates is not None or history.origin(number) == "start")
            and set(history.costs[number - 1].values()) == {math.inf}
            and len(history.costs[number - 1]) < WITNESSES
            and history.room(number)
        ]

    def _can_be_tested(self, estimates: Estimates, runs_left: int) -> np.ndarray:
        """Mark the rows that may win, and that two thirds of the remaining runs would make well tested."""
        may_win, runs, affordable = np.isfinite(estimates.merit), estimates.runs, runs_left * 2 / 3
        if affordable >= len(estimates.pairs):
            return may_win
        unrun = np.tile(estimates.pair_weights, (len(may_win), 1))
        unrun[runs.configuration, runs.pair] = 0
        heaviest_first = -np.sort(-unrun, axis=1)
        reached = 1 - unrun.sum(axis=1, keepdims=True) + heaviest_first.cumsum(axis=1) - heaviest_first
        needed = self._constants.coverage * estimates.coverage[may_win].max()
        missing = (reached < needed).sum(axis=1) + capped_runs(self._history, estimates)
        flying = Counter(request.configuration for request in self._history.in_flight)
        return may_win & (missing <= affordable + np.array([flying[n] for n in estimates.numbers.tolist()]))

    def _catch_up(self, estimates: Estimates, row: int, may_cap: bool = False) -> list[Assignment]:
        """Repeat a row's capped runs, then run its heaviest missing pairs, until it is safely well tested."""
        number = int(estimates.numbers[row])
        costs, capped = self._history.costs[number - 1], self._history.capped[number - 1]
        missing = np.where(np.isin(estimates.pairs, list(costs)), 0, estimates.pair_weights)
        order = np.argsort(-missing, kind="stable")
        # Weights are revised with every run, so aim halfway between the required coverage and all.
        owed = order[
            missing.sum() - np.cumsum(missing[order]) + missing[order] > (1 - self._constants.coverage) / 2
        ]
        repeats = [Assignment(number, pair, may_cap=False) for pair in capped if costs[pair] is not None]
        return repeats + [Assignment(number, pair, may_cap) for pair in estimates.pairs[owed].tolist()]

    def _start_follows(self, estimates: Estimates, rivals: set[int]) -> list[Assignment]:
        """Run the best start on its rivals' pairs, the costliest first, to test them against it.

        Once a rival has beaten it decisively, it runs only pairs that could overturn that: the heavy ones,
        and those on which the rival cost more than the start's mean.
        """
        history, start = self._history, best_start(self._history, estimates)
        if start is None:
            return []
        number, significance = int(estimates.numbers[start]), self._constants.significance
        p_values = {rival: p_value(estimates, rival, start) for rival in rivals - {start}}
        usual = np.nanmean(estimates.costs_by_pair(start))
        light = estimates.pair_weights <= 2 / len(estimates.pairs)
        owed: dict[int, float] = {}
        for rival, p in p_values.items():
            harmless = (estimates.costs_by_pair(rival) <= usual) & light & (p <= significance / 10)
            skipped = {*estimates.pairs[harmless].tolist(), *history.costs[number - 1]}
            theirs = history.costs[estimates.numbers[rival] - 1].items()
            owed |= {pair: cost for pair, cost in theirs if cost is not None and pair not in skipped}
        may_cap = min(p_values.values(), default=1) <= significance
        return [Assignment(number, pair, may_cap) for pair in sorted(owed, key=lambda pair: -owed[pair])]

    def _intensify(
        self, estimates: Estimates, leader: int, feasible: np.ndarray, planned: list[Assignment], count: int
    ) -> list[Assignment]:
        """Give up to ``count`` blocks, one by one, to the contender with the least optimistic estimate.

        A contender might still beat the leader, and lacks pairs of the pool. Runs under way count as made.
        """
        history, constants = self._history, self._constants
        centre = estimates.merit - constants.caution * estimates.error
        bar = centre[leader] + constants.optimism * estimates.deviation[leader]
        centre -= estimates.disasters.doubt
        rows = np.flatnonzero(
            feasible & (centre - constants.optimism * estimates.deviation < bar) & (estimates.deviation > 0)
        )
        numbers = estimates.numbers[rows].tolist()
        queued = Counter(assignment.who for assignment in planned if isinstance(assignment.who, int))
        flying = Counter(request.configuration for request in history.in_flight)
        block_size = history.rules.block_size
        room = np.array(
            [(len(self._pool) - len(history.costs[n - 1])) / block_size - queued[n] for n in numbers]
        )
        pending = np.array([queued[n] * block_size + flying[n] for n in numbers], dtype=float)
        tested = well_tested(history, estimates)
        assignments: list[Assignment] = []
        while len(assignments) < count and (room > 0).any():
            deviation = (estimates.deviation[rows] ** -2 + pending / estimates.noise) ** -0.5
            best = int(np.argmin(np.where(room > 0, centre[rows] - constants.optimism * deviation, np.inf)))
            pending[best] += block_size
            room[best] -= 1
            assignments.append(Assignment(numbers[best], may_cap=not tested[rows[best]]))
        return assignments

    def _least_run(self, size: int) -> list[Assignment]:
        """With nothing new to try and no contender to run, run the least run configurations."""
        history = self._history
        able = [entry.number for entry in history.configurations if history.room(entry.number)]
        return [Assignment(number) for number in sorted(able, key=lambda n: len(history.costs[n - 1]))[:size]]
