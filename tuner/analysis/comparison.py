"""Compares configurations that ran on the same instances, by the mean that a study minimises."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from tuner.analysis.inference import (
    SIGNIFICANCE,
    Interval,
    bootstrap_interval,
    holm,
    sign_flip_test,
    signed_rank_test,
    units_needed,
)
from tuner.analysis.speedup import Timeout, speedup_interval
from tuner.study.observation import Observation, percent_above

TESTS = "p: paired sign-flip test of the mean. Wilcoxon p: signed-rank test. Both are Holm-corrected."


@dataclass(frozen=True)
class Versus:
    """How the first configuration fared against another."""

    wins: int
    ties: int
    losses: int
    advantage: float | None
    """The other's mean cost minus the first's."""
    advantage_interval: Interval | None
    p_value: float
    """Of the sign-flip test of the mean, two-sided, corrected by Holm's method."""
    result: str
    """One of "better", "worse" and "undecided"."""
    wilcoxon_p_value: float | None = None
    """Of the signed-rank test, corrected likewise. It decides nothing."""
    units_needed: int | None = None
    """If undecided, about how many independent instances would settle a difference of this size."""
    speedup: float | None = None
    """Under a time objective, the other's mean cost divided by the first's."""
    speedup_interval: Interval | None = None


@dataclass(frozen=True)
class Summary:
    name: str
    mean_gap_percent: float | None
    gap_interval: Interval | None
    """95% bootstrap interval."""
    mean_cost: float | None
    """Failed runs are in it as ``charge_failures`` says."""
    best_known_hits: int | None
    """Instances on which the best known value was reached with some seed."""
    new_records: int
    """Instances on which some seed was above the given value."""
    mean_seconds: float
    instances: int
    runs: int
    failed_runs: int
    versus: Versus | None = None
    """None for the first configuration."""
    units: int = 0
    """How many independent instances there are: siblings count as one."""
    own_failures: int = 0
    """Failed runs on an instance and seed where another configuration succeeded."""
    solved: int | None = None
    """Under a time objective, the runs that ended in time."""


def compare(observations: Sequence[Observation], timeout: Timeout | None = None) -> list[Summary]:
    """One summary per configuration, in order of appearance; the others are tested against the first."""
    by_config: dict[str, list[Observation]] = {}
    for observation in charge_failures(observations):
        by_config.setdefault(observation.config, []).append(observation)
    units = {run.key: run.unit or run.key for run in observations}
    feasible = {(run.key, run.seed) for run in observations if not run.failed}
    first, *others = (_summarise(name, runs, units, feasible) for name, runs in by_config.items())
    tests = [
        _versus(by_config[first.name], by_config[other.name], units, len(others), timeout) for other in others
    ]
    return [first, *(replace(s, versus=v) for s, v in zip(others, _corrected(tests), strict=True))]


def failure_price(costs: Iterable[float]) -> float | None:
    """What a failed run is charged among runs with these costs: the highest, or more if all are equal."""
    distinct = set(costs)
    if len(distinct) == 1:
        return max(distinct) + (abs(max(distinct)) or 1)
    return max(distinct, default=None)


def charge_failures(observations: Sequence[Observation], price: float | None = None) -> list[Observation]:
    """Charges every failed run ``price``, if given.

    Otherwise those without a cost get one, except on an instance and seed where no run has one.
    """
    best: dict[str, float] = {}
    costs: dict[tuple[str, int], list[float]] = {}
    for run in observations:
        if run.cost is not None:
            best[run.key] = min(run.cost, best.get(run.key, run.cost))
            costs.setdefault((run.key, run.seed), []).append(run.cost)
    cost = failure_price(c for pair in costs.values() for c in pair) if price is None else price

    def charged(run: Observation) -> Observation:
        due = run.cost is None and (run.key, run.seed) in costs if price is None else run.failed
        if cost is None or not due:
            return run
        gap = percent_above(cost, best.get(run.key, cost)) if run.gap is None else run.gap
        return replace(run, cost=cost, gap=gap, error=run.error or "failed")

    return list(map(charged, observations))


def reference_name(observations: Sequence[Observation]) -> str:
    """What the gaps are gaps to."""
    has_best_known = list({run.key: run.hit is not None for run in observations}.values())
    found = "the best result of any run in this comparison"
    if all(has_best_known) or not any(has_best_known):
        return "the best known value" if all(has_best_known) else found
    return f"the best known value, or on the {has_best_known.count(False)} instances without one, {found}"


def siblings_sentence(summary: Summary) -> str:
    if not 0 < summary.units < summary.instances:
        return ""
    return (
        f"Siblings count as one: the statistics take these {summary.instances} instances as {summary.units}."
    )


def instance_means(
    runs: Sequence[Observation], value: Callable[[Observation], float | None]
) -> dict[str, float]:
    """The mean of ``value`` over each instance's seeds, by the instance's key."""
    values: dict[str, list[float]] = {}
    for run in runs:
        if (number := value(run)) is not None:
            values.setdefault(run.key, []).append(number)
    return {key: fmean(numbers) for key, numbers in values.items()}


def difference(first: float, other: float) -> float:
    """``other - first``, without the rounding errors that would pass for wins."""
    return 0.0 if math.isclose(first, other, rel_tol=1e-12) else other - first


def _summarise(
    name: str, runs: Sequence[Observation], units: Mapping[str, str], feasible: set[tuple[str, int]]
) -> Summary:
    costs = instance_means(runs, lambda run: run.cost)
    # A mean over only the runs whose gap is defined would flatter the configuration.
    defined = all(run.gap is not None for run in runs if run.cost is not None)
    gaps = instance_means(runs, lambda run: run.gap) if defined else {}
    interval = bootstrap_interval(list(gaps.values()), [units[key] for key in gaps])
    if interval and min(gaps.values()) >= 0:
        interval = max(interval[0], 0.0), interval[1]
    has_best_known = any(run.hit is not None for run in runs)
    timed = any(run.solved is not None for run in runs)
    return Summary(
        name=name,
        mean_gap_percent=fmean(gaps.values()) if gaps else None,
        gap_interval=interval,
        mean_cost=fmean(costs.values()) if costs else None,
        best_known_hits=len({run.key for run in runs if run.hit}) if has_best_known else None,
        new_records=len({run.key for run in runs if run.new_record}),
        mean_seconds=fmean(run.seconds for run in runs),
        instances=len({run.key for run in runs}),
        runs=len(runs),
        failed_runs=sum(run.failed for run in runs),
        units=len({units[run.key] for run in runs}),
        own_failures=sum(run.failed and (run.key, run.seed) in feasible for run in runs),
        solved=sum(bool(run.solved) for run in runs) if timed else None,
    )


def _versus(
    first: Sequence[Observation],
    other: Sequence[Observation],
    units: Mapping[str, str],
    tests: int,
    timeout: Timeout | None,
) -> Versus:
    """As yet uncorrected and undecided."""
    own, theirs = (instance_means(runs, lambda run: run.cost) for runs in (first, other))
    keys = [key for key in own if key in theirs]
    leads, labels = [difference(own[key], theirs[key]) for key in keys], [units[key] for key in keys]
    wins, ties, losses = _record(first, other)
    versus = Versus(
        wins=wins,
        ties=ties,
        losses=losses,
        advantage=fmean(leads) if leads else None,
        advantage_interval=bootstrap_interval(leads, labels),
        p_value=sign_flip_test(leads, labels),
        result="undecided",
        wilcoxon_p_value=signed_rank_test(leads, labels)[0],
        units_needed=units_needed(leads, labels, tests),
    )
    slow, quick = [theirs[key] for key in keys], [own[key] for key in keys]
    if first[0].solved is None or not sum(quick) > 0:
        return versus
    interval = speedup_interval(slow, quick, labels, timeout)
    return replace(versus, speedup=sum(slow) / sum(quick), speedup_interval=interval)


def _record(first: Sequence[Observation], other: Sequence[Observation]) -> tuple[int, int, int]:
    """Instances won, tied and lost. Fewer failures win an instance, whatever they were charged."""
    own, theirs = (instance_means(runs, lambda run: run.cost) for runs in (first, other))
    own_failed, they_failed = (instance_means(runs, lambda run: run.failed) for runs in (first, other))
    leads = [
        they_failed[key] - own_failed[key] or difference(own.get(key, 0), theirs.get(key, 0))
        for key in own_failed
        if key in they_failed
    ]
    return sum(lead > 0 for lead in leads), leads.count(0), sum(lead < 0 for lead in leads)


def _corrected(tests: Sequence[Versus]) -> list[Versus]:
    of_means = holm([versus.p_value for versus in tests])
    of_ranks = holm([versus.wilcoxon_p_value or 0.0 for versus in tests])
    corrected = []
    for versus, p_value, wilcoxon in zip(tests, of_means, of_ranks, strict=True):
        entry = replace(versus, p_value=p_value, wilcoxon_p_value=wilcoxon)
        if p_value < SIGNIFICANCE:
            result = "better" if (versus.advantage or 0) > 0 else "worse"
            entry = replace(entry, result=result, units_needed=None)
        corrected.append(entry)
    return corrected
