"""New configurations: from Optuna's TPE, and local and random ones that the surrogate screens."""

import itertools
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.tpe import propose_by_tpe
from tuner.target import Params

PARENTS = 10
BROOD = 24
"""Mutants drawn for each local proposal; the surrogate keeps one."""
OPTIMISM = 1.0
"""A candidate is judged by its predicted score less this many standard deviations."""
WALK_LIMIT = 50_000
"""A space is searched for its last untried configurations only this far."""


@dataclass(frozen=True)
class Proposal:
    params: Params
    origin: str


class Proposer:
    """Proposes configurations that are allowed and new. ``confine`` moves each into the part being raced."""

    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history = history
        self._encoding = history.encoding
        self._space = history.encoding.space
        self._rng = rng
        self._plain_rng = random.Random(int(rng.integers(2**62)))
        self._walk = itertools.islice(self._encoding.walk(), WALK_LIMIT)
        self._exhausted = False

    def at_random(self, count: int, confine: Callable[[Params], Params]) -> list[Proposal]:
        """Fewer than ``count`` only if the space is running out."""
        if self._exhausted:
            return []
        samples = (confine(self._space.sample(self._plain_rng)) for _ in range(3 * count + 10))
        found = self._new(itertools.chain(samples, self._walk), count)
        self._exhausted = not found
        return [Proposal(params, "random") for params in found]

    def informed(
        self, estimates: Estimates, count: int, confine: Callable[[Params], Params], *, by_tpe: int
    ) -> list[Proposal]:
        """``by_tpe`` proposals from TPE, and for the rest the most promising local and random ones."""
        if self._exhausted or not count:
            return []
        order = np.argsort(estimates.merit, kind="stable")
        ranked = [self._history.points[number - 1] for number in estimates.numbers[order].tolist()]
        suggested = propose_by_tpe(self._encoding, ranked, by_tpe, self._rng) if by_tpe else []
        proposals = [Proposal(params, "tpe") for params in self._new(map(confine, suggested), count)]
        local = self._new(map(confine, self._mutants(estimates, ranked, 2 * count)), 2 * count)
        candidates = [Proposal(params, "local") for params in local]
        candidates += self.at_random(max(1, count - len(local)), confine)
        if candidates:
            points = np.array([self._encoding.encode(candidate.params) for candidate in candidates])
            best = np.argsort(self._promise(estimates, points), kind="stable")
            proposals += [candidates[index] for index in best[: count - len(proposals)]]
        return proposals

    def _new(self, candidates: Iterable[Params], count: int) -> list[Params]:
        found: list[Params] = []
        for params in candidates:
            known = self._history.number_of(params) is not None or params in found
            if not known and not self._space.is_forbidden(params):
                found.append(params)
                if len(found) == count:
                    break
        return found

    def _promise(self, estimates: Estimates, points: np.ndarray) -> np.ndarray:
        mean, deviation = estimates.posterior.predict(self._encoding.features(points))
        return mean - OPTIMISM * deviation

    def _mutants(self, estimates: Estimates, ranked: list[np.ndarray], count: int) -> list[Params]:
        """The best of each of ``count`` broods, screened as if the same parameters stayed active."""
        elites = np.array(ranked[:PARENTS])
        parents = elites[(self._rng.random(count) ** 2 * len(elites)).astype(int)]
        broods = self._mutate(parents)
        best = self._promise(estimates, broods).reshape(count, BROOD).argmin(axis=1)
        points = broods[np.arange(count) * BROOD + best]
        points = np.where(np.isnan(points), self._dormant_values(ranked, count), points)
        return [self._decode(point) for point in points.tolist()]

    def _decode(self, point: list[float]) -> Params:
        return self._encoding.decode(lambda column, _: point[column])

    def _mutate(self, parents: np.ndarray) -> np.ndarray:
        """A brood for each parent. Broods differ in how many parameters they change, and how far."""
        rng, encoding = self._rng, self._encoding
        points = np.repeat(parents, BROOD, axis=0)
        movable = ~np.isnan(points) & encoding.free
        reach = np.repeat(np.exp(rng.uniform(np.log(0.06), np.log(0.4), len(parents))), BROOD)[:, None]
        breadth = np.repeat(rng.random(len(parents)), BROOD)[:, None]
        rate = np.maximum(movable.sum(axis=1, keepdims=True), 1.0) ** -breadth
        is_choice = encoding.choices > 0
        draws = np.where(movable, rng.random(points.shape) / np.where(is_choice, 0.4, 1), np.inf)
        changed = movable & (draws <= np.maximum(rate, draws.min(axis=1, keepdims=True, initial=np.inf)))
        shift = rng.standard_normal(points.shape) * reach
        shifted = np.clip(points + shift + np.sign(shift) * encoding.steps / 2, 0, 1)
        turn = 1 + np.floor(rng.random(points.shape) * (encoding.choices - 1))
        switched = (np.where(movable, points, 0) + turn) % np.maximum(encoding.choices, 1)
        return np.where(changed, np.where(is_choice, switched, shifted), points)

    def _dormant_values(self, ranked: list[np.ndarray], count: int) -> np.ndarray:
        """Values for parameters that a mutation switches on, mostly from the best that has them active."""
        values = self._encoding.random_points(count, self._rng)
        points = np.array(ranked[:200])
        best = points[np.argmax(~np.isnan(points), axis=0), np.arange(points.shape[1])]
        inherit = (self._rng.random((count, 1)) < 0.6) & ~np.isnan(best)
        return np.where(inherit, best, values)
