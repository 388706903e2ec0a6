"""The (instance, seed) pairs that all configurations share, and which of them a configuration runs next."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np

SEED_LIMIT = 2**30
"""Tuning seeds lie below this, so that validation can take fresh ones above it."""
LEAST_SHARE = 0.25
"""Even an instance that has separated nothing keeps this share of its pairs, in case that changes."""


class PairStream:
    """An endless sequence of pairs: pass after pass over the instances, each with new seeds.

    It depends on its arguments alone, so a resumed study finds the same pairs under the same numbers.
    A deterministic target has one pass.
    """

    def __init__(
        self, strata: Sequence[str], *, seed: int, deterministic: bool, block_size: int, shuffle: bool
    ) -> None:
        self.strata = np.unique(np.array(strata), return_inverse=True)[1]
        self.deterministic = deterministic
        self._shuffle = shuffle
        self._rng = random.Random(f"pairs {seed}")
        instances = range(len(strata))
        self._instance_blocks = [instances[first : first + block_size] for first in instances[::block_size]]
        self._seeds: set[int] = set()
        self._pairs: list[tuple[int, int, range]] = []

    def __getitem__(self, pair: int) -> tuple[int, int]:
        """The instance and the seed of a pair."""
        return self._entry(pair)[:2]

    def block(self, pair: int) -> range:
        """The pairs that are always run together with this one, itself included."""
        return self._entry(pair)[2]

    def has(self, pair: int) -> bool:
        return not self.deterministic or pair <= len(self.strata)

    def _entry(self, pair: int) -> tuple[int, int, range]:
        while len(self._pairs) < pair:
            for instances in self._stratified_blocks() if self._shuffle else self._instance_blocks:
                first = len(self._pairs) + 1
                block = range(first, first + len(instances))
                self._pairs.extend((instance, self._new_seed(), block) for instance in instances)
        return self._pairs[pair - 1]

    def _stratified_blocks(self) -> list[range]:
        """A random order in which each stratum is spread evenly, so every prefix is representative."""
        by_stratum = defaultdict(list)
        for block in self._instance_blocks:
            by_stratum[self.strata[block[0]]].append(block)
        placed = []
        for blocks in by_stratum.values():
            self._rng.shuffle(blocks)
            offset = self._rng.random()
            placed += [((rank + offset) / len(blocks), block) for rank, block in enumerate(blocks)]
        return [block for _, block in sorted(placed, key=lambda entry: entry[0])]

    def _new_seed(self) -> int:
        while (seed := self._rng.randrange(1, SEED_LIMIT)) in self._seeds:
            pass
        self._seeds.add(seed)
        return seed


class PairPool:
    """The pairs in use. A run says most on a pair that separates configurations and that elites have run."""

    def __init__(self, stream: PairStream, used: Iterable[int], rng: np.random.Generator) -> None:
        self.stream = stream
        self._rng = rng
        self._pairs = np.array(sorted({mate for pair in used for mate in stream.block(pair)}), dtype=int)
        self._instances = np.array([stream[pair][0] for pair in self._pairs.tolist()], dtype=int)
        self._worth = np.ones(len(self._pairs))
        self._unrun_worth = 1.0
        self._separation = np.ones(len(stream.strata))
        self._stratum_shares = np.bincount(stream.strata) / len(stream.strata)

    def __len__(self) -> int:
        return len(self._pairs)

    def inform(
        self, separation: np.ndarray, pairs: np.ndarray, worth: np.ndarray, futile: np.ndarray
    ) -> None:
        """Take each instance's relative spread of costs, what a run on each given pair is worth, and the
        pairs on which everything has failed."""
        self._separation, self._unrun_worth = separation, float(np.median(worth)) / 4
        self._worth[:] = self._unrun_worth
        self._worth[np.searchsorted(self._pairs, pairs)] = worth
        self._worth[np.searchsorted(self._pairs, futile)] *= 1e-6

    def next_block(self, done: Collection[int], wanted: Collection[int], *, fresh: bool = False) -> list[int]:
        """The next pairs for a configuration that has run ``done``, if any are left; ``wanted`` go first."""
        is_done = np.zeros(len(self._pairs), dtype=bool)
        is_done[np.searchsorted(self._pairs, list(done))] = True
        if (fresh or is_done.all()) and (opened := self._open_block()):
            return opened
        if is_done.all():
            return []
        strata = self.stream.strata[self._instances]
        covered = np.bincount(strata[is_done], minlength=len(self._stratum_shares))
        surplus = np.maximum(covered - self._stratum_shares * len(done), 0)
        worth = self._worth.copy()
        worth[np.searchsorted(self._pairs, list(wanted))] *= 1000
        draws = worth / (1 + 3 * surplus[strata]) / self._rng.exponential(size=len(worth))
        chosen = int(self._pairs[np.argmax(np.where(is_done, -1, draws))])
        return [pair for pair in self.stream.block(chosen) if pair not in done]

    def _open_block(self) -> list[int]:
        first = int(self._pairs[-1]) + 1 if len(self._pairs) else 1
        while self.stream.has(first):
            block = self.stream.block(first)
            instances = [self.stream[pair][0] for pair in block]
            share = max(2 * self._separation[instances].max(), LEAST_SHARE)
            if self.stream.deterministic or self._rng.random() < share:
                self._pairs = np.append(self._pairs, block)
                self._instances = np.append(self._instances, instances)
                self._worth = np.append(self._worth, np.full(len(block), self._unrun_worth))
                return list(block)
            first = block.stop
        return []
