"""Fit a selector's rules: a cost-sensitive decision tree, whose size is chosen by cross-validation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tuner.dckp.selection.selector import Features, Range, Rule

MAX_RULES = 12
MIN_INSTANCES_PER_RULE = 4
FOLDS = 5
REPEATS = 4
REQUIRED_STANDARD_ERRORS = 1.5
"""Rules are used only if their cross-validated gap is this many standard errors below the single best's."""
NEGLIGIBLE = 1e-9

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Fit:
    """The fitted rules, and their figures on the training instances."""

    rules: list[Rule]
    """Empty if cross-validation does not show that rules beat the single best configuration."""
    single_best: str
    """The configuration with the lowest mean gap, which is ``single_best_gap``."""
    single_best_gap: float
    rules_gap: float
    """The cross-validated mean gap of the chosen tree, or of the best tree if none was chosen."""
    standard_error: float
    """The standard error of ``single_best_gap - rules_gap``."""


@dataclass(frozen=True)
class _Leaf:
    when: Mapping[str, Range]
    rows: Indices
    """The indices of the training instances in this leaf."""


@dataclass(frozen=True)
class _Split:
    gain: float
    """How much the split lowers the total gap."""
    margin: float
    """The distance between the two sides, in standard deviations of the feature."""
    feature: str
    threshold: float


def fit(
    features: Sequence[Features], gaps: Floats, names: Sequence[str], groups: Sequence[int] | Sequence[str]
) -> Fit:
    """Fit a cost-sensitive decision tree that maps features to the configuration with the lowest gap.

    1. Grow trees of 1 to MAX_RULES leaves, best first: make the split that most lowers the total gap when
       each leaf runs its best configuration.
    2. Estimate the gap of each size by repeated, grouped k-fold cross-validation.
    3. Take the smallest tree within one standard error of the best (the one-standard-error rule) that also
       beats the single best configuration by REQUIRED_STANDARD_ERRORS. If there is none, use no rules.

    Args:
        features: The features of each instance.
        gaps: The costs, with a row per instance and a column per configuration.
        names: The names of the configurations.
        groups: A label per instance. Instances with the same label stay in the same fold.

    Returns:
        The tree's leaves as rules, and its cross-validated figures.
    """
    table = _TrainingSet({name: np.array([row[name] for row in features]) for name in features[0]}, gaps)
    everything = np.arange(len(gaps))
    group_of = np.unique(groups, return_inverse=True)[1]
    if not group_of.any():  # all are siblings: treat them as independent, as the default split does
        group_of = everything
    # The single best is not cross-validated. That favours it, so the comparison is conservative.
    single_best = table.best_on(everything)
    baseline = gaps[:, single_best]
    cv_gaps = _cross_validate(table, group_of) if len(gaps) > 1 else np.tile(baseline, (MAX_RULES, 1))
    best = 1 + int(cv_gaps[1:].mean(axis=1).argmin())

    def beats_single_best(index: int) -> bool:
        return _exceeds(baseline - cv_gaps[index], group_of, REQUIRED_STANDARD_ERRORS)

    def is_near_best(index: int) -> bool:
        return not _exceeds(cv_gaps[index] - cv_gaps[best], group_of, 1.0)

    chosen = next((i for i in range(1, MAX_RULES) if is_near_best(i) and beats_single_best(i)), None)
    leaves = [] if chosen is None else list(table.grow(everything))[chosen]
    reported = cv_gaps[chosen or best]
    return Fit(
        rules=[Rule(leaf.when, names[table.best_on(leaf.rows)]) for leaf in leaves if leaf.when],
        single_best=names[single_best],
        single_best_gap=float(baseline.mean()),
        rules_gap=float(reported.mean()),
        standard_error=_standard_error(baseline - reported, group_of),
    )


@dataclass(frozen=True)
class _TrainingSet:
    """The values of each feature, and the gap of each configuration, for every training instance."""

    columns: Mapping[str, Floats]
    gaps: Floats

    def best_on(self, rows: Indices) -> int:
        """Return the index of the configuration with the lowest total gap on these instances."""
        return int(self.gaps[rows].sum(axis=0).argmin())

    def grow(self, rows: Indices) -> Iterator[list[_Leaf]]:
        """Yield the leaves of the trees of size 1 to MAX_RULES. Once no split helps, repeat the last tree."""
        leaves, splits = [_Leaf({}, rows)], [self._best_split(rows)]
        for _ in range(MAX_RULES):
            yield list(leaves)
            index = max(range(len(splits)), key=lambda i: split.gain if (split := splits[i]) else 0.0)
            if (split := splits[index]) is not None:
                sides = self._divide(leaves[index], split)
                leaves[index : index + 1] = sides
                splits[index : index + 1] = [self._best_split(side.rows) for side in sides]

    def matching(self, when: Mapping[str, Range], rows: Indices) -> Indices:
        """Return those of ``rows`` that meet all the conditions."""
        for name, allowed in when.items():
            values = self.columns[name][rows]
            rows = rows[(allowed.above < values) & (values <= allowed.up_to)]
        return rows

    def _divide(self, leaf: _Leaf, split: _Split) -> list[_Leaf]:
        whole = leaf.when.get(split.feature, Range())
        parts = replace(whole, up_to=split.threshold), replace(whole, above=split.threshold)
        conditions = [{**leaf.when, split.feature: part} for part in parts]
        return [_Leaf(when, self.matching(when, leaf.rows)) for when in conditions]

    def _best_split(self, rows: Indices) -> _Split | None:
        """Find the split with the highest gain. Ties go to the widest margin, which generalises best."""
        if len(rows) < 2 * MIN_INSTANCES_PER_RULE:
            return None
        splits = [split for name in self.columns if (split := self._best_split_on(name, rows))]
        return max(splits, key=lambda split: (split.gain, split.margin), default=None)

    def _best_split_on(self, feature: str, rows: Indices) -> _Split | None:
        rows = rows[np.argsort(self.columns[feature][rows], kind="stable")]
        values, sums = self.columns[feature][rows], np.cumsum(self.gaps[rows], axis=0)
        # For each candidate split, the position of the last instance on its lower side.
        last = np.arange(MIN_INSTANCES_PER_RULE - 1, len(rows) - MIN_INSTANCES_PER_RULE)
        margins = values[last + 1] - values[last]
        after = sums[last].min(axis=1) + (sums[-1] - sums[last]).min(axis=1)
        # Rounding makes equal gains equal, whatever order they were summed in.
        gains = np.where(margins > NEGLIGIBLE, (sums[-1].min() - after).round(9), 0.0)
        best = np.lexsort((margins, gains))[-1]
        if gains[best] <= 0:
            return None
        threshold = _round_number_between(float(values[last[best]]), float(values[last[best] + 1]))
        return _Split(float(gains[best]), float(margins[best] / values.std()), feature, threshold)


def _round_number_between(low: float, high: float) -> float:
    """Return a number with few digits in the middle half of the interval, as a readable threshold."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(number for number in rounded if abs(number - middle) <= (high - low) / 4)


def _cross_validate(table: _TrainingSet, group_of: Indices) -> Floats:
    """Return the out-of-fold gap of each instance (columns) for each tree size (rows)."""
    cv_gaps, count = np.zeros((MAX_RULES, len(group_of))), int(group_of.max()) + 1
    rng = np.random.default_rng(0)
    for _ in range(REPEATS):
        fold_of = (rng.permutation(count) % FOLDS)[group_of]
        for fold in np.unique(fold_of):
            left_out = np.flatnonzero(fold_of == fold)
            for index, leaves in enumerate(table.grow(np.flatnonzero(fold_of != fold))):
                for leaf in leaves:
                    rows = table.matching(leaf.when, left_out)
                    cv_gaps[index, rows] += table.gaps[rows, table.best_on(leaf.rows)]
    return cv_gaps / REPEATS


def _exceeds(differences: Floats, group_of: Indices, standard_errors: float) -> bool:
    """Return whether the mean difference is more than ``standard_errors`` standard errors above zero."""
    return bool(differences.mean() > standard_errors * _standard_error(differences, group_of) + NEGLIGIBLE)


def _standard_error(differences: Floats, group_of: Indices) -> float:
    """Return the cluster-robust standard error of the mean, with each group as a cluster."""
    residuals = np.bincount(group_of, differences - differences.mean())
    count = len(residuals)
    return math.sqrt(count / max(count - 1, 1) * float(residuals @ residuals)) / len(differences)
