"""Challengers: configurations that are allowed and new."""

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tuner.core.target import Params
from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.search import Search

DRAWS = 10
"""The number of attempts at drawing or repairing a suitable random configuration."""
WALK_LIMIT = 20_000
"""A space is searched for its last untried configurations only this far."""


@dataclass(frozen=True)
class Proposal:
    params: Params
    origin: str


@dataclass(frozen=True)
class Situation:
    """What a proposer knows, and how boldly it should search."""

    estimates: Estimates | None
    exploration: float
    """The multiple of the posterior's standard deviation in Thompson sampling."""
    band: Band = field(default_factory=Band)
    is_opening: bool = False

    @classmethod
    def in_race(cls, history: History, estimates: Estimates | None, band: Band, budget: int) -> "Situation":
        constants = history.rules.constants
        left = (1 - constants.final_share - history.started / budget) / constants.cooling_share
        opening = min(constants.opening_scale * math.sqrt(budget), budget / 10)
        is_opening = len(history.configurations) * history.rules.block_size < opening
        return cls(estimates, constants.exploration_scale * math.sqrt(min(max(left, 0), 1)), band, is_opening)


class Proposer:
    """Finds challengers for ``RaceSampler``."""

    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history, self._constants, self._rng = history, history.rules.constants, rng
        self._encoding, self.space = history.encoding, history.encoding.space
        self._search = Search(history.encoding, self._constants, rng)
        self._plain_rng = random.Random(int(rng.integers(2**62)))
        self._walked: list[Params] | None = None
        self.exhausted: set[Band] = set()
        """Those with nothing new left, about which there is no use in asking again."""
        conditions = " ".join(parameter.when or "" for parameter in self.space.parameters)
        self._in_conditions = np.array([name in conditions for name in self._encoding.columns], dtype=bool)

    def propose(self, situation: Situation, count: int) -> list[Proposal]:
        """Return ``count`` new configurations, or fewer if the space is running out."""
        history, estimates, band = self._history, situation.estimates, situation.band
        if estimates is None and not history.finished:
            return self._at_random(count, band, range(1, len(history.points) + 1))
        if estimates is None or np.isinf(estimates.merit).all() or estimates.on_plateau:
            return self._far_apart(count, band)
        if situation.is_opening:
            return self._at_random(count, band, estimates.ranked)
        return self._thompson_samples(estimates, count, situation) or self._at_random(count, band)

    def simplified(self, estimates: Estimates, number: int, band: Band) -> list[Proposal]:
        """Reset a configuration's parameters that show no effect to their defaults; return that if it is new.

        An effect is the predicted loss from resetting one parameter, over its posterior standard deviation.
        The threshold is random, so that repeated attempts offer the race bolder and milder versions.
        """
        point, defaults = self._history.points[number - 1], self._encoding.defaults
        columns = np.flatnonzero(self._encoding.changes(point))
        singly = np.where(np.arange(len(point)) == columns[:, None], defaults, point)
        loss, deviation = estimates.posterior.differences(singly, point)
        loss += estimates.disasters.expected_at(singly) - estimates.disasters.expected_at(point[None])
        threshold = self._rng.exponential(self._constants.effect_threshold)
        idle = columns[loss < threshold * deviation + self._constants.change_penalty]
        simple = self._decode(np.where(np.isin(np.arange(len(point)), idle), defaults, point))
        return [Proposal(params, "simplified") for params in self._new(band.confine([simple], self.space), 1)]

    def _at_random(self, count: int, band: Band, ranked: Iterable[int] = ()) -> list[Proposal]:
        """Vary the starts among the ``ranked`` numbers at random; without any, sample the whole space."""
        history = self._history
        starts = np.array([history.points[n - 1] for n in ranked if history.origin(n) == "start"])
        samples = (self._vary(starts) if len(starts) else self._sample() for _ in range(3 * count + 10))
        found = self._new(itertools.chain(band.confine(samples, self.space), self._leftovers()), count)
        if not found:
            self.exhausted.add(band)
        return [Proposal(params, "random") for params in found]

    def _far_apart(self, count: int, band: Band) -> list[Proposal]:
        """Sample configurations, each the farthest of several from all before it (a maximin design)."""
        candidates = self._at_random(DRAWS * count, band)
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

    def _thompson_samples(self, estimates: Estimates, count: int, situation: Situation) -> list[Proposal]:
        """Search ``count`` draws from the surrogate, and return the best new point found on each.

        So parameters that are known to matter keep their good values, and the others go on varying.
        """
        encoding, band = self._encoding, situation.band
        ranked = np.array(
            [self._history.points[number - 1] for number in estimates.ranked[: self._constants.parents]]
        )
        parents, held = map(
            np.array, zip(*map(self._branch, self._search.parents(ranked, count)), strict=True)
        )
        drawn = estimates.posterior.draw(count, situation.exploration, self._rng)
        risk = estimates.disasters.draw(count, self._rng)

        def objective(points: np.ndarray) -> np.ndarray:
            changes = encoding.changes(points).sum(axis=1)
            return drawn(points) + risk(points) + self._constants.change_penalty * changes

        neighbourhoods = self._search.descend(
            parents,
            held,
            objective,
            lambda point, allowed: encoding.encode(self._repaired(point, allowed, band)),
        )
        found: list[Params] = []
        for points, parent in zip(neighbourhoods, parents, strict=True):
            candidates = band.confine((self._repaired(point, parent) for point in points), self.space)
            found += self._new((params for params in candidates if params not in found), 1)
        return [Proposal(params, "local") for params in found]

    def _branch(self, parent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the point from which to search, and mark the coordinates that the search must keep.

        Mostly that is the parent, with none held. But a choice may be poor only until its own parameters are
        tuned, so some searches are held to one that activates parameters which the parent lacks.
        """
        held = np.zeros(len(parent), dtype=bool)
        switches = np.flatnonzero(self._in_conditions & ~np.isnan(parent))
        if len(switches) and self._rng.random() < self._constants.branch_share:
            for column in self._rng.choice(switches, DRAWS):
                is_switch = np.arange(len(parent)) == column
                redrawn = np.where(
                    is_switch | np.isnan(parent), self._encoding.random_point(self._rng), parent
                )
                params = self._decode(redrawn)
                point = self._encoding.encode(params)
                if (np.isnan(parent) & ~np.isnan(point)).any() and not self.space.is_forbidden(params):
                    return point, is_switch
        return parent, held

    def _sample(self) -> Params:
        """Sample a configuration. Where nearly all are forbidden, move it towards an allowed one."""
        points = self._history.points
        if not points:
            return self.space.sample(self._plain_rng)
        for _ in range(DRAWS):
            params = self.space.build(lambda parameter: parameter.sample(self._plain_rng))
            if not self.space.is_forbidden(params):
                return params
        return self._repaired(self._encoding.random_point(self._rng), points[self._rng.integers(len(points))])

    def _vary(self, starts: np.ndarray) -> Params:
        """Resample about ``opening_breadth * sqrt(n)`` of a start's n active parameters."""
        (start,) = self._search.parents(starts, 1)
        active = max((~np.isnan(start) & self._encoding.free).sum(), 1)
        drawn = self._rng.random(len(start)) < self._constants.opening_breadth / math.sqrt(active)
        return self._repaired(np.where(drawn, self._encoding.random_point(self._rng), start), start)

    def _repaired(self, point: np.ndarray, allowed: np.ndarray, band: Band | None = None) -> Params:
        """Decode a point. While it is forbidden, move random parameters back towards ``allowed``."""
        allowed = np.where(np.isnan(allowed), point, allowed)
        for _ in range(DRAWS):
            if not self.space.is_forbidden(params := self._decode(point)):
                break
            halfway = np.where(self._encoding.choices > 0, allowed, (point + allowed) / 2)
            point = np.where(self._rng.random(len(point)) < 0.5, halfway, point)
        return next(band.confine([params], self.space), params) if band else params

    def _leftovers(self) -> Iterator[Params]:
        """Yield the untried configurations, which sampling may miss in a space that is nearly used up."""
        if self._walked is None:
            self._walked = self._new(itertools.islice(self._encoding.walk(), WALK_LIMIT), WALK_LIMIT)
        while self._walked and self._history.number_of(self._walked[-1]) is not None:
            self._walked.pop()
        yield from reversed(self._walked)

    def _new(self, candidates: Iterable[Params], count: int) -> list[Params]:
        found: dict[frozenset, Params] = {}
        for params in candidates:
            if self._history.number_of(params) is None and not self.space.is_forbidden(params):
                found[frozenset(params.items())] = params
                if len(found) == count:
                    break
        return list(found.values())

    def _decode(self, point: np.ndarray) -> Params:
        """Decode a point, giving a newly activated parameter its default, or else a random value."""
        defaults = self._encoding.defaults
        fallback = np.where(np.isnan(defaults), self._encoding.random_point(self._rng), defaults)
        return self._encoding.decode(np.where(np.isnan(point), fallback, point))
