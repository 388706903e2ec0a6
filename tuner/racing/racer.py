"""The racer: it asks for runs, is told their costs, and ranks the configurations. It does no I/O."""

import math
import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from optuna.samplers import BaseSampler
from threadpoolctl import ThreadpoolController

from tuner.core.errors import InputError
from tuner.core.means import Mean
from tuner.core.target import Params
from tuner.racing.bands import bands_of
from tuner.racing.capping import cap_for, least_times
from tuner.racing.constants import DEFAULTS, RaceConstants
from tuner.racing.encoding import Encoding
from tuner.racing.estimates import Estimates, estimate
from tuner.racing.history import History, Rules
from tuner.racing.incumbent import standings_of
from tuner.racing.interface import Configuration, Request, Standing, pareto_front
from tuner.racing.pairs import PairPool, PairStream
from tuner.racing.proposals import Proposal
from tuner.racing.rounds import Assignment, Rounds
from tuner.racing.staircase import Staircase
from tuner.racing.surrogate import Surrogate
from tuner.racing.tradeoff import Goal, Tradeoff
from tuner.space import Space

OPENING_BLOCKS = 2
"""Each start runs this many blocks before anything else is tried."""
UNKNOWN_BUDGET = 1000
"""The runs expected of a budget of time, until some of it is spent."""
FULL_FIT_STEPS = 25

# The matrices are small: more threads would only take cores from the runs being timed.
_THREADS = ThreadpoolController()


class Racer:
    """Spends a budget of runs on finding the configuration of least mean cost.

    The same seed and the same order of asks and tells give the same result; looking at the standings changes
    nothing.

    Args:
        strata: a label for each training instance.
        starts: configurations to run first. The best of them wins unless another is shown to be better.
        budget: the number of runs; ``set_spent`` replaces it by a budget of time.
        within: seek the least value of ``time_parameter`` whose mean cost is within this much of the best.
        cutoff: makes costs times. A run's limit, in their unit; a cost from there up is a penalised timeout.
        mean: the mean to minimise. The shifted geometric mean needs a cutoff.
        capping: let requests carry caps. It needs a cutoff, and is off where the time limit is itself tuned.
        failure_cost: the cost of a failed run. Without it, failing ranks behind never failing.
        configurations, results: restore a stored study. A result is the arguments of a ``tell``.
        pending: requests that an earlier process handed out, and whose results are still to be told.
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
        within: float | None = None,
        cutoff: float | None = None,
        mean: Mean = "arithmetic",
        capping: bool = False,
        failure_cost: float | None = None,
        constants: RaceConstants = DEFAULTS,
        configurations: Iterable[Configuration] = (),
        results: Iterable[tuple[Request, float] | tuple[Request, float, bool]] = (),
        pending: Iterable[Request] = (),
    ) -> None:
        if not len(strata):
            raise InputError("Tuning needs at least one training instance.")
        if cutoff is None and (capping or mean == "geometric"):
            raise ValueError("Capping and the geometric mean need a cutoff.")
        self._budget = budget
        self._spent: float | None = None
        self._time_parameter = time_parameter
        self._capping = capping and time_parameter is None
        self._bands = bands_of(space, time_parameter)
        stream = PairStream(
            strata, seed=seed, deterministic=deterministic, block_size=block_size, shuffle=shuffle
        )
        rules = Rules(
            stream.strata, deterministic, block_size, cutoff, mean == "geometric", failure_cost, constants
        )
        starts = [space.complete(start) for start in starts]
        self._history = history = History(Encoding(space, starts[0] if starts else None), rules)
        for configuration in configurations:
            history.enter(configuration.params, configuration.origin)
        results, pending = list(results), list(pending)
        for result in results:
            history.finish(*result)
        for request in pending:
            history.start(request)
        requests = [*(result[0] for result in results), *pending]
        stream.restore({request.pair: (request.instance, request.seed) for request in requests})

        # A resumed study must not draw the proposals of its first rounds again.
        rng = np.random.default_rng(random.Random(f"race {seed} {history.started}").getrandbits(64))
        self._pool = PairPool(stream, {pair for costs in history.costs for pair in costs}, rng)
        self._goal = None if time_parameter is None or within is None else Goal(time_parameter, within)
        self._rounds = (
            Staircase(history, self._pool, self._goal, rng, workers)
            if self._goal
            else Rounds(history, self._pool, self._bands, rng, workers)
        )
        self._assignments = deque(self._opening_runs(starts))
        lost = [c for c in history.configurations if not history.costs[c.number - 1] and c.origin != "start"]
        self._assignments.extend(Assignment(configuration.number) for configuration in lost)
        self._block: deque[Request] = deque()
        self._ranking: tuple[tuple[int, int], list[Standing]] | None = None
        self._leading: tuple[Estimates, list[Standing]] | None = None
        self._idle = False

    @property
    def configurations(self) -> list[Configuration]:
        """All that have entered the race, in order of number. The list only grows."""
        return self._history.configurations

    def ask(self) -> Request | None:
        """Return the next run. None means: wait for a result, or with none in flight, the race is over."""
        history = self._history
        while history.started < self._planned_runs() and not self._idle:
            if self._block:
                request = self._block.popleft()
                if request.configuration not in history.rejected:
                    history.start(request)
                    return request
            elif self._assignments:
                self._block.extend(self._requests(self._assignments.popleft()))
            elif self._capping and history.in_flight and not history.finished:
                return None  # without a first time to set their caps, challengers could each take the cutoff
            else:
                with _THREADS.limit(limits=1):
                    self._assignments.extend(self._rounds.plan(self._planned_runs()))
                self._idle = not self._assignments
        return None

    def ask_round(self) -> list[Request]:
        """Return all the runs of the next round, for a caller that will not keep this racer."""
        requests: list[Request] = []
        while (not requests or self._block or self._assignments) and (request := self.ask()):
            requests.append(request)
        return requests

    def tell(self, request: Request, cost: float, capped: bool = False) -> None:
        """Give the cost of a run that was asked for: ``math.inf`` if it failed, its time so far if capped."""
        if request not in self._history.in_flight:
            raise ValueError(f"{request} is not in flight.")
        self._history.finish(request, cost, capped)
        self._idle = False

    def use_sampler(self, sampler: str | BaseSampler) -> None:
        """Take all challengers from an Optuna sampler, given as an object or by name."""
        self._rounds.trials.use_sampler(sampler)

    def enqueue(self, params: Params) -> None:
        """Race a further start as soon as possible."""
        self._assignments.extendleft(self._opening_runs([params]))

    def reject(self, configuration: int) -> None:
        """Rule a configuration out for good."""
        self._history.rejected.add(configuration)
        if (latest := self._rounds.latest) is not None:
            row = latest.numbers == configuration
            latest.merit[row] = latest.cost[row] = np.inf
        self._leading = None

    def set_budget(self, runs: int) -> None:
        """Change the total number of runs, those already made included."""
        self._budget, self._spent = runs, None

    def set_spent(self, share: float) -> None:
        """Plan on the share that is spent of a budget of time. There is then no limit on runs."""
        self._spent = share

    def incumbent(self) -> Standing | None:
        """Return the incumbent: as of the last round while the race is on, else the first of ``ranking``."""
        standings = self.standings(1)
        return standings[0] if standings and math.isfinite(standings[0].cost) else None

    def standings(self, count: int | None = None) -> list[Standing]:
        """Rank like ``ranking``, but while the race is on use the last round's estimates, which is quick."""
        history, latest = self._history, self._rounds.latest
        is_over = not history.in_flight and (self._idle or history.finished >= self._planned_runs())
        if latest is None or is_over or np.isinf(latest.merit).all():
            return self.ranking()[:count]
        if count != 1:
            return self._standings(latest, count)
        if self._leading is None or self._leading[0] is not latest:
            self._leading = latest, self._standings(latest, 1)
        return list(self._leading[1])

    def ranking(self) -> list[Standing]:
        """Rank every configuration with a finished run, best first, from a full fit to all results.

        It depends on the results alone, so a restored study ranks as the live one did.
        """
        state = self._history.finished, len(self._history.rejected)
        if self._ranking is None or self._ranking[0] != state:
            self._ranking = state, self._standings(self._full_fit(None), None)
        return list(self._ranking[1])

    def front(self) -> list[Standing]:
        """Return the Pareto front of cost against the time parameter, fastest first, or else the winner."""
        ranking = [standing for standing in self.ranking() if math.isfinite(standing.cost)]
        if self._time_parameter is None or not ranking:
            return ranking[:1]
        if self._goal and (tradeoff := Tradeoff.of(self._history, self._full_fit(None), self._goal)):
            by_number = {standing.configuration.number: standing for standing in ranking}
            return [by_number[point.number] for point in tradeoff.front()]
        winners = {ranking[0].configuration.number}
        for band in self._bands[1:]:
            if (estimates := self._full_fit(band.numbers(self.configurations))) is not None:
                winners.add(standings_of(self._history, estimates, 1)[0].configuration.number)
        points = [
            standing
            for standing in ranking
            if standing.configuration.number in winners and standing.unreliable <= ranking[0].unreliable
        ]
        return pareto_front(points, self._time_parameter)

    def _standings(self, estimates: Estimates | None, count: int | None) -> list[Standing]:
        if self._goal and (tradeoff := Tradeoff.of(self._history, estimates, self._goal)):
            return tradeoff.reranked(standings_of(self._history, estimates, None))[:count]
        return standings_of(self._history, estimates, count)

    def _planned_runs(self) -> int:
        history, spent = self._history, self._spent
        if spent is None:
            return self._budget
        if spent >= 1:
            return history.finished
        expected = round(history.finished / spent) if spent > 0 and history.finished else UNKNOWN_BUDGET
        return max(expected, history.started + 1)

    def _opening_runs(self, starts: Sequence[Params]) -> Iterator[Assignment]:
        history = self._history
        for blocks in range(OPENING_BLOCKS):
            for params in starts:
                number = history.number_of(params)
                if number is None or len(history.costs[number - 1]) <= blocks * history.rules.block_size:
                    yield Assignment(Proposal(params, "start"), self._pool.first_pair_of_block(blocks))

    def _requests(self, assignment: Assignment) -> list[Request]:
        history, who, stream = self._history, assignment.who, self._pool.stream
        number = who if isinstance(who, int) else history.number_of(who.params)
        if number is None:
            assert isinstance(who, Proposal)
            self._rounds.trials.include(who.params)
            number = history.enter(who.params, who.origin)
        costs = history.costs[number - 1]
        if number in history.rejected:
            return []
        if assignment.pair is None:
            pairs = self._pool.next_block(costs.keys())
        elif assignment.pair in history.capped[number - 1] and costs[assignment.pair] is not None:
            pairs = [assignment.pair]
        else:
            pairs = [pair for pair in stream.block(assignment.pair) if pair not in costs]
        references = self._references() if self._capping and assignment.may_cap else {}
        return [Request(number, p, *stream[p], cap_for(history, references, number, p)) for p in pairs]

    def _references(self) -> dict[int, float]:
        """Return an elite's time on each pair; before the first estimates, the least time of any run."""
        if (latest := self._rounds.latest) is not None:
            return dict(zip(latest.pairs.tolist(), latest.references.tolist(), strict=True))
        return least_times(self._history)

    def _full_fit(self, admitted: np.ndarray | None) -> Estimates | None:
        history = self._history
        surrogate = Surrogate(history.encoding, history.rules.constants)
        with _THREADS.limit(limits=1):
            return estimate(history, surrogate, steps=FULL_FIT_STEPS, admitted=admitted)
