"""The (instance, seed) pairs that all configurations share, and which of them a configuration runs next."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from tuner.racing.estimates import Estimates

SEED_LIMIT = 2**30
"""Tuning seeds lie below this, so that validation can take fresh ones above it."""
WITNESSES = 3
"""A pair is given up when this many configurations have failed on it and none has succeeded."""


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
        self._add_pass()

    def __getitem__(self, pair: int) -> tuple[int, int]:
        """Return the instance and the seed of a pair."""
        return self._entry(pair)[:2]

    def block(self, pair: int) -> range:
        """Return the pairs that are always run together with this one, itself included."""
        return self._entry(pair)[2]

    def has(self, pair: int) -> bool:
        return not self.deterministic or pair <= len(self._pairs)

    def restore(self, used: Mapping[int, tuple[int, int]]) -> None:
        """Give each ``used`` pair number its stored instance and seed.

        They differ from the stream's if instances or results were added to the study. It then goes on after
        the highest number, with the instances that have no pair yet.
        """
        has_gaps = self.deterministic and len(used) < max(used, default=0)
        if not has_gaps and all(self.has(pair) and self[pair] == entry for pair, entry in used.items()):
            return
        self._pairs = [(*used.get(pair, (0, 0)), range(pair, pair + 1)) for pair in range(1, max(used) + 1)]
        self._seeds |= {seed for _, seed in used.values()}
        self._add_pass(without={instance for instance, _ in used.values()})

    def _entry(self, pair: int) -> tuple[int, int, range]:
        while len(self._pairs) < pair:
            self._add_pass()
        return self._pairs[pair - 1]

    def _add_pass(self, without: Collection[int] = ()) -> None:
        for members in self._stratified_blocks() if self._shuffle else self._instance_blocks:
            instances, first = (
                [instance for instance in members if instance not in without],
                len(self._pairs) + 1,
            )
            block = range(first, first + len(instances))
            self._pairs.extend((instance, self._new_seed(), block) for instance in instances)

    def _stratified_blocks(self) -> list[range]:
        """Shuffle the blocks, spreading each stratum evenly, so that every prefix is representative."""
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
    """The pairs in use. A configuration draws its next pair from them in proportion to their weights."""

    def __init__(self, stream: PairStream, used: Iterable[int], rng: np.random.Generator) -> None:
        self.stream = stream
        self._rng = rng
        self._pairs = sorted({mate for pair in used for mate in stream.block(pair)})
        self._chances: dict[int, float] = {}
        self._instance_weights = np.ones(len(stream.strata))

    def __len__(self) -> int:
        return len(self._pairs)

    def inform(self, results: np.ndarray, estimates: "Estimates | None") -> None:
        """Take the pairs' weights from new estimates, and give up those on which everything has failed."""
        pairs, counts = np.unique(results["pair"], return_counts=True)
        self._chances = dict(zip(pairs.tolist(), np.where(counts < WITNESSES, 1.0, 0).tolist(), strict=True))
        self._instance_weights[:] = 1
        self._instance_weights[results["instance"]] = 0
        if estimates is not None:
            weights, runs = estimates.pair_weights * len(estimates.pairs), estimates.runs
            # A run says more on a pair that others have run.
            company = np.bincount(runs.pair)
            self._chances |= zip(
                estimates.pairs.tolist(), (weights * company / (company + 1)).tolist(), strict=True
            )
            self._instance_weights[runs.instance] = (weights / estimates.pair_shares)[runs.pair]

    def next_block(self, done: Collection[int]) -> list[int]:
        """Return the next pairs for a configuration that has run ``done``; none if there are no more."""
        left = [pair for pair in self._pairs if pair not in done]
        # Nothing is known of a pair without a result: alone there, any configuration looks like an elite.
        chances = np.array([self._chances.get(pair, 1e-3 / pair**2) for pair in left])
        if not chances.any() and ((block := self.open_block()) or not left):
            return block
        chosen = left[int(np.argmax(chances / self._rng.exponential(size=len(left))))]
        return [pair for pair in self.stream.block(chosen) if pair not in done]

    def first_pair_of_block(self, index: int) -> int:
        """Return the first pair of the pool's block with this index, or of its last if there are no more."""
        while len(firsts := sorted({self.stream.block(pair)[0] for pair in self._pairs})) <= index:
            if not self.open_block():
                return firsts[-1]
        return firsts[index]

    def open_block(self) -> list[int]:
        """Add the stream's next block, if any. After the first pass, light instances are mostly skipped."""
        first, weights = self._pairs[-1] + 1 if self._pairs else 1, self._instance_weights
        seen = {self.stream[pair][0] for pair in self._pairs}
        while self.stream.has(first):
            block = self.stream.block(first)
            instances = [self.stream[pair][0] for pair in block]
            weight = weights[instances].max()
            if not seen.issuperset(instances) or self._rng.random() * weights.max() <= max(
                weight, weights.max() / 100
            ):
                self._pairs += block
                return list(block)
            first = block.stop
        return []
