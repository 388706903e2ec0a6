"""How often ``ablate`` finds the changes that matter, and in how many runs, on targets with a known truth.

    python -m benchmarks.ablate [REPEATS] [NAME...]

The search is the product's, with the default sample of 24 instances. A simulated run takes
``difficulty * speed-up ** -(share of the gain) * noise``, where the instances' difficulties, their
sensitivities to each change, and the noise are log-normal. A timeout or a crash costs ten times the limit.
"""

import math
import random
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuner.analysis.ablation_path import Between, Names
from tuner.analysis.ablation_screening import Pair
from tuner.analysis.ablation_search import KEPT_SHARE, Sample, Search
from tuner.core.target import Params
from tuner.space import Categorical, Space

INSTANCES = 24
DIFFICULTY_SD, SENSITIVITY_SD = 0.8, 0.3
PENALTY = 10


@dataclass(frozen=True)
class Case:
    shares: tuple[float, ...] = (0.45, 0.33, 0.22)
    """Each term's share of the logarithm of the speed-up."""
    together: tuple[int, ...] = ()
    """How many changes each of the first terms needs; the others need one."""
    changes: int = 100
    speed_up: float = 1.6
    noise: float = 0.2
    """The standard deviation of the logarithm of a run's time."""
    cutoff: float = 1000
    """As a multiple of the default's median time."""
    crashes: float = 0
    nested: bool = False
    """Each change that matters is active only after the one before, and is forbidden without an idle one."""
    diffuse: float = 0
    """The share of the gain that is spread evenly over all the other changes."""


CASES = {
    "3 of 100, noise 5%": Case(noise=0.05),
    "3 of 100, noise 10%": Case(noise=0.1),
    "3 of 100, noise 20%": Case(),
    "3 of 100, noise 30%": Case(noise=0.3),
    "3 of 100, noise 50%": Case(noise=0.5),
    "3 of 100, noise 50%, speed-up 3": Case(noise=0.5, speed_up=3),
    "3 of 100, timeouts": Case(cutoff=2),
    "3 of 100, crashes": Case(crashes=0.03),
    "3 of 100, two only together": Case(shares=(0.65, 0.35), together=(2,)),
    "3 of 100, all only together": Case(shares=(1,), together=(3,)),
    "3 of 100, conditional and forbidden": Case(nested=True),
    "3 of 10, noise 5%": Case(changes=10, noise=0.05),
    "3 of 1000, noise 5%": Case(changes=1000, noise=0.05),
    "1 of 100, noise 5%": Case(shares=(1,), noise=0.05),
    "6 of 100, noise 5%": Case(shares=(1 / 6,) * 6, noise=0.05),
    "a third of the gain spread over 97": Case(diffuse=1 / 3, noise=0.05),
}


class Simulation:
    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.rng = case, np.random.default_rng(seed)
        names = [f"p{k}" for k in range(case.changes)]
        drawn = random.Random(seed).sample(names, len(names))
        sizes = [*case.together, *[1] * (len(case.shares) - len(case.together))]
        self.terms = [[drawn.pop() for _ in range(size)] for size in sizes]
        self.needed, self.others = [name for term in self.terms for name in term], drawn
        when, forbidden = {}, []
        if case.nested:
            when = {
                name: f"{parent} == 1" for parent, name in zip(self.needed, self.needed[1:], strict=False)
            }
            forbidden = [f"{self.needed[0]} == 1 and {drawn[0]} == 0"]
            self.needed.append(drawn[0])
        space = Space([Categorical(n, [0, 1], default=0, when=when.get(n, "")) for n in names], forbidden)
        self.between = Between(space, space.default(), dict.fromkeys(names, 1))
        self.difficulty = self.rng.lognormal(0, DIFFICULTY_SD, INSTANCES)
        sensitivity = self.rng.lognormal(-(SENSITIVITY_SD**2) / 2, SENSITIVITY_SD, (INSTANCES, len(sizes)))
        self.shares = sensitivity * case.shares * (1 - case.diffuse)
        self.costs = {}

    def times(self, params: Params) -> np.ndarray:
        """Each instance's time without noise."""
        gain = self.shares @ [all(params.get(name) for name in term) for term in self.terms]
        gain += self.case.diffuse * sum(params.get(name, 0) for name in self.others) / len(self.others)
        return self.difficulty * self.case.speed_up**-gain

    def run(self, planned: Sequence[tuple[Params, Pair]]) -> list[float | None]:
        keys = [(tuple(sorted(params.items())), pair) for params, pair in planned]
        for key, (params, (instance, _)) in zip(keys, planned, strict=True):
            if key not in self.costs:
                assert not self.between.space.is_forbidden(params)
                time = self.times(params)[instance] * self.rng.lognormal(0, self.case.noise)
                cost = PENALTY * self.case.cutoff if time >= self.case.cutoff else time
                self.costs[key] = None if self.rng.random() < self.case.crashes else cost
        return [self.costs[key] for key in keys]

    def ablate(self) -> tuple[Names, float, int]:
        """Return the changes kept, their true share of the gain in mean time, and the runs made in all."""
        cutoff = self.case.cutoff
        sample = Sample(INSTANCES, 1, seeds_may_double=True, cutoff=cutoff, failure_cost=PENALTY * cutoff)
        search, between = Search(self.between, self.run, sample), self.between
        kept = search.minimal()
        self.run([(between.params(names), pair) for names in search.path(kept)[0] for pair in search.pairs()])
        start, end, own = (self.times(p).mean() for p in (between.start, between.end, between.params(kept)))
        return kept, (start - own) / (start - end), len(self.costs)


def main(repeats: int, wanted: list[str]) -> None:
    print("| Case | All found | And no other | Keeps 90% | Median size | Median runs | Found in 600 runs |")
    print("|---|---|---|---|---|---|---|")
    for name, case in CASES.items():
        if wanted and not any(word in name for word in wanted):
            continue
        rows = []
        for seed in range(math.ceil(repeats * min(100 / case.changes, 1))):
            simulation = Simulation(case, seed)
            kept, share, runs = simulation.ablate()
            found, exact = kept >= set(simulation.needed), kept == set(simulation.needed)
            rows.append((found, exact, share >= KEPT_SHARE, len(kept), runs, found and runs <= 600))
        found, exact, keeps, sizes, runs, in_time = zip(*rows, strict=True)
        shares = [f"{statistics.fmean(column):.0%}" for column in (found, exact, keeps, in_time)]
        medians = [f"{statistics.median(column):.0f}" for column in (sizes, runs)]
        print("| " + " | ".join([name, *shares[:3], *medians, shares[3]]) + " |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:])
