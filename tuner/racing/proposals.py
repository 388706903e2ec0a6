"""New configurations: from Optuna's TPE, and local and random ones that the surrogate screens."""

import itertools
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tuner.core.target import Params
from tuner.racing.bands import Band
from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.tpe import propose_by_tpe

PARENTS = 30
NEIGHBOURS = 20
"""Mutants drawn for each local proposal; the surrogate keeps one."""
REACH = (0.06, 0.35)
"""A mutation's standard deviation lies between these shares of the parameter's range."""
CENTRED_SHARE = 0.7
"""Of the neighbourhoods, those that spread from the centre of the good configurations instead of from one."""
REFLECTED_SHARE = 0.8
"""Of the steps past a bound, those that bounce back. Stopping all there would pile configurations on it."""
WALK_LIMIT = 20_000
"""A space is searched for its last untried configurations only this far."""


@dataclass(frozen=True)
class Proposal:
    params: Params
    origin: str


class Proposer:
    """Proposes configurations that are allowed and new."""

    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history = history
        self._encoding = history.encoding
        self._space = history.encoding.space
        self._rng = rng
        self._plain_rng = random.Random(int(rng.integers(2**62)))
        self._walked: list[Params] | None = None
        self._exhausted: set[Band] = set()

    def at_random(self, count: int, band: Band) -> list[Proposal]:
        """Fewer than ``count`` only if the space is running out."""
        if band in self._exhausted:
            return []
        samples = (self._space.sample(self._plain_rng) for _ in range(3 * count + 10))
        found = self._new(itertools.chain(band.confine(samples, self._space), self._leftovers()), count)
        if not found:
            self._exhausted.add(band)
        return [Proposal(params, "random") for params in found]

    def informed(
        self,
        estimates: Estimates,
        count: int,
        band: Band,
        *,
        by_tpe: int,
        optimism: float,
    ) -> list[Proposal]:
        """``by_tpe`` proposals from TPE, and for the rest the most promising local and random ones."""
        if band in self._exhausted or not count:
            return []
        order = np.argsort(estimates.relative_cost, kind="stable")
        ranked = [self._history.points[number - 1] for number in estimates.numbers[order].tolist()]
        suggested = propose_by_tpe(self._encoding, ranked, by_tpe, self._rng) if by_tpe else []
        proposals = [
            Proposal(params, "tpe") for params in self._new(band.confine(suggested, self._space), count)
        ]
        mutants = self._mutants(estimates, ranked, 2 * count, optimism)
        local = self._new(band.confine(mutants, self._space), 2 * count)
        candidates = [Proposal(params, "local") for params in local]
        candidates += self.at_random(max(1, count - len(local)), band)
        if candidates:
            points = np.array([self._encoding.encode(candidate.params) for candidate in candidates])
            best = np.argsort(_lower_confidence_bound(estimates, points, optimism), kind="stable")
            proposals += [candidates[index] for index in best[: count - len(proposals)]]
        return proposals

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

    def _mutants(
        self, estimates: Estimates, ranked: list[np.ndarray], count: int, optimism: float
    ) -> list[Params]:
        """The best of each of ``count`` neighbourhoods, screened as if the same parameters stayed active."""
        elites = np.array(ranked[:PARENTS])
        parents = elites[(self._rng.random(count) ** 2 * len(elites)).astype(int)]
        centred = self._rng.random((count, 1)) < CENTRED_SHARE
        neighbourhoods = self._mutate(np.where(centred, self._centres(parents, ranked), parents))
        best = (
            _lower_confidence_bound(estimates, neighbourhoods, optimism)
            .reshape(count, NEIGHBOURS)
            .argmin(axis=1)
        )
        points = neighbourhoods[np.arange(count) * NEIGHBOURS + best]
        points = np.where(np.isnan(points), self._activated_values(ranked, count), points)
        return [self._decode(point) for point in points.tolist()]

    def _centres(self, parents: np.ndarray, ranked: list[np.ndarray]) -> np.ndarray:
        """The parents, with each ordered parameter at its mean over the good ones to even out luck."""
        good = np.array(ranked[: min(max(len(ranked) // 3, 3), 40)])
        weights = ~np.isnan(good) * np.log((len(good) + 1) / np.arange(1, len(good) + 1))[:, None]
        total = weights.sum(axis=0)
        means = (np.nan_to_num(good) * weights).sum(axis=0) / np.maximum(total, 1e-9)
        return np.where((total > 0) & (self._encoding.choices == 0) & ~np.isnan(parents), means, parents)

    def _decode(self, point: list[float]) -> Params:
        return self._encoding.decode(lambda column, _: point[column])

    def _mutate(self, parents: np.ndarray) -> np.ndarray:
        """A neighbourhood for each parent. They differ in how many parameters they change, and how far."""
        rng, encoding = self._rng, self._encoding
        points = np.repeat(parents, NEIGHBOURS, axis=0)
        movable = ~np.isnan(points) & encoding.free
        reach = np.repeat(np.exp(rng.uniform(np.log(REACH[0]), np.log(REACH[1]), len(parents))), NEIGHBOURS)[
            :, None
        ]
        # From all parameters at once down to a few: a run that changes many tells the surrogate about many.
        breadth = np.repeat(0.7 * rng.random(len(parents)), NEIGHBOURS)[:, None]
        rate = np.maximum(movable.sum(axis=1, keepdims=True), 1.0) ** -breadth
        is_choice = encoding.choices > 0
        draws = np.where(movable, rng.random(points.shape) / np.where(is_choice, 0.4, 1), np.inf)
        changed = movable & (draws <= np.maximum(rate, draws.min(axis=1, keepdims=True, initial=np.inf)))
        shift = rng.standard_normal(points.shape) * reach
        shifted = points + shift + np.sign(shift) * encoding.steps / 2
        reflected = 1 - np.abs(1 - np.abs(shifted))
        shifted = np.clip(np.where(rng.random(points.shape) < REFLECTED_SHARE, reflected, shifted), 0, 1)
        turn = 1 + np.floor(rng.random(points.shape) * (encoding.choices - 1))
        switched = (np.where(movable, points, 0) + turn) % np.maximum(encoding.choices, 1)
        return np.where(changed, np.where(is_choice, switched, shifted), points)

    def _activated_values(self, ranked: list[np.ndarray], count: int) -> np.ndarray:
        """Values for parameters that a mutation switches on: the best known, the default, or random ones."""
        points = np.array(ranked[:200])
        best = points[np.argmax(~np.isnan(points), axis=0), np.arange(points.shape[1])]
        source = self._rng.random((count, 1))
        values = np.where(source < 0.4, best, np.where(source < 0.8, self._encoding.defaults, np.nan))
        return np.where(np.isnan(values), self._encoding.random_points(count, self._rng), values)


def _lower_confidence_bound(estimates: Estimates, points: np.ndarray, optimism: float) -> np.ndarray:
    """The predicted score less ``optimism`` standard deviations."""
    mean, deviation = estimates.posterior.predict(points)
    return mean - optimism * deviation
