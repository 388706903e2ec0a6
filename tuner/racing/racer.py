"""The racer: it asks for runs, is told their costs, and ranks the configurations. It does no I/O."""

import math
import random
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from threadpoolctl import ThreadpoolController

from instances.errors import InputError
from tuner.core.target import Params
from tuner.racing.bands import bands_of, pareto_front
from tuner.racing.encoding import Encoding
from tuner.racing.estimates import Estimates, estimate
from tuner.racing.history import History
from tuner.racing.interface import Configuration, Request, Standing
from tuner.racing.pairs import PairPool, PairStream
from tuner.racing.proposals import Proposal
from tuner.racing.ranking import standings_of
from tuner.racing.rounds import Assignment, Rounds
from tuner.racing.surrogate import Surrogate
from tuner.space import Space

OPENING_BLOCKS = 2
"""Each starting configuration runs this many blocks before anything else is tried."""
FULL_FIT_STEPS = 25

# The matrices are small: more threads would only take cores from the runs being timed.
_THREADS = ThreadpoolController()


class Racer:
    """Spends a budget of runs on finding the configuration of least mean cost.

    ``strata`` has a label for each training instance. ``configurations`` and ``results`` restore a stored
    study. The same seed and the same order of asks and tells give the same result; looking at the standings
    changes nothing.
    """

    def __init__(
        self,
        space: Space,
        strata: Sequence[str],
        *,
        starts: Sequence[Params],
        budget: int,
        seed: int,
        workers: int = 1,
        deterministic: bool = False,
        block_size: int = 1,
        shuffle: bool = True,
        time_parameter: str | None = None,
        configurations: Iterable[Configuration] = (),
        results: Iterable[tuple[Request, float]] = (),
    ) -> None:
        if not len(strata):
            raise InputError("Tuning needs at least one training instance.")
        self._budget = budget
        self._time_parameter = time_parameter
        self._bands = bands_of(space, time_parameter)
        self._history = history = History(Encoding(space))
        for configuration in configurations:
            history.enter(configuration.params, configuration.origin)
        for request, cost in results:
            history.finish(request, cost)

        # A resumed study must not draw the proposals of its first rounds again.
        rng = np.random.default_rng(random.Random(f"race {seed} {history.finished}").getrandbits(64))
        stream = PairStream(
            strata, seed=seed, deterministic=deterministic, block_size=block_size, shuffle=shuffle
        )
        self._pool = PairPool(stream, set(history.columns()[1].tolist()), rng)
        self._rounds = Rounds(history, self._pool, self._bands, rng, block_size=block_size, workers=workers)
        self._assignments = deque(self._opening([space.complete(start) for start in starts], block_size))
        self._block: deque[Request] = deque()
        self._ranking: tuple[tuple[int, int], list[Standing]] | None = None
        self._idle = False

    @property
    def configurations(self) -> list[Configuration]:
        """All that have entered the race, in order of number. The list only grows."""
        return self._history.configurations

    def ask(self) -> Request | None:
        """The next run. None means wait for a result, or, with no run in flight, that the race is over."""
        history = self._history
        while history.started < self._budget and not self._idle:
            if self._block:
                request = self._block.popleft()
                if request.configuration not in history.rejected:
                    history.start(request)
                    return request
            elif self._assignments:
                self._block.extend(self._requests(self._assignments.popleft()))
            else:
                with _THREADS.limit(limits=1):
                    self._assignments.extend(self._rounds.plan(self._budget))
                self._idle = not self._assignments
        return None

    def tell(self, request: Request, cost: float) -> None:
        """Give the cost of a run that was asked for; ``math.inf`` if it failed."""
        if request not in self._history.in_flight:
            raise ValueError(f"{request} is not in flight.")
        self._history.finish(request, cost)
        self._idle = False

    def reject(self, configuration: int) -> None:
        """Rule a configuration out for good."""
        self._history.rejected.add(configuration)

    def set_budget(self, runs: int) -> None:
        """Change the total number of runs, those already made included."""
        self._budget = runs

    def incumbent(self) -> Standing | None:
        """The best so far: as of the last round while the race is on, else the first of ``ranking``."""
        standings = self.standings(1)
        return standings[0] if standings and math.isfinite(standings[0].cost) else None

    def standings(self, count: int | None = None) -> list[Standing]:
        """Like ``ranking``, but while the race is on it takes the last round's estimates, at no cost."""
        history, latest = self._history, self._rounds.latest
        is_over = not history.in_flight and (self._idle or history.finished >= self._budget)
        if latest is None or is_over or not np.isfinite(latest.relative_cost).any():
            return self.ranking()[:count]
        return standings_of(self._history, latest, count)

    def ranking(self) -> list[Standing]:
        """Every configuration with a finished run, best first, from a full fit to all results.

        It depends on the results alone, so a restored study ranks as the live one did.
        """
        state = self._history.finished, len(self._history.rejected)
        if self._ranking is None or self._ranking[0] != state:
            estimates = self._full_fit(None)
            self._ranking = state, [] if estimates is None else standings_of(self._history, estimates, None)
        return list(self._ranking[1])

    def front(self) -> list[Standing]:
        """The Pareto front of cost against the time parameter, fastest first; without one, the best alone."""
        ranking = [standing for standing in self.ranking() if math.isfinite(standing.cost)]
        if self._time_parameter is None or not ranking:
            return ranking[:1]
        winners = {ranking[0].configuration.number}
        for band in self._bands[1:]:
            if (estimates := self._full_fit(band.numbers(self.configurations))) is not None:
                winners.add(standings_of(self._history, estimates, 1)[0].configuration.number)
        return pareto_front([s for s in ranking if s.configuration.number in winners], self._time_parameter)

    def _opening(self, starts: list[Params], block_size: int) -> list[Assignment]:
        """The starting configurations, then those whose only runs were lost in flight."""
        history = self._history
        assignments = []
        for blocks in range(OPENING_BLOCKS):
            for params in starts:
                number = history.number_of(params)
                if number is None or len(history.costs[number - 1]) <= blocks * block_size:
                    assignments.append(Assignment(Proposal(params, "start")))
        lost = [entry for entry in history.configurations if not history.costs[entry.number - 1]]
        return assignments + [Assignment(entry.number) for entry in lost if entry.origin != "start"]

    def _requests(self, assignment: Assignment) -> list[Request]:
        history, who = self._history, assignment.who
        number = who if isinstance(who, int) else history.number_of(who.params)
        if number is None:
            assert isinstance(who, Proposal)
            number = history.enter(who.params, who.origin)
        if number in history.rejected:
            return []
        rivals_pairs = history.costs[assignment.rival - 1].keys() if assignment.rival else ()
        pairs = self._pool.next_block(history.costs[number - 1].keys(), rivals_pairs, fresh=assignment.fresh)
        return [Request(number, pair, *self._pool.stream[pair]) for pair in pairs]

    def _full_fit(self, admitted: np.ndarray | None) -> Estimates | None:
        encoding, stream = self._history.encoding, self._pool.stream
        with _THREADS.limit(limits=1):
            return estimate(
                self._history,
                stream.strata,
                Surrogate(encoding),
                steps=FULL_FIT_STEPS,
                deterministic=stream.deterministic,
                admitted=admitted,
            )
