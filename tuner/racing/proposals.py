"""Challengers: configurations that are allowed and new."""

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tuner.core.target import Params
from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.search import Search

DRAWS = 10
"""Random configurations that are drawn before a forbidden one is repaired instead."""
REPAIR_STEPS = 12
SPREAD_CANDIDATES = 8
IDLE_SHARE = 0.02
"""Parameters are idle if together they make this share of the predicted gain over the defaults."""
WALK_LIMIT = 20_000
"""A space is searched for its last untried configurations only this far."""


@dataclass(frozen=True)
class Proposal:
    params: Params
    origin: str


class Proposer:
    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history, self._constants, self._rng = history, history.rules.constants, rng
        self._encoding, self._space = history.encoding, history.encoding.space
        self._search = Search(history.encoding, self._constants, rng)
        self._plain_rng = random.Random(int(rng.integers(2**62)))
        self._walked: list[Params] | None = None
        self.exhausted: set[Band] = set()
        """Those with nothing new left, about which there is no use in asking again."""

    def at_random(self, count: int, band: Band, near: Sequence[int] = ()) -> list[Proposal]:
        """Fewer than ``count`` only if the space is running out. ``near`` numbers starts, the best first."""
        centres = np.array([self._history.points[number - 1] for number in near])
        samples = (self._vary(centres) if near else self._sample() for _ in range(3 * count + 10))
        found = self._new(itertools.chain(band.confine(samples, self._space), self._leftovers()), count)
        if not found:
            self.exhausted.add(band)
        return [Proposal(params, "random") for params in found]

    def spread(self, count: int, band: Band) -> list[Proposal]:
        """Random configurations, each the farthest of several from all before it (a maximin design)."""
        candidates = self.at_random(SPREAD_CANDIDATES * count, band)
        if len(candidates) <= count:
            return candidates
        places = self._encoding.features(np.array([self._encoding.encode(c.params) for c in candidates]))
        tried = self._encoding.features(np.array(self._history.points))
        gaps = ((tried**2).sum(axis=1) - 2 * places @ tried.T).min(axis=1) + (places**2).sum(axis=1)
        chosen = []
        for _ in range(count):
            chosen.append(int(np.argmax(gaps)))
            gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        return [candidates[index] for index in chosen]

    def informed(self, estimates: Estimates, count: int, band: Band, boldness: float) -> list[Proposal]:
        """Thompson sampling: each is the best new point found on its own draw from the surrogate.

        So parameters that are known to matter keep their good values, and the others go on varying.
        """
        ranked = np.array([self._history.points[number - 1] for number in estimates.ranked])
        parents = self._search.parents(ranked, count)
        drawn = estimates.posterior.draw(count, boldness, self._rng)
        neighbourhoods = self._search.descend(
            parents,
            lambda points: drawn(points) + estimates.risks.surcharge(points),
            lambda point, allowed: self._encoding.encode(self._repaired(point, allowed, band)),
        )
        found: list[Params] = []
        for points, parent in zip(neighbourhoods, parents, strict=True):
            candidates = band.confine((self._repaired(point, parent) for point in points), self._space)
            found += self._new((params for params in candidates if params not in found), 1)
        return [Proposal(params, "local") for params in found] or self.at_random(count, band)

    def simplified(self, estimates: Estimates, number: int, boldness: float, band: Band) -> list[Proposal]:
        """The configuration with its idle parameters at their defaults, if that is a new one."""
        point = self._history.points[number - 1]
        own, default = estimates.predict(
            np.array([point, np.where(self._encoding.changes(point), self._encoding.defaults, point)])
        )
        point = self._search.simplify(point, estimates.predict, boldness * IDLE_SHARE * max(default - own, 0))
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
        return self._repaired(self._encoding.random_point(self._rng), points[self._rng.integers(len(points))])

    def _vary(self, starts: np.ndarray) -> Params:
        """A start with some parameters drawn at random. In a small space, all are."""
        (start,) = self._search.parents(starts, 1)
        active = max((~np.isnan(start) & self._encoding.free).sum(), 1)
        drawn = self._rng.random(len(start)) < self._constants.opening_breadth / math.sqrt(active)
        return self._repaired(np.where(drawn, self._encoding.random_point(self._rng), start), start)

    def _repaired(self, point: np.ndarray, allowed: np.ndarray, band: Band | None = None) -> Params:
        """The point's configuration. While it is forbidden, random parameters retreat to ``allowed``."""
        allowed = np.where(np.isnan(allowed), point, allowed)
        for _ in range(REPAIR_STEPS):
            if not self._space.is_forbidden(params := self._decode(point)):
                break
            halfway = np.where(self._encoding.choices > 0, allowed, (point + allowed) / 2)
            point = np.where(self._rng.random(len(point)) < 0.5, halfway, point)
        return next(band.confine([params], self._space), params) if band else params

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
        """A parameter that a change has switched on takes its default, or else a random value."""
        defaults = self._encoding.defaults
        fallback = np.where(np.isnan(defaults), self._encoding.random_point(self._rng), defaults)
        return self._encoding.decode(np.where(np.isnan(point), fallback, point))
