"""Compares configurations that ran on the same instances and seeds, by their mean cost."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from tuner.analysis.inference import (
    SIGNIFICANCE,
    Interval,
    difference,
    finite,
    holm,
    holm_levels,
    mean,
    mean_interval,
    ratio_interval,
    sign_flip_test,
    signed_rank_test,
    units_needed,
)
from tuner.core.means import Mean, shifted_logs, times_from_shifted_logs
from tuner.study.observation import Observation, percent_above

TESTS = "p: paired sign-flip test of the mean. Wilcoxon p: signed-rank test. Both are Holm-corrected."
INTERVALS = "The interval of a lead or speed-up excludes a tie exactly when p < 0.05."
GEOMETRIC_MEAN = "The mean time is the shifted geometric mean, in which a timeout counts as the limit."


@dataclass(frozen=True)
class Versus:
    """The paired comparison of the first configuration with another. Wins are those of the first."""

    wins: int
    ties: int
    losses: int
    advantage: float | None
    """The other configuration's mean cost minus the first's, so positive if the first is better."""
    advantage_interval: Interval | None
    """At least 95% confidence. It excludes 0 exactly when ``p_value`` is below 0.05."""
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
    """At least 95% confidence. It excludes 1 exactly when ``p_value`` is below 0.05."""
    geometric_speedup: float | None = None
    """Under a time objective, the geometric mean of the speed-ups on the single instances."""


@dataclass(frozen=True)
class Summary:
    """One configuration's results in a comparison."""

    name: str
    mean_gap_percent: float | None
    gap_interval: Interval | None
    """A 95% confidence interval."""
    mean_cost: float | None
    """The mean over the instances. It includes failed runs, at the cost from ``charge_failures``.

    If ``mean`` is "geometric", it is the shifted geometric mean of the times.
    """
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
    """How many independent instances there are: siblings count as one. On a single instance, its seeds."""
    own_failures: int = 0
    """Failed runs on an instance and seed where another configuration succeeded."""
    solved: int | None = None
    """Under a time objective, how many runs succeeded within the limit."""
    outside_space: bool = False
    """Whether the study's space lacks this configuration, so that the verdict does not rest on it."""
    mean: Mean = "arithmetic"
    """Which kind of mean ``mean_cost`` is, and the test in ``versus`` is of."""


def compare(
    observations: Sequence[Observation],
    *,
    geometric_cutoff: float | None = None,
    outside: Collection[str] = (),
    apart: Collection[str] = (),
) -> list[Summary]:
    """Summarise each configuration's runs, and test the first configuration against each of the others.

    1. Give failed runs a cost, with ``charge_failures``.
    2. Average the costs of each instance over its seeds. If there is only one instance, keep its seeds apart.
    3. Test the paired differences with the sign-flip test. Sibling instances count as one unit.
    4. Correct the p-values for the number of comparisons, by Holm's method.
    5. Invert each test at its corrected level, so that intervals and p-values agree.

    With ``geometric_cutoff``, the limit of a run, times are compared by their shifted geometric mean. The
    configurations named in ``outside`` are corrected among themselves, so they cost the others no power.
    So are those named in ``apart``. Returns one summary per configuration, in order of first appearance.
    """
    instances = len({run.key for run in observations})
    if instances == 1:
        observations = [replace(run, key=str(run.seed), unit="") for run in observations]
    by_config = runs_by_config(observations)
    first, *others = by_config
    tests: dict[str, Versus] = {}
    within = [name for name in others if name not in outside and name not in apart]
    for names in within, [n for n in others if n in outside], [n for n in others if n in apart]:
        pairs = [_Pairs(by_config[first], by_config[name], geometric_cutoff) for name in names]
        tests.update(zip(names, _holm_tests(pairs), strict=True))
    succeeded = {(run.key, run.seed) for run in observations if not run.failed}
    return [
        replace(
            _summarise(runs, succeeded, geometric_cutoff, single_instance=instances == 1),
            versus=tests.get(name),
            outside_space=name in outside,
        )
        for name, runs in by_config.items()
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
        return finite(max(distinct) + (abs(max(distinct)) or 1))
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
    """Return a sentence on what the statistics count, or "" if that is simply the instances."""
    instances, units = summary.instances, summary.units
    if units > instances:
        return f"The statistics count the {units} seeds of the one instance, and hold for it alone."
    if 0 < units < instances:
        return f"Siblings count as one: the statistics take these {instances} instances as {units}."
    return ""


def instance_means(
    runs: Sequence[Observation], value: Callable[[Observation], float | None]
) -> dict[str, float]:
    """Return the mean of ``value`` over each instance's seeds, by instance key. None is skipped."""
    values: dict[str, list[float]] = {}
    for run in runs:
        if (number := value(run)) is not None:
            values.setdefault(run.key, []).append(number)
    return {key: mean(numbers) for key, numbers in values.items()}


def _tested_costs(runs: Sequence[Observation], geometric_cutoff: float | None) -> dict[str, float]:
    """Return by instance the mean of what is tested: the costs, or the logarithms of the shifted times."""
    if geometric_cutoff is None:
        return instance_means(runs, lambda run: run.cost)
    return instance_means(
        runs, lambda run: None if run.cost is None else float(shifted_logs(run.cost, geometric_cutoff))
    )


def _as_cost(tested: float, geometric_cutoff: float | None) -> float:
    """Turn a mean of ``_tested_costs`` back into a cost."""
    return tested if geometric_cutoff is None else float(times_from_shifted_logs(tested, geometric_cutoff))


def _summarise(
    runs: Sequence[Observation],
    succeeded: set[tuple[str, int]],
    geometric_cutoff: float | None,
    single_instance: bool,
) -> Summary:
    """Summarise one configuration. ``succeeded`` holds the (instance, seed) pairs that any completed."""

    def instances_with(keys: Iterable[str]) -> int:
        return min(len(set(keys)), 1) if single_instance else len(set(keys))

    units = {run.key: run.unit or run.key for run in runs}
    costs = _tested_costs(runs, geometric_cutoff)
    # A mean over only the runs whose gap is defined would flatter the configuration.
    defined = all(run.gap is not None for run in runs if run.cost is not None)
    gaps = instance_means(runs, lambda run: run.gap) if defined else {}
    has_best_known = any(run.hit is not None for run in runs)
    timed = any(run.solved is not None for run in runs)
    return Summary(
        name=runs[0].config,
        mean_gap_percent=mean(gaps.values()) if gaps else None,
        gap_interval=_gap_interval(list(gaps.values()), [units[key] for key in gaps]) if gaps else None,
        mean_cost=_as_cost(mean(costs.values()), geometric_cutoff) if costs else None,
        best_known_hits=instances_with(run.key for run in runs if run.hit) if has_best_known else None,
        new_records=instances_with(run.key for run in runs if run.new_record),
        mean_seconds=mean(run.seconds for run in runs),
        instances=instances_with(units),
        runs=len(runs),
        failed_runs=sum(run.failed for run in runs),
        units=len(set(units.values())),
        own_failures=sum(run.failed and (run.key, run.seed) in succeeded for run in runs),
        solved=sum(bool(run.solved) for run in runs) if timed else None,
        mean="arithmetic" if geometric_cutoff is None else "geometric",
    )


def _gap_interval(gaps: Sequence[float], units: Sequence[str]) -> Interval | None:
    centre = mean(gaps)  # no test goes with this interval, so centre it, or a small sample's would reach to 0
    if (interval := mean_interval([difference(centre, gap) for gap in gaps], units)) is None:
        return None
    return max(centre + interval[0], 0.0 if min(gaps) >= 0 else -math.inf), finite(centre + interval[1])


class _Pairs:
    """The results of two configurations on the instances that both have a cost for."""

    def __init__(
        self, first: Sequence[Observation], other: Sequence[Observation], geometric_cutoff: float | None
    ) -> None:
        self._runs, self._cutoff = (first, other), geometric_cutoff
        first_costs, other_costs = (_tested_costs(runs, geometric_cutoff) for runs in self._runs)
        self._keys = [key for key in first_costs if key in other_costs]
        self._first, self._other = (
            [costs[key] for key in self._keys] for costs in (first_costs, other_costs)
        )
        unit_of = {run.key: run.unit or run.key for run in first}
        self.units = [unit_of[key] for key in self._keys]
        self.leads = list(map(difference, self._first, self._other))

    def versus(self, p_value: float, wilcoxon_p_value: float, level: float, tests: int) -> Versus:
        """Describe the comparison, given its corrected p-values and the ``level`` at which it was tested."""
        first_failed, other_failed = (instance_means(runs, lambda run: run.failed) for runs in self._runs)
        lead_on = dict(zip(self._keys, self.leads, strict=True))
        # Fewer failed runs win an instance, whatever cost the failures were given.
        margins = [
            other_failed[k] - first_failed[k] or lead_on.get(k, 0) for k in first_failed if k in other_failed
        ]
        lead, significant = mean(self.leads) if self.leads else None, p_value < SIGNIFICANCE
        interval = mean_interval(self.leads, self.units, level)
        versus = Versus(
            wins=sum(margin > 0 for margin in margins),
            ties=margins.count(0),
            losses=sum(margin < 0 for margin in margins),
            advantage=lead and self._advantage(lead),
            advantage_interval=interval and (self._advantage(interval[0]), self._advantage(interval[1])),
            p_value=p_value,
            result=("better" if (lead or 0) > 0 else "worse") if significant else "undecided",
            wilcoxon_p_value=wilcoxon_p_value,
            units_needed=None if significant else units_needed(self.leads, self.units, tests),
        )
        return (
            self._with_speedups(versus, level)
            if self._runs[0][0].solved is not None and self.leads
            else versus
        )

    def _advantage(self, lead: float) -> float:
        """Turn a lead in ``_tested_costs`` into a difference of mean costs, with the same sign."""
        if self._cutoff is None:
            return lead
        return math.exp(mean(self._first)) * math.expm1(min(lead, 700))  # the shifts cancel

    def _with_speedups(self, versus: Versus, level: float) -> Versus:
        first, other = (_as_cost(mean(costs), self._cutoff) for costs in (self._first, self._other))
        if not first > 0:
            return versus
        if self._cutoff is None:
            interval = ratio_interval(self._other, self._first, self.units, level)
        else:
            ends = versus.advantage_interval
            interval = ends and (max(1 + ends[0] / first, 0.0), finite(1 + ends[1] / first))
        speedup = finite(other / first)
        return replace(
            versus, speedup=speedup, speedup_interval=interval, geometric_speedup=self._geometric_speedup()
        )

    def _geometric_speedup(self) -> float:
        """Return the geometric mean of the instances' speed-ups. A time of 0 counts as half the shortest."""
        by_instance = [instance_means(runs, lambda run: run.cost) for runs in self._runs]
        floor = min(time for times in by_instance for time in times.values() if time > 0) / 2
        first, other = (mean(math.log(max(times[key], floor)) for key in self._keys) for times in by_instance)
        return math.exp(min(other - first, 700))


def _holm_tests(comparisons: Sequence[_Pairs]) -> list[Versus]:
    """Test each pair of configurations, with Holm's correction for their number."""
    p_values = [sign_flip_test(pairs.leads, pairs.units) for pairs in comparisons]
    wilcoxon = holm([signed_rank_test(pairs.leads, pairs.units)[0] for pairs in comparisons])
    rows = zip(comparisons, holm(p_values), wilcoxon, holm_levels(p_values), strict=True)
    return [
        pairs.versus(p_value, of_ranks, level, len(comparisons)) for pairs, p_value, of_ranks, level in rows
    ]
