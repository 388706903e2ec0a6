"""Finds the changes that matter among many, by resetting random groups of them.

Every run tells about every change, so k changes among n are found in about k log n runs, as in group testing
(Aldridge, Johnson and Scarlett, "Group testing: an information theory perspective", 2019).
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from tuner.analysis.ablation_gains import compressed
from tuner.analysis.ablation_path import Between, Names
from tuner.analysis.inference import SIGNIFICANCE
from tuner.core.target import Params

FALSE_FINDS = 0.2
"""How many idle changes may be expected to pass for helpful. One too many does less harm than one too few."""
BEYOND_DOUBT = 1.5
"""A change whose t statistic is this many times the threshold is not reset any more."""
NEARLY = 0.75
"""A change whose t statistic reaches this share of the threshold may be kept if the others fall short."""
MOST_DOUBTFUL = 3
RESOLUTION = 0.07
"""Screening ends once a change with this share of the gain would be significant."""
OUTLIER = 2.5
"""Residuals are clipped at this multiple of their mean size: two standard deviations of normal noise."""
FEWEST_DEGREES_OF_FREEDOM = 3

Pair = tuple[int, int]
"""An instance's position in the sample, and the number of a seed."""
Run = Callable[[Sequence[tuple[Params, Pair]]], list[float | None]]
"""Makes runs and returns their costs, with None for a failed run."""


@dataclass(frozen=True)
class Effects:
    """What each change gains, on the scale of ``compressed``."""

    gains: dict[str, float]
    """For all changes, the most helpful first."""
    helpful: list[str]
    """The changes with a significant gain, the largest first."""
    certain: list[str]
    """The changes whose gain or loss is beyond doubt."""
    doubtful: Sequence[str] = ()
    """The changes that were nearly significant, the likeliest first."""
    resolution: float = math.inf
    """The smallest gain that would have been significant, as a share of the gain of the helpful changes."""


def most_rounds(changes: int) -> int:
    return math.ceil(math.log2(changes)) + 1 if changes > 1 else 0


def screen(between: Between, run: Run, rounds: Sequence[Sequence[Pair]], cutoff: float | None) -> Effects:
    """Estimate the gain of each change, by a fold-over design.

    1. For each pair of a round, split the changes at random into two halves. Run the winner with one half
       reset, and with the other. The difference in cost is free of the instance's difficulty. It is linear in
       the changes, even if two of them help only together: then each gets half of the gain.
    2. Explain the differences so far by a few of the changes; see ``_fit``.
    3. Stop if nothing large can have been missed. Otherwise hold the changes that are beyond doubt at their
       better value, which lets those that depend on them show, and go on with the next round.
    """
    rng, names = random.Random(0), between.changes
    effects = Effects(dict.fromkeys(names, 0.0), [], [])
    signs: list[list[int]] = []
    costs: list[float | None] = []
    for pairs in rounds:
        held = [name for name in effects.certain if effects.gains[name] > 0]
        free = [name for name in names if name not in effects.certain]
        if effects.resolution <= RESOLUTION or not free:
            break
        planned = []
        for pair in pairs:
            half = {name for name in free if rng.random() < 0.5}
            one, other = (between.allowed([*held, *part], held) for part in (half, set(free) - half))
            planned += [(between.params(one), pair), (between.params(other), pair)]
            signs.append(_signs(names, between.effective(one), between.effective(other)))
        costs += run(planned)
        differences = _differences(costs, cutoff)
        known = ~np.isnan(differences)
        effects = _fit(names, np.array(signs, float)[known], differences[known])
    return effects


def _signs(names: Sequence[str], one: Names, other: Names) -> list[int]:
    return [(name in one) - (name in other) for name in names]


def _differences(costs: Sequence[float | None], cutoff: float | None) -> np.ndarray:
    """Return by how much the first of each two runs beat the second, or NaN if both failed.

    A run that succeeded beats one that failed by as much as the larger of the other differences.
    """
    first, second = compressed(costs, cutoff).reshape(-1, 2).T
    differences = np.round(second - first, 13)
    unequal = np.abs(differences[np.abs(differences) > 0])
    margin = np.quantile(unequal, 0.9) if len(unequal) else 1.0
    one_failed = np.isnan(first) != np.isnan(second)
    return np.where(one_failed, np.where(np.isnan(first), -margin, margin), differences)


def _fit(names: Sequence[str], signs: np.ndarray, differences: np.ndarray) -> Effects:
    """Fit ``differences = signs @ gains`` by forward selection, then again with the outliers clipped."""
    if len(differences) <= FEWEST_DEGREES_OF_FREEDOM or not differences.any():
        return Effects(dict.fromkeys(names, 0.0), [], [])
    chosen, gains, errors, threshold = _select(signs, differences)
    fitted = signs[:, chosen] @ gains[chosen]
    bound = OUTLIER * np.abs(differences - fitted).mean()
    chosen, gains, errors, threshold = _select(signs, np.clip(differences, fitted - bound, fitted + bound))
    strength = gains / errors / threshold
    helpful = sorted((k for k in chosen if strength[k] > 1), key=lambda k: -round(gains[k], 12))
    others = [k for k in np.argsort(-strength, kind="stable") if k not in helpful]
    smallest_found = threshold * np.delete(errors, chosen).max(initial=0)
    return Effects(
        gains={names[k]: float(gains[k]) for k in [*helpful, *others]},
        helpful=[names[k] for k in helpful],
        certain=[names[k] for k in chosen if abs(strength[k]) > BEYOND_DOUBT],
        doubtful=[names[k] for k in others[:MOST_DOUBTFUL] if strength[k] > NEARLY],
        resolution=float(smallest_found / gains[helpful].sum()) if helpful else math.inf,
    )


def _select(signs: np.ndarray, differences: np.ndarray) -> tuple[list[int], np.ndarray, np.ndarray, float]:
    """Add the column with the largest t statistic to a least-squares fit, for as long as it is significant.

    Returns the chosen columns, every column's coefficient and standard error, and the threshold for t.
    The figures of a column that was not chosen are those that it would have if it were added next.
    """
    rows, columns = signs.shape
    level, chosen = min(FALSE_FINDS / columns, SIGNIFICANCE), list[int]()
    rounding = 1e-9 * np.abs(differences).max()
    while True:
        inverse = np.linalg.pinv(signs[:, chosen])
        residuals = differences - signs[:, chosen] @ (inverse @ differences)
        unexplained = signs - signs[:, chosen] @ (inverse @ signs)
        squares = np.maximum((unexplained**2).sum(axis=0), 1e-6)
        gains, freedom = residuals @ unexplained / squares, rows - len(chosen) - 1
        variances = np.maximum(residuals @ residuals - gains**2 * squares, rounding**2) / freedom
        errors, threshold = np.sqrt(variances / squares), float(stdtrit(freedom, 1 - level))
        best = int(np.argmax(np.abs(gains) / errors))
        if abs(gains[best]) <= threshold * errors[best] or freedom <= FEWEST_DEGREES_OF_FREEDOM:
            break
        chosen.append(best)
    gains[chosen] = inverse @ differences
    errors[chosen] = np.sqrt(variances.max() * (inverse**2).sum(axis=1))
    return chosen, gains, errors, threshold
