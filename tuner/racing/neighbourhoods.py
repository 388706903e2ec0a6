"""Local search on the surrogate: variations of good configurations, of which the most promising are kept."""

from collections.abc import Callable

import numpy as np

from tuner.racing.constants import RaceConstants
from tuner.racing.encoding import Encoding

Acquisition = Callable[[np.ndarray], np.ndarray]
"""From points to how promising each is; lower is better."""

REFLECTED_SHARE = 0.8
"""Of the steps past a bound, those that bounce back. Stopping all there would pile configurations on it."""
END_SHARE = 0.1
"""Of the steps, those that jump to an end of the range, where 0 often means off."""
DONATED_SHARE = 0.7
CHOICE_RATE = 0.4
"""A categorical parameter changes this much less often than an ordered one, whose steps can be small."""


class Neighbourhoods:
    def __init__(self, encoding: Encoding, constants: RaceConstants, rng: np.random.Generator) -> None:
        self._encoding, self._constants, self._rng = encoding, constants, rng

    def search(
        self, ranked: np.ndarray, acquisition: Acquisition, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best point of each of ``count`` neighbourhoods, with every parameter set, and its parent.

        ``ranked`` has the points tried so far, best first. Neighbours are screened as if the same parameters
        stayed active.
        """
        size, elites = self._constants.neighbours, ranked[: self._constants.parents]
        parents = elites[(self._rng.random(count) ** 2 * len(elites)).astype(int)]
        centred = self._rng.random((count, 1)) < self._constants.centred_share
        neighbours = self._mutate(np.where(centred, self._centres(parents, ranked), parents))
        neighbours = self._cross(neighbours, elites[: 1 + len(ranked) // 3], count)
        points = neighbours[
            np.arange(count) * size + acquisition(neighbours).reshape(count, size).argmin(axis=1)
        ]
        return np.where(np.isnan(points), self._activated_values(ranked, count), points), parents

    def simplify(self, point: np.ndarray, predict: Acquisition, tolerance: float) -> np.ndarray:
        """Put parameters back to their defaults, the idlest first, while the predicted loss is tolerable."""
        defaults, columns = self._encoding.defaults, np.flatnonzero(self._encoding.changes(point))
        singly = np.where(np.arange(len(point)) == columns[:, None], defaults, point)
        place = np.full(len(point), np.inf)
        place[columns[np.argsort(predict(singly), kind="stable")]] = np.arange(len(columns))
        path = np.where(place < np.arange(len(columns) + 1)[:, None], defaults, point)
        costs = predict(path)
        simplest = path[np.flatnonzero(costs <= costs[0] + tolerance)[-1]]
        return np.where(np.isnan(simplest), np.nan_to_num(defaults), simplest)

    def _centres(self, parents: np.ndarray, ranked: np.ndarray) -> np.ndarray:
        """The parents, with each ordered parameter at its mean over the good ones to even out luck.

        The weights fall with the logarithm of the rank, as in the recombination of CMA-ES.
        """
        good = ranked[: min(max(len(ranked) // 3, 3), 40)]
        weights = ~np.isnan(good) * np.log((len(good) + 1) / np.arange(1, len(good) + 1))[:, None]
        total = weights.sum(axis=0)
        means = (np.nan_to_num(good) * weights).sum(axis=0) / np.maximum(total, 1e-9)
        return np.where((total > 0) & (self._encoding.choices == 0) & ~np.isnan(parents), means, parents)

    def _mutate(self, parents: np.ndarray) -> np.ndarray:
        """A neighbourhood for each parent. They differ in how many parameters they change, and how far."""
        rng, encoding, constants = self._rng, self._encoding, self._constants
        points = np.repeat(parents, constants.neighbours, axis=0)
        movable = ~np.isnan(points) & encoding.free
        # From all parameters at once down to a few: a run that changes many tells the surrogate about many.
        breadth, length = np.repeat(rng.random((2, len(parents), 1)), constants.neighbours, axis=1)
        rate = np.maximum(movable.sum(axis=1, keepdims=True), 1.0) ** (-0.7 * breadth)
        is_choice = encoding.choices > 0
        draws = np.where(movable, rng.random(points.shape) / np.where(is_choice, CHOICE_RATE, 1), np.inf)
        changed = movable & (draws <= np.maximum(rate, draws.min(axis=1, keepdims=True, initial=np.inf)))

        step = constants.shortest_step * (constants.longest_step / constants.shortest_step) ** length
        shift = rng.standard_normal(points.shape) * step
        shifted = points + shift + np.sign(shift) * encoding.steps / 2
        reflected = 1 - np.abs(1 - np.abs(shifted))
        shifted = np.clip(np.where(rng.random(points.shape) < REFLECTED_SHARE, reflected, shifted), 0, 1)
        shifted = np.where(rng.random(points.shape) < END_SHARE, shift > 0, shifted)
        offset = 1 + np.floor(rng.random(points.shape) * (encoding.choices - 1))
        switched = (np.where(movable, points, 0) + offset) % np.maximum(encoding.choices, 1)
        reset = encoding.changes(points) & (rng.random(points.shape) < constants.reset_share)
        values = np.where(reset, encoding.defaults, np.where(is_choice, switched, shifted))
        return np.where(changed, values, points)

    def _cross(self, neighbours: np.ndarray, elites: np.ndarray, count: int) -> np.ndarray:
        """Uniform crossover in some of the neighbourhoods, which joins what different elites have found."""
        donors = (self._rng.random(neighbours.shape) ** 2 * len(elites)).astype(int)
        donated = elites[donors, np.arange(neighbours.shape[1])]
        chosen = self._rng.random((count, 1)) < self._constants.crossed_share
        taken = self._rng.random(neighbours.shape) < DONATED_SHARE
        crossed = np.repeat(chosen, self._constants.neighbours, axis=0) & taken
        return np.where(crossed & ~np.isnan(donated + neighbours), donated, neighbours)

    def _activated_values(self, ranked: np.ndarray, count: int) -> np.ndarray:
        """Values for parameters that a change switches on: the best known, the default, or random ones."""
        best = ranked[np.argmax(~np.isnan(ranked), axis=0), np.arange(ranked.shape[1])]
        source = self._rng.random((count, 1))
        values = np.where(source < 0.4, best, np.where(source < 0.8, self._encoding.defaults, np.nan))
        return np.where(np.isnan(values), self._encoding.random_points(count, self._rng), values)
