"""Rare disasters, which a configuration's own few runs may hide: runs that fail, or cost far more than usual.

A mean cost is taken as ``usual cost + rate of disasters * their size``. The Gaussian process models the first
term, and the rate comes mostly from the configuration's region of the space.
"""

from collections.abc import Callable

import numpy as np

from tuner.racing.hazard import TREES, Hazard
from tuner.racing.history import History
from tuner.racing.scores import Runs, Scores

DISASTER = 2.0
"""A disaster costs this many scales more than its configuration's first run, and more for a poor one."""
FAILURE = 30.0
"""The size of a failure, in scales."""


class Disasters:
    """Fitted to runs, of which ``failed`` marks the failures. ``points`` has a row for each configuration."""

    def __init__(
        self, history: History, points: np.ndarray, runs: Runs, scores: Scores, failed: np.ndarray
    ) -> None:
        rows, prior_runs = runs.configuration, history.rules.constants.hazard_runs
        counts, linear = np.bincount(rows), np.sinh(scores.score)
        # A first run cannot tell a disaster from a configuration that is always poor.
        firsts = np.unique(rows, return_index=True)[1]
        first = np.maximum(linear[firsts], 0)[rows]
        self.struck = ((linear - first > DISASTER * (1 + first)) | (failed & ~failed[firsts][rows])) & (
            prior_runs > 0
        )
        """Per run: whether it is a disaster."""
        usual = (np.bincount(rows, scores.score * ~self.struck) / np.bincount(rows, ~self.struck))[rows]
        self.usual_scores = np.where(self.struck, usual, scores.score)
        """Per run: its score, or for a disaster its configuration's mean score without disasters."""
        sizes = self.struck * np.where(
            failed, FAILURE, (linear - np.sinh(usual)) * scores.weight[runs.instance]
        )
        self._size = sizes[self.struck].mean() if self.struck.any() else 0.0
        self._hazard = Hazard(history.encoding.choices, points, np.bincount(rows, self.struck), counts - 1)
        by_tree = self._size * self._hazard.rates(points)
        regional = by_tree.mean(axis=1)
        # Disasters in one kind of configuration say nothing yet about a kind that usually costs much more.
        is_unlike = usual[firsts] > 1 + (np.median(usual[self.struck]) if self.struck.any() else 0)
        self.doubt = np.maximum(regional - np.where(is_unlike, 0, np.median(by_tree, axis=1)), 0)
        """Per configuration: the part of ``expected`` that more runs may show to be unfounded."""
        self.expected = np.maximum(
            regional, (np.bincount(rows, sizes) + prior_runs * regional) / (counts + prior_runs)
        )
        """Per configuration: what disasters add to its mean cost, in units of score."""

    def expected_at(self, points: np.ndarray) -> np.ndarray:
        """Return what disasters add to the mean cost of untried configurations, in units of score."""
        return self._size * self._hazard.rates(points).mean(axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> Callable[[np.ndarray], np.ndarray]:
        """Like ``expected_at``, but judge each of ``count`` equal groups of points by one random tree.

        So some searches go up to the edge of a risky region, and find out where it lies.
        """
        trees = rng.integers(TREES, size=count)

        def values(points: np.ndarray) -> np.ndarray:
            return (
                self._size
                * self._hazard.rates(points)[np.arange(len(points)), trees.repeat(len(points) // count)]
            )

        return values
