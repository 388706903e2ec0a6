"""Local search on the surrogate, which costs no runs."""

from collections.abc import Callable

import numpy as np

from tuner.racing.constants import RaceConstants
from tuner.racing.encoding import Encoding

Objective = Callable[[np.ndarray], np.ndarray]
"""From points to how promising each is; lower is better."""
Settle = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From a point and the allowed one that it came from, to an allowed point with its own active parameters."""


class Search:
    def __init__(self, encoding: Encoding, constants: RaceConstants, rng: np.random.Generator) -> None:
        self._encoding, self._constants, self._rng = encoding, constants, rng

    def parents(self, ranked: np.ndarray, count: int) -> np.ndarray:
        """Draw points to start from, given those tried so far, best first. The better are more likely."""
        return ranked[(self._rng.random(count) ** 2 * min(self._constants.parents, len(ranked))).astype(int)]

    def descend(
        self, points: np.ndarray, held: np.ndarray, objective: Objective, settle: Settle
    ) -> np.ndarray:
        """Move each point to the best of its neighbours, several times, leaving the ``held`` coordinates.

        Returns each one's last neighbourhood, best first. The objective gets all neighbourhoods at once, one
        after another, and sees them as if the same parameters stayed active.
        """
        count, size = len(points), self._constants.neighbours
        for move in range(self._constants.moves):
            neighbours = self._mutate(np.repeat(points, size, axis=0), np.repeat(held, size, axis=0))
            if move:
                neighbours[::size] = points
            order = objective(neighbours).reshape(count, size).argsort(axis=1, kind="stable")
            ranked = neighbours.reshape(count, size, -1)[np.arange(count)[:, None], order]
            points = np.array(list(map(settle, ranked[:, 0], points)))
        return ranked

    def _mutate(self, points: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Change about ``sqrt(n)`` of the n active parameters of each point, and at least one."""
        rng, encoding, constants = self._rng, self._encoding, self._constants
        movable = ~np.isnan(points) & encoding.free & ~held
        draws = np.where(movable, rng.random(points.shape), np.inf)
        rate = 1 / np.sqrt(np.maximum(movable.sum(axis=1, keepdims=True), 1))
        changed = movable & (draws <= np.maximum(rate, draws.min(axis=1, keepdims=True, initial=np.inf)))

        # Most steps are long. A few are down to a thirtieth of that, for where the surrogate is precise.
        step = constants.step * 30 ** -(rng.random((len(points), 1)) ** 3)
        shift = rng.standard_normal(points.shape) * step
        shifted = np.clip(points + shift + np.sign(shift) * encoding.steps / 2, 0, 1)
        offset = 1 + np.floor(rng.random(points.shape) * (encoding.choices - 1))
        switched = (np.where(movable, points, 0) + offset) % np.maximum(encoding.choices, 1)
        reset = encoding.changes(points) & (rng.random(points.shape) < constants.reset_share)
        values = np.where(reset, encoding.defaults, np.where(encoding.choices > 0, switched, shifted))
        return np.where(changed, values, points)
