"""Compares configurations that ran on the same instances. The instance is the unit of every statistic."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from tuner.study.observation import Observation

SIGNIFICANCE = 0.05
BOOTSTRAP_SAMPLES = 4000
EXACT_TEST_PAIRS = 200

Interval = tuple[float, float]


@dataclass(frozen=True)
class Versus:
    """How the first configuration fared against another."""

    wins: int
    ties: int
    losses: int
    advantage: float | None
    """The other's mean cost minus the first's, over the instances where both have one."""
    advantage_interval: Interval | None
    p_value: float
    """Of Wilcoxon's signed-rank test, two-sided, corrected by Holm's method."""
    result: str
    """One of "better", "worse" and "undecided"."""


@dataclass(frozen=True)
class Summary:
    name: str
    mean_gap_percent: float | None
    gap_interval: Interval | None
    """95% bootstrap interval."""
    mean_cost: float | None
    best_known_hits: int | None
    """Instances on which the best known value was reached with some seed."""
    new_records: int
    mean_seconds: float
    instances: int
    runs: int
    failed_runs: int
    versus: Versus | None = None
    """None for the first configuration."""


def compare(observations: Sequence[Observation]) -> list[Summary]:
    """One summary per configuration, in order of appearance; the others are tested against the first."""
    by_config: dict[str, list[Observation]] = {}
    for observation in observations:
        by_config.setdefault(observation.config, []).append(observation)
    summaries = [_summarise(name, runs) for name, runs in by_config.items()]
    first, *others = (instance_means(runs, _cost_or_worst) for runs in by_config.values())
    differences = [[_difference(first[key], other[key]) for key in first if key in other] for other in others]
    tests = [signed_rank_test(column) for column in differences]
    corrected = holm([p_value for p_value, _ in tests])
    return summaries[:1] + [
        replace(summary, versus=_versus(column, p_value, direction))
        for summary, column, p_value, (_, direction) in zip(
            summaries[1:], differences, corrected, tests, strict=True
        )
    ]


def reference_name(observations: Sequence[Observation]) -> str:
    """What the gaps are gaps to."""
    has_best_known = list({run.key: run.hit is not None for run in observations}.values())
    found = "the best result of any run in this comparison"
    if all(has_best_known) or not any(has_best_known):
        return "the best known value" if all(has_best_known) else found
    return f"the best known value, or on the {has_best_known.count(False)} instances without one, {found}"


def instance_means(
    runs: Sequence[Observation], value: Callable[[Observation], float | None]
) -> dict[str, float]:
    """The mean of ``value`` over each instance's seeds, by the instance's key."""
    values: dict[str, list[float]] = {}
    for run in runs:
        if (number := value(run)) is not None:
            values.setdefault(run.key, []).append(number)
    return {key: fmean(numbers) for key, numbers in values.items()}


def bootstrap_interval(values: Sequence[float]) -> Interval | None:
    if len(values) < 2:
        return None
    rng, sample = np.random.default_rng(0), np.asarray(values)
    means = [sample[rng.integers(len(sample), size=len(sample))].mean() for _ in range(BOOTSTRAP_SAMPLES)]
    low, high = np.percentile(means, [2.5, 97.5])
    return float(low), float(high)


def signed_rank_test(differences: Sequence[float]) -> tuple[float, int]:
    """The two-sided p-value, and the sign of the side that has the greater ranks. Zeros are dropped."""
    from scipy.stats import rankdata

    unequal = np.array([difference for difference in differences if difference])
    if not len(unequal):
        return 1.0, 0
    ranks = np.rint(2 * rankdata(np.abs(unequal))).astype(int)  # doubled, as ties share half ranks
    positive, total = int(ranks[unequal > 0].sum()), int(ranks.sum())
    smaller = min(positive, total - positive)
    if len(ranks) > EXACT_TEST_PAIRS:
        spread = math.sqrt(float((ranks.astype(float) ** 2).sum())) / 2
        p_value = math.erfc((total / 2 - smaller) / spread / math.sqrt(2))
    else:
        # scipy samples permutations when ranks are tied, as here they mostly are; counting is exact.
        chance = np.zeros(total + 1)
        chance[0] = 1
        for rank in ranks:
            chance = (chance + np.roll(chance, rank)) / 2
        p_value = 2 * float(chance[: smaller + 1].sum())
    return min(p_value, 1.0), int(np.sign(2 * positive - total))


def holm(p_values: Sequence[float]) -> list[float]:
    corrected, floor = [1.0] * len(p_values), 0.0
    for position, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        floor = corrected[index] = min(1.0, max(floor, (len(p_values) - position) * p_values[index]))
    return corrected


def _cost_or_worst(run: Observation) -> float:
    return math.inf if run.cost is None else run.cost


def _difference(first: float, other: float) -> float:
    return 0.0 if math.isclose(first, other, rel_tol=1e-12) else other - first


def _summarise(name: str, runs: Sequence[Observation]) -> Summary:
    costs = list(instance_means(runs, lambda run: run.cost).values())
    # A mean over only the runs whose gap is defined would flatter the configuration.
    defined = all(run.gap is not None for run in runs if run.cost is not None)
    gaps = list(instance_means(runs, lambda run: run.gap).values()) if defined else []
    has_best_known = any(run.hit is not None for run in runs)
    return Summary(
        name=name,
        mean_gap_percent=fmean(gaps) if gaps else None,
        gap_interval=bootstrap_interval(gaps),
        mean_cost=fmean(costs) if costs else None,
        best_known_hits=len({run.key for run in runs if run.hit}) if has_best_known else None,
        new_records=len({run.key for run in runs if run.new_record}),
        mean_seconds=fmean(run.seconds for run in runs),
        instances=len({run.key for run in runs}),
        runs=len(runs),
        failed_runs=sum(bool(run.error) for run in runs),
    )


def _versus(differences: Sequence[float], p_value: float, direction: int) -> Versus:
    finite = [difference for difference in differences if math.isfinite(difference)]
    decided = "better" if direction > 0 else "worse"
    return Versus(
        wins=sum(difference > 0 for difference in differences),
        ties=sum(difference == 0 for difference in differences),
        losses=sum(difference < 0 for difference in differences),
        advantage=fmean(finite) if finite else None,
        advantage_interval=bootstrap_interval(finite),
        p_value=p_value,
        result=decided if p_value < SIGNIFICANCE else "undecided",
    )
