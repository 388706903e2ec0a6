"""Searches for the smallest set of the winner's changes that keeps most of its gain."""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuner.analysis.ablation_path import Between, Names
from tuner.analysis.ablation_screening import Effects, Pair, Run, most_rounds, screen
from tuner.analysis.comparison import default_failure_cost
from tuner.core.means import shifted_logs

KEPT_SHARE = 0.9
SURE = 1.645
"""The t statistic at which a test is decided: 5%, one-sided."""
FEWEST_PAIRS = 8
"""A test looks at this many pairs first, and goes on only if they leave it in doubt."""
TESTS_PER_ROUND = 4
"""Halving groups ends after this many tests for each round of screening that the changes may take."""
FIRST_SCREENING_SEED = 10**6
SINGLE_STEPS = 10
"""The minimal configuration's first changes are each a step of the path. Its others are one step together."""
FEW = 3
"""Up to this many changes beyond the minimal configuration are each a step too."""


@dataclass(frozen=True)
class Sample:
    """The runs that an ablation may make of one configuration, and how to read their costs."""

    instances: int
    seeds: int
    deterministic: bool = False
    seeds_may_double: bool = False
    round_size: int = 24
    """The number of splits in a round of screening."""
    cutoff: float | None = None
    """The limit of a run, if costs are times."""
    geometric: bool = False
    failure_cost: float | None = None
    """What a failed run costs, if the study says so."""

    def usual_runs(self, changes: int) -> int:
        """Return how many runs an ablation takes if costs are noisy and up to four changes matter."""
        return 2 * most_rounds(changes) * self.round_size + min(2 * changes, 9) * self.instances * self.seeds


class Search:
    """One search. After ``minimal``, the other attributes say what it found."""

    def __init__(self, between: Between, run: Run, sample: Sample) -> None:
        self._between, self._run, self._sample = between, run, sample
        self._all = frozenset(between.changes)
        self.seeds = sample.seeds
        self.ranking = list(between.changes)
        """All the changes, the most helpful first."""
        self.resolution = 0.0
        """The share of the gain below which noise can hide a change."""
        self.complete = True
        """False if the search ended at its limit of tests, with groups left that it could have halved."""

    def minimal(self) -> Names:
        """Return the changes of the minimal configuration.

        1. Compare the winner with the default. If it is clearly no better, no change is needed.
        2. Screen the changes, which gives a shortlist of those that help.
        3. Reset all the others as one group. If that seems to lose too much, lengthen the shortlist. If it
           still clearly does, halve the group, and so on.
        4. Reset each change of the shortlist alone, since another may do the same job.

        Steps 3 and 4 use other runs than step 2. A change that screening found stays unless it is clearly not
        needed; the group of the others goes unless it clearly is.
        """
        if not self._all or (gain := self._loss(frozenset(), self.pairs())) <= -SURE:
            return frozenset()
        effects = self._screen()
        self.ranking, self.resolution = list(effects.gains), effects.resolution
        if not effects.helpful and gain < SURE:
            return self._all if gain > 0 else frozenset()
        for shortlist in _shortlists(effects):
            kept = self._between.allowed(shortlist, shortlist)
            if (loss := self._loss(kept, self.pairs())) <= 0:
                break
        if SURE / 2 < loss < 2 * SURE and self._sample.seeds_may_double:
            self.seeds *= 2
            loss = self._loss(kept, self.pairs())
        if loss >= SURE:
            kept = self._halve([name for name in reversed(self.ranking) if name not in kept])
        for name in reversed(effects.helpful):
            kept = self._reset(kept, [name], -SURE)
        return kept

    def path(self, kept: Names) -> tuple[list[Names], int]:
        """Return the changes made after each step to the winner, and how many steps lead to ``kept``."""
        first, others = ([name for name in self.ranking if (name in kept) == side] for side in (True, False))
        groups = [*([name] for name in first[:SINGLE_STEPS]), first[SINGLE_STEPS:]]
        to_minimal = self._between.path(groups, kept)
        groups = [[name] for name in others] if len(others) <= FEW else [others]
        return to_minimal + self._between.path(groups, self._all, kept), len(to_minimal)

    def pairs(self) -> list[Pair]:
        """Return the instances and seeds of the tests, on which the steps are measured too."""
        return [(instance, seed) for seed in range(self.seeds) for instance in range(self._sample.instances)]

    def _screen(self) -> Effects:
        sample = self._sample
        seeds = itertools.repeat(0) if sample.deterministic else itertools.count(FIRST_SCREENING_SEED)
        pairs = ((instance, seed) for seed in seeds for instance in range(sample.instances))
        rounds = [
            list(itertools.islice(pairs, sample.round_size)) for _ in range(most_rounds(len(self._all)))
        ]
        return screen(self._between, self._run, rounds, sample.cutoff)

    def _halve(self, group: list[str]) -> Names:
        """Reset what can be spared of a ``group``, least helpful first, that cannot go as a whole."""
        kept, groups = self._all, deque(_halves(group))
        for _ in range(TESTS_PER_ROUND * most_rounds(len(self._all))):
            if groups:
                kept = self._reset(kept, tried := groups.popleft(), -SURE / 2)
                groups += _halves([name for name in tried if name in kept])
        self.complete = not groups
        return kept

    def _reset(self, kept: Names, group: Sequence[str], threshold: float) -> Names:
        """Return ``kept`` without the ``group`` if the t statistic of the loss is at most ``threshold``."""
        smaller = self._between.effective(self._between.allowed(kept.difference(group)))
        if not smaller < kept:
            return kept
        loss = self._loss(smaller, self.pairs()[:FEWEST_PAIRS])
        if abs(loss - threshold) < SURE:
            loss = self._loss(smaller, self.pairs())
        return smaller if loss <= threshold else kept

    def _loss(self, names: Names, pairs: Sequence[Pair]) -> float:
        """Return the t statistic of the cost of ``names`` above the cost that would just keep enough gain."""
        configurations = self._between.start, self._between.end, self._between.params(names)
        costs = self._run([(params, pair) for pair in pairs for params in configurations])
        table = np.array(costs, float).reshape(-1, 3)
        if (price := self._sample.failure_cost) is None:
            price = default_failure_cost(cost for cost in costs if cost is not None)
            table = table[~np.isnan(table).all(axis=1)]
        if not table.size:
            return 0.0
        table[np.isnan(table)] = price
        if self._sample.geometric and self._sample.cutoff:
            table = shifted_logs(table, self._sample.cutoff)
            table = np.exp(means := table.mean(axis=0)) * (1 + table - means)  # linearised about each mean
        start, end, cost = (table / (np.abs(table).max() or 1)).T
        excess = np.round(cost - end - (1 - KEPT_SHARE) * (start - end), 13)
        error = excess.std(ddof=1) / math.sqrt(len(excess)) if len(excess) > 1 else 0.0
        return float(excess.mean() / error) if error else math.inf if excess.mean() > 0 else -math.inf


def _shortlists(effects: Effects) -> list[list[str]]:
    """Return ever longer lists of the best changes, from the fewest with ``KEPT_SHARE`` of the gain found."""
    sums = np.cumsum([0, *(effects.gains[name] for name in effects.helpful)])
    ranked, significant = [*effects.helpful, *effects.doubtful], len(effects.helpful)
    sizes = [int(np.searchsorted(sums, KEPT_SHARE * sums[-1])), *range(significant, len(ranked) + 1)]
    return [ranked[:size] for size in sizes]


def _halves(group: list[str]) -> list[list[str]]:
    return [group[: len(group) // 2], group[len(group) // 2 :]] if len(group) > 1 else []
