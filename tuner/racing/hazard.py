"""Where in the space a rare event strikes, such as a crash or a disastrous cost.

A configuration has too few runs to show a rate of one in ten, but a region has enough. Regions have edges
and depend on few parameters, so the model is a small random forest. Its splits are drawn as in Bayesian CART,
in proportion to their marginal likelihood, with even odds on not splitting. A leaf's rate is 0 or, with equal
prior probability, has a beta distribution.
"""

import numpy as np
from scipy.special import betaln

TREES = 16
DEPTH = 3
THRESHOLDS = 24
BETA = (0.5, 2.0)


class Hazard:
    """Fitted to the number of events and of runs of the configurations at some points."""

    def __init__(self, choices: np.ndarray, points: np.ndarray, events: np.ndarray, runs: np.ndarray) -> None:
        self._leaves: list[tuple[list[tuple[int, bool]], range, float]] = []
        """The splits and sides on the way to each leaf, the trees that have it, and its rate."""
        if not events.any():
            return
        points, self._counts = points[runs > 0], np.array([events, runs], dtype=np.float32)[:, runs > 0]
        self._columns, self._lows, self._highs = _splits(choices, points)
        self._sides = self._inside(points, slice(None)).astype(np.float32)
        self._rng = np.random.default_rng(0)
        self._grow([], np.ones(len(points), dtype=bool), range(TREES))

        self._used = np.unique([split for path, _, _ in self._leaves for split, _ in path]).astype(int)
        self._turns = np.zeros((len(self._used), len(self._leaves)))
        """For each used split and leaf: 1 if the leaf lies inside it, -1 if outside, 0 if off its path."""
        self._rates = np.zeros((len(self._leaves), TREES))
        for leaf, (path, trees, rate) in enumerate(self._leaves):
            self._rates[leaf, trees.start : trees.stop] = rate
            for split, side in path:
                self._turns[np.searchsorted(self._used, split), leaf] = 1 if side else -1

    def rates(self, points: np.ndarray) -> np.ndarray:
        """Return the probability of an event in one run: a row for each point, a column for each tree."""
        if not self._leaves:
            return np.zeros((len(points), TREES))
        within = self._inside(points, self._used) @ self._turns == (self._turns > 0).sum(axis=0)
        return within @ self._rates

    def _inside(self, points: np.ndarray, splits: np.ndarray | slice) -> np.ndarray:
        values = points[:, self._columns[splits]]
        return (self._lows[splits] <= values) & (values <= self._highs[splits])

    def _grow(self, path: list[tuple[int, bool]], members: np.ndarray, trees: range) -> None:
        """Grow all the ``trees`` that share the path so far."""
        counts = self._counts[:, members]
        whole = counts.sum(axis=1, dtype=float)
        if whole[0] and len(path) < DEPTH:
            inside = (counts @ self._sides[members]).astype(float)
            splits = np.flatnonzero((inside[1] > 0) & (inside[1] < whole[1]))
            parted = _evidence(*inside[:, splits]) + _evidence(*(whole[:, None] - inside[:, splits]))
            logs = np.append(parted - np.log(max(len(splits), 1)), _evidence(*whole))
            odds = np.exp(logs - logs.max())
            drawn = self._rng.multinomial(len(trees), odds / odds.sum())
            for index in np.flatnonzero(drawn[:-1]):
                group, trees = trees[: drawn[index]], trees[drawn[index] :]
                for side in True, False:
                    within = members & (self._sides[:, splits[index]] == side)
                    self._grow([*path, (splits[index], side)], within, group)
        if trees:
            events, runs = whole
            nonzero = np.exp(_beta_evidence(events, runs) - _evidence(events, runs)) / 2
            self._leaves.append((path, trees, nonzero * (events + BETA[0]) / (runs + sum(BETA))))


def _splits(choices: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the possible splits as columns and intervals: one categorical value, or all up to a threshold.

    Thresholds are evenly spaced. Quantiles would crowd where the search is, and wall it in there.
    """
    splits: list[tuple[int, float, float]] = []
    for column, values in enumerate(points.T):
        active = values[~np.isnan(values)]
        if choices[column]:
            splits += [(column, value, value) for value in range(choices[column])]
        elif len(active):
            splits += [(column, -np.inf, end) for end in np.linspace(active.min(), active.max(), THRESHOLDS)]
    columns, lows, highs = np.array(splits).reshape(-1, 3).T
    return columns.astype(int), lows, highs


def _beta_evidence(events: np.ndarray, runs: np.ndarray) -> np.ndarray:
    return betaln(BETA[0] + events, BETA[1] + runs - events) - betaln(*BETA)


def _evidence(events: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Return the log marginal likelihood of a leaf."""
    return np.logaddexp(_beta_evidence(events, runs), np.where(events, -np.inf, 0)) - np.log(2)
