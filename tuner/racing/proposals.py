"""Challengers: configurations that are allowed and new."""

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from optuna.samplers import BaseSampler

from tuner.core.target import Params
from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.neighbourhoods import Neighbourhoods
from tuner.racing.tpe import propose_by_tpe
from tuner.racing.trials import Trials

DRAWS = 10
"""Random configurations that are drawn before a forbidden one is repaired instead."""
REPAIR_STEPS = 12
SPREAD_CANDIDATES = 8
WALK_LIMIT = 20_000
"""A space is searched for its last untried configurations only this far."""


@dataclass(frozen=True)
class Proposal:
    params: Params
    origin: str


class Proposer:
    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history = history
        self._encoding = history.encoding
        self._space = history.encoding.space
        self._rng = rng
        self._neighbourhoods = Neighbourhoods(history.encoding, history.rules.constants, rng)
        self._plain_rng = random.Random(int(rng.integers(2**62)))
        self._walked: list[Params] | None = None
        self._exhausted: set[Band] = set()
        self._trials: Trials | None = None

    @property
    def has_sampler(self) -> bool:
        return self._trials is not None

    def use_sampler(self, sampler: str | BaseSampler) -> None:
        self._trials = None if sampler == "race" else Trials(self._history, sampler, self._rng)

    def sampled(self, estimates: Estimates | None, count: int, band: Band) -> list[Proposal]:
        """From the Optuna sampler. If there is none, or it has nothing new, at random."""
        if (
            self._trials
            and band not in self._exhausted
            and (found := self._trials.ask(estimates, count, band))
        ):
            return [Proposal(params, self._trials.name) for params in found]
        return self.at_random(count, band)

    def at_random(self, count: int, band: Band) -> list[Proposal]:
        """Fewer than ``count`` only if the space is running out."""
        if band in self._exhausted:
            return []
        samples = (self._sample() for _ in range(3 * count + 10))
        found = self._new(itertools.chain(band.confine(samples, self._space), self._leftovers()), count)
        if not found:
            self._exhausted.add(band)
        return [Proposal(params, "random") for params in found]

    def spread(self, count: int, band: Band) -> list[Proposal]:
        """Random configurations, each the farthest of several from all before it (a maximin design)."""
        candidates = self.at_random(SPREAD_CANDIDATES * count, band)
        if len(candidates) <= count:
            return candidates
        places = self._encoding.features(self._points(candidates))
        tried = self._encoding.features(np.array(self._history.points))
        gaps = ((tried**2).sum(axis=1) - 2 * places @ tried.T).min(axis=1) + (places**2).sum(axis=1)
        chosen = []
        for _ in range(count):
            chosen.append(int(np.argmax(gaps)))
            gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        return [candidates[index] for index in chosen]

    def informed(
        self, estimates: Estimates, count: int, band: Band, by_tpe: int, optimism: float
    ) -> list[Proposal]:
        """``by_tpe`` proposals from TPE, and for the rest the most promising local and random ones."""
        if band in self._exhausted or not count:
            return []
        order = np.lexsort((estimates.relative_cost, ~estimates.eligible))
        ranked = np.array([self._history.points[number - 1] for number in estimates.numbers[order].tolist()])
        suggested = propose_by_tpe(self._encoding, list(ranked), by_tpe, self._rng) if by_tpe else []
        proposals = [Proposal(p, "tpe") for p in self._new(band.confine(suggested, self._space), count)]
        acquisition = partial(estimates.acquisition, optimism=optimism)
        found = map(self._repaired, *self._neighbourhoods.search(ranked, acquisition, 2 * count))
        local = self._new(band.confine(found, self._space), 2 * count)
        candidates = [Proposal(params, "local") for params in local]
        candidates += self.at_random(max(1, count - len(local)), band)
        if not candidates:
            return proposals
        best = np.argsort(acquisition(self._points(candidates)), kind="stable")
        return proposals + [candidates[index] for index in best[: count - len(proposals)]]

    def simplified(self, estimates: Estimates, number: int, boldness: float, band: Band) -> list[Proposal]:
        """The configuration with its idle parameters at their defaults, if that is a new one."""
        predict = partial(estimates.acquisition, optimism=0)
        point = self._history.points[number - 1]
        own, default = predict(
            np.array([point, np.where(self._encoding.changes(point), self._encoding.defaults, point)])
        )
        tolerance = boldness * max(0.3 * math.sqrt(estimates.noise), 0.05 * (default - own))
        point = self._neighbourhoods.simplify(point, predict, tolerance)
        found = self._new(band.confine([self._decode(point)], self._space), 1)
        return [Proposal(params, "simplified") for params in found]

    def _sample(self) -> Params:
        """A random configuration. Where nearly all are forbidden, one between that and an allowed one."""
        points = self._history.points
        if not points:
            return self._space.sample(self._plain_rng)
        for _ in range(DRAWS):
            params = self._space.build(lambda parameter: parameter.sample(self._plain_rng))
            if not self._space.is_forbidden(params):
                return params
        target = self._encoding.random_points(1, self._rng)[0]
        return self._repaired(target, points[self._rng.integers(len(points))])

    def _repaired(self, point: np.ndarray, allowed: np.ndarray) -> Params:
        """The point's configuration. While it is forbidden, random parameters retreat to ``allowed``."""
        allowed = np.where(np.isnan(allowed), point, allowed)
        for _ in range(REPAIR_STEPS):
            if not self._space.is_forbidden(params := self._decode(point)):
                break
            halfway = np.where(self._encoding.choices > 0, allowed, (point + allowed) / 2)
            point = np.where(self._rng.random(len(point)) < 0.5, halfway, point)
        return params

    def _leftovers(self) -> Iterator[Params]:
        """What sampling may miss in a small space that is nearly used up."""
        if self._walked is None:
            self._walked = self._new(itertools.islice(self._encoding.walk(), WALK_LIMIT), WALK_LIMIT)
        while self._walked and self._history.number_of(self._walked[-1]) is not None:
            self._walked.pop()
        yield from reversed(self._walked)

    def _new(self, candidates: Iterable[Params], count: int) -> list[Params]:
        found: dict[frozenset, Params] = {}
        for params in candidates:
            if self._history.number_of(params) is None and not self._space.is_forbidden(params):
                found[frozenset(params.items())] = params
                if len(found) == count:
                    break
        return list(found.values())

    def _decode(self, point: np.ndarray) -> Params:
        coordinates = point.tolist()
        return self._encoding.decode(lambda column, _: coordinates[column])

    def _points(self, proposals: list[Proposal]) -> np.ndarray:
        return np.array([self._encoding.encode(proposal.params) for proposal in proposals])
