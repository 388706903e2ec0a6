"""Compares configurations that ran on the same instances and seeds, by their mean cost."""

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
    """The paired comparison of the first configuration with another. Wins are those of the first."""

    wins: int
    ties: int
    losses: int
    advantage: float | None
    """The other configuration's mean cost minus the first's, so positive if the first is better."""
    advantage_interval: Interval | None
    p_value: float
    """From the two-sided sign-flip test of the mean, corrected by Holm's method."""
    result: str
    """One of "better", "worse" and "undecided"."""
    wilcoxon_p_value: float | None = None
    """From Wilcoxon's signed-rank test, Holm-corrected. It has no part in ``result``."""
    units_needed: int | None = None
    """If undecided, about how many independent instances would make this difference significant."""
    speedup: float | None = None
    """Under a time objective, the other's mean cost divided by the first's."""
    speedup_interval: Interval | None = None


@dataclass(frozen=True)
class Summary:
    """One configuration's results in a comparison."""

    name: str
    mean_gap_percent: float | None
    gap_interval: Interval | None
    """95% bootstrap interval."""
    mean_cost: float | None
    """The mean over the instances. It includes failed runs, at the cost from ``charge_failures``."""
    best_known_hits: int | None
    """Instances on which the best known value was reached with some seed."""
    new_records: int
    """Instances on which some seed beat the best known value."""
    mean_seconds: float
    instances: int
    runs: int
    failed_runs: int
    versus: Versus | None = None
    """The test of the first configuration against this one; None for the first itself."""
    units: int = 0
    """How many independent instances there are: siblings count as one."""
    own_failures: int = 0
    """Failed runs on an instance and seed where another configuration succeeded."""
    solved: int | None = None
    """Under a time objective, how many runs succeeded within the limit."""


def compare(observations: Sequence[Observation], timeout: Timeout | None = None) -> list[Summary]:
    """Summarise each configuration's runs, and test the first configuration against each of the others.

    1. Give failed runs a cost, with ``charge_failures``.
    2. Average the costs of each instance over its seeds.
    3. Test the paired differences with the sign-flip test. Sibling instances count as one unit.
    4. Correct the p-values for the number of comparisons, by Holm's method.

    Returns one summary per configuration, in order of first appearance.
    """
    by_config = runs_by_config(observations)
    units = {run.key: run.unit or run.key for run in observations}
    succeeded = {(run.key, run.seed) for run in observations if not run.failed}
    first, *others = by_config.values()
    tests = _holm_corrected([_versus(first, other, units, len(others), timeout) for other in others])
    return [
        _summarise(runs, succeeded, versus)
        for runs, versus in zip(by_config.values(), [None, *tests], strict=True)
    ]


def runs_by_config(observations: Sequence[Observation]) -> dict[str, list[Observation]]:
    """Group runs by configuration, after giving the failed ones a cost."""
    by_config: dict[str, list[Observation]] = {}
    for run in charge_failures(observations):
        by_config.setdefault(run.config, []).append(run)
    return by_config


def default_failure_cost(costs: Iterable[float]) -> float | None:
    """Return the cost to give a failed run: the highest of ``costs``, or more if they are all equal."""
    distinct = set(costs)
    if len(distinct) == 1:
        return max(distinct) + (abs(max(distinct)) or 1)
    return max(distinct, default=None)


def charge_failures(
    observations: Sequence[Observation], failure_cost: float | None = None
) -> list[Observation]:
    """Return the runs, with a cost for the failed ones.

    Every failed run gets ``failure_cost``, if that is given. Otherwise a run without a cost gets
    ``default_failure_cost``, unless every configuration failed on its instance and seed.
    """
    best: dict[str, float] = {}
    costs: dict[tuple[str, int], list[float]] = {}
    for run in observations:
        if run.cost is not None:
            best[run.key] = min(run.cost, best.get(run.key, run.cost))
            costs.setdefault((run.key, run.seed), []).append(run.cost)
    cost = (
        default_failure_cost(c for pair in costs.values() for c in pair)
        if failure_cost is None
        else failure_cost
    )

    def charged(run: Observation) -> Observation:
        needs_cost = run.cost is None and (run.key, run.seed) in costs if failure_cost is None else run.failed
        if cost is None or not needs_cost:
            return run
        gap = percent_above(cost, best.get(run.key, cost)) if run.gap is None else run.gap
        return replace(run, cost=cost, gap=gap, error=run.error or "failed")

    return list(map(charged, observations))


def reference_name(observations: Sequence[Observation]) -> str:
    """Name the value that the gaps of these runs are measured against."""
    has_best_known = list({run.key: run.hit is not None for run in observations}.values())
    found = "the best result of any run in this comparison"
    if all(has_best_known) or not any(has_best_known):
        return "the best known value" if all(has_best_known) else found
    return f"the best known value, or on the {has_best_known.count(False)} instances without one, {found}"


def siblings_sentence(summary: Summary) -> str:
    """Return a sentence that says how many units the instances count as, or "" without siblings."""
    if not 0 < summary.units < summary.instances:
        return ""
    return (
        f"Siblings count as one: the statistics take these {summary.instances} instances as {summary.units}."
    )


def instance_means(
    runs: Sequence[Observation], value: Callable[[Observation], float | None]
) -> dict[str, float]:
    """Return the mean of ``value`` over each instance's seeds, by instance key. None is skipped."""
    values: dict[str, list[float]] = {}
    for run in runs:
        if (number := value(run)) is not None:
            values.setdefault(run.key, []).append(number)
    return {key: fmean(numbers) for key, numbers in values.items()}


def difference(first: float, other: float) -> float:
    """Return ``other - first``, or 0 if they differ only by floating-point error."""
    return 0.0 if math.isclose(first, other, rel_tol=1e-12) else other - first


def _summarise(
    runs: Sequence[Observation], succeeded: set[tuple[str, int]], versus: Versus | None
) -> Summary:
    """Summarise one configuration. ``succeeded`` holds the (instance, seed) pairs that any completed."""
    units = {run.key: run.unit or run.key for run in runs}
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
        name=runs[0].config,
        mean_gap_percent=fmean(gaps.values()) if gaps else None,
        gap_interval=interval,
        mean_cost=fmean(costs.values()) if costs else None,
        best_known_hits=len({run.key for run in runs if run.hit}) if has_best_known else None,
        new_records=len({run.key for run in runs if run.new_record}),
        mean_seconds=fmean(run.seconds for run in runs),
        instances=len(units),
        runs=len(runs),
        failed_runs=sum(run.failed for run in runs),
        versus=versus,
        units=len(set(units.values())),
        own_failures=sum(run.failed and (run.key, run.seed) in succeeded for run in runs),
        solved=sum(bool(run.solved) for run in runs) if timed else None,
    )


def _versus(
    first: Sequence[Observation],
    other: Sequence[Observation],
    units: Mapping[str, str],
    tests: int,
    timeout: Timeout | None,
) -> Versus:
    """Test two configurations against each other. ``_holm_corrected`` then decides the result."""
    first_costs, other_costs = (instance_means(runs, lambda run: run.cost) for runs in (first, other))
    first_failed, other_failed = (instance_means(runs, lambda run: run.failed) for runs in (first, other))
    leads = {
        key: difference(cost, other_costs[key]) for key, cost in first_costs.items() if key in other_costs
    }
    # Fewer failed runs win an instance, whatever cost the failures were given.
    margins = [
        other_failed[k] - first_failed[k] or leads.get(k, 0) for k in first_failed if k in other_failed
    ]
    values, labels = list(leads.values()), [units[key] for key in leads]
    slow, quick = [other_costs[key] for key in leads], [first_costs[key] for key in leads]
    timed = first[0].solved is not None and sum(quick) > 0
    return Versus(
        wins=sum(margin > 0 for margin in margins),
        ties=margins.count(0),
        losses=sum(margin < 0 for margin in margins),
        advantage=fmean(values) if values else None,
        advantage_interval=bootstrap_interval(values, labels),
        p_value=sign_flip_test(values, labels),
        result="undecided",
        wilcoxon_p_value=signed_rank_test(values, labels)[0],
        units_needed=units_needed(values, labels, tests),
        speedup=sum(slow) / sum(quick) if timed else None,
        speedup_interval=speedup_interval(slow, quick, labels, timeout) if timed else None,
    )


def _holm_corrected(tests: Sequence[Versus]) -> list[Versus]:
    """Correct the p-values for multiple testing, and set ``result`` where they stay significant."""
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
