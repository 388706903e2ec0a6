"""Fits rules to measured gaps: a cost-sensitive decision tree, sized by cross-validation."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tuner.dckp.selection.selector import Features, Range, Rule

MOST_RULES = 12
FEWEST_PER_RULE = 4
FOLDS = 5
REPEATS = 4
REQUIRED_STANDARD_ERRORS = 1.5
"""By so much must the rules' cross-validated gap lie below the gap of the single best."""
NEGLIGIBLE = 1e-9

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Fit:
    rules: list[Rule]
    """Empty if cross-validation does not show them to beat the single best."""
    single_best: str
    single_best_gap: float
    rules_gap: float
    """Cross-validated, for the most promising number of rules."""
    standard_error: float
    """Of the difference between the two gaps."""


@dataclass(frozen=True)
class _Leaf:
    when: Mapping[str, Range]
    rows: Indices
    """The training instances that it holds."""


@dataclass(frozen=True)
class _Cut:
    gain: float
    margin: float
    """The room between the two sides, in standard deviations of the feature."""
    feature: str
    threshold: float


def fit(
    features: Sequence[Features], gaps: Floats, names: Sequence[str], groups: Sequence[int] | Sequence[str]
) -> Fit:
    """``gaps`` has a row per instance and a column per name. Instances of one group share a fold."""
    table = _Table({name: np.array([row[name] for row in features]) for name in features[0]}, gaps)
    everything = np.arange(len(gaps))
    group_of = np.unique(groups, return_inverse=True)[1]
    if not group_of.any():  # siblings throughout, as in the default split of such a collection
        group_of = everything
    # The single best is scored in hindsight, which only makes it harder to beat.
    single_best = table.best_on(everything)
    baseline = gaps[:, single_best]
    unseen = _cross_validate(table, group_of) if len(gaps) > 1 else np.tile(baseline, (MOST_RULES, 1))
    best = 1 + int(unseen[1:].mean(axis=1).argmin())

    def earns_its_size(index: int) -> bool:
        return _exceeds(baseline - unseen[index], group_of, REQUIRED_STANDARD_ERRORS)

    def is_near_best(index: int) -> bool:
        return not _exceeds(unseen[index] - unseen[best], group_of, 1.0)

    chosen = next((i for i in range(1, MOST_RULES) if is_near_best(i) and earns_its_size(i)), None)
    leaves = [] if chosen is None else list(table.grow(everything))[chosen]
    reported = unseen[chosen or best]
    return Fit(
        rules=[Rule(leaf.when, names[table.best_on(leaf.rows)]) for leaf in leaves if leaf.when],
        single_best=names[single_best],
        single_best_gap=float(baseline.mean()),
        rules_gap=float(reported.mean()),
        standard_error=_standard_error(baseline - reported, group_of),
    )


@dataclass(frozen=True)
class _Table:
    columns: Mapping[str, Floats]
    gaps: Floats

    def best_on(self, rows: Indices) -> int:
        return int(self.gaps[rows].sum(axis=0).argmin())

    def grow(self, rows: Indices) -> Iterator[list[_Leaf]]:
        """The leaves of the trees of size 1 to MOST_RULES; a tree that no cut improves is repeated."""
        leaves, cuts = [_Leaf({}, rows)], [self._best_cut(rows)]
        for _ in range(MOST_RULES):
            yield list(leaves)
            index = max(range(len(cuts)), key=lambda i: cut.gain if (cut := cuts[i]) else 0.0)
            if (cut := cuts[index]) is not None:
                sides = self._divide(leaves[index], cut)
                leaves[index : index + 1] = sides
                cuts[index : index + 1] = [self._best_cut(side.rows) for side in sides]

    def matching(self, when: Mapping[str, Range], rows: Indices) -> Indices:
        for name, allowed in when.items():
            values = self.columns[name][rows]
            rows = rows[(allowed.above < values) & (values <= allowed.up_to)]
        return rows

    def _divide(self, leaf: _Leaf, cut: _Cut) -> list[_Leaf]:
        whole = leaf.when.get(cut.feature, Range())
        parts = replace(whole, up_to=cut.threshold), replace(whole, above=cut.threshold)
        conditions = [{**leaf.when, cut.feature: part} for part in parts]
        return [_Leaf(when, self.matching(when, leaf.rows)) for when in conditions]

    def _best_cut(self, rows: Indices) -> _Cut | None:
        """Several features often make the same cut; the widest margin generalises best."""
        if len(rows) < 2 * FEWEST_PER_RULE:
            return None
        cuts = [cut for name in self.columns if (cut := self._cut_on(name, rows))]
        return max(cuts, key=lambda cut: (cut.gain, cut.margin), default=None)

    def _cut_on(self, feature: str, rows: Indices) -> _Cut | None:
        rows = rows[np.argsort(self.columns[feature][rows], kind="stable")]
        values, sums = self.columns[feature][rows], np.cumsum(self.gaps[rows], axis=0)
        last = np.arange(FEWEST_PER_RULE - 1, len(rows) - FEWEST_PER_RULE)  # of the lower side
        margins = values[last + 1] - values[last]
        after = sums[last].min(axis=1) + (sums[-1] - sums[last]).min(axis=1)
        # Rounding makes equal gains equal, whatever order they were summed in.
        gains = np.where(margins > NEGLIGIBLE, (sums[-1].min() - after).round(9), 0.0)
        best = np.lexsort((margins, gains))[-1]
        if gains[best] <= 0:
            return None
        threshold = _round_number_between(float(values[last[best]]), float(values[last[best] + 1]))
        return _Cut(float(gains[best]), float(margins[best] / values.std()), feature, threshold)


def _round_number_between(low: float, high: float) -> float:
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(number for number in rounded if abs(number - middle) <= (high - low) / 4)


def _cross_validate(table: _Table, group_of: Indices) -> Floats:
    """For each size of tree (rows), each instance's gap under trees that were fitted without its group."""
    unseen, count = np.zeros((MOST_RULES, len(group_of))), int(group_of.max()) + 1
    rng = np.random.default_rng(0)
    for _ in range(REPEATS):
        fold_of = (rng.permutation(count) % FOLDS)[group_of]
        for fold in np.unique(fold_of):
            left_out = np.flatnonzero(fold_of == fold)
            for index, leaves in enumerate(table.grow(np.flatnonzero(fold_of != fold))):
                for leaf in leaves:
                    rows = table.matching(leaf.when, left_out)
                    unseen[index, rows] += table.gaps[rows, table.best_on(leaf.rows)]
    return unseen / REPEATS


def _exceeds(differences: Floats, group_of: Indices, standard_errors: float) -> bool:
    return bool(differences.mean() > standard_errors * _standard_error(differences, group_of) + NEGLIGIBLE)


def _standard_error(differences: Floats, group_of: Indices) -> float:
    """Of the mean, with each group as one observation."""
    residuals = np.bincount(group_of, differences - differences.mean())
    count = len(residuals)
    return math.sqrt(count / max(count - 1, 1) * float(residuals @ residuals)) / len(differences)
