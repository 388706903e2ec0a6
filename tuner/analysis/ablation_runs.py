"""Runs an ablation on a study: makes the runs that the search asks for, and measures the steps it found."""

import json
import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

from tuner.analysis.ablation import ABLATION_FILE, Ablation, Minimal, Step
from tuner.analysis.ablation_gains import Costs, Gains, Scale, charged, failures
from tuner.analysis.ablation_path import Between
from tuner.analysis.ablation_screening import Pair
from tuner.analysis.ablation_search import Sample, Search
from tuner.analysis.ablation_verdict import verdict
from tuner.analysis.baselines import first_baseline
from tuner.analysis.evaluation import Evaluator, PlannedRun, draw_sample
from tuner.analysis.inference import SIGNIFICANCE, holm, holm_levels
from tuner.analysis.validation import equal_limits
from tuner.analysis.validation_instances import sibling_units
from tuner.core.documents import write_document
from tuner.core.progress import Update, as_part, notice, show_progress
from tuner.core.target import Limit, Params
from tuner.space.changes import Change, changes_between
from tuner.study.definition import Member
from tuner.study.export import best_standings
from tuner.study.settings import check_count, check_settings
from tuner.study.study import Study


def ablate_winner(
    study: Study,
    *,
    sample: int,
    seeds: int | None,
    max_seconds: float | None,
    max_work: int | None,
    jobs: int | None,
    scheduler: str | None,
) -> Ablation:
    """Find the minimal configuration, measure each step, and store the result. See ``tuner.ablate``."""
    jobs = check_settings({"jobs": jobs}).jobs
    with study.writing() as store:
        winner, origin = (
            best_standings(study, 1, max_seconds, max_work)[0].configuration,
            first_baseline(study),
        )
        ends, limit = equal_limits(study, {"tuned": winner.params, "start": origin.params}, None)
        between = Between(study.space, ends["start"], ends["tuned"])
        members, drawn = _draw(study, limit, sample, seeds)
        payloads, expected = study.payloads(members), drawn.usual_runs(len(between.changes))
        if between.changes:
            notice(
                f"Changes from {origin.phrase}: {len(between.changes)}. If few of them matter, finding those "
                f"takes up to about {expected} runs."
            )
        evaluator = Evaluator(study, store, payloads, limit, jobs, scheduler)
        with closing(evaluator), show_progress() as update:
            runner = _Runner(evaluator, members, update, expected)
            search = Search(between, runner.run, drawn)
            sets, minimal_steps = search.path(search.minimal())
            path = [between.start, *map(between.params, sets)]
            costs = runner.table(path, search.seeds) if sets else [[]]
        units = sibling_units(study, members, payloads)
        scale = Scale(list(units.values()), drawn.cutoff if drawn.geometric else None)
        failed, costs = list(map(failures, costs)), charged(costs, drawn.failure_cost)
        total, others = scale.gains(costs[0], costs[-1]), scale.gains(costs[minimal_steps], costs[-1])
        whole = _clear_gain(total)
        changes = [_ranked_changes(between, *pair, search.ranking) for pair in pairwise(path)]
        ablation = Ablation(
            steps=_steps(changes, path, costs, failed, scale, whole),
            verdict="",
            baseline=origin.name,
            baseline_label=origin.label,
            baseline_params=between.start,
            baseline_cost=scale.mean(costs[0]),
            baseline_failed_runs=failed[0],
            gain=total.mean,
            gain_interval=total.interval(),
            cost_name=study.cost_name,
            configuration=winner.number,
            instances=len(costs[0]),
            seeds=search.seeds,
            time_limit=limit.seconds,
            work_limit=limit.work,
            minimal=_minimal(between, path[minimal_steps], changes[:minimal_steps], others, whole),
            runs=len(runner.costs),
        )
        ablation = replace(ablation, verdict=verdict(ablation, origin, total, search))
        write_document(study.directory / ABLATION_FILE, ablation.summary())
    return ablation


def _draw(study: Study, limit: Limit, size: int, seeds: int | None) -> tuple[list[Member], Sample]:
    """Draw the instances. Unless ``seeds`` is given, enough seeds make up for too few instances."""
    definition = study.definition
    check_count("sample", size)
    if seeds is not None:
        check_count("seeds", seeds)
    members = draw_sample(list({member.key: member for member in definition.train}.values()), size)
    seeds = 1 if definition.deterministic else seeds
    worst = study.objective.worst_cost(limit)
    return members, Sample(
        instances=len(members),
        seeds=seeds or round(size / len(members)),
        deterministic=definition.deterministic,
        seeds_may_double=seeds is None,
        round_size=max(size, len(members) * (seeds or 1)),
        cutoff=definition.cutoff and limit.cutoff,
        geometric=definition.mean == "geometric",
        failure_cost=worst if definition.failure_cost is None else definition.failure_cost,
    )


class _Runner:
    """Makes and scores the runs of one ablation, under one progress bar."""

    def __init__(self, evaluator: Evaluator, members: list[Member], update: Update, expected: int) -> None:
        self._evaluator, self._members = evaluator, members
        self._update, self._expected = update, expected
        self._warned: set[str] = set()
        self.costs: dict[tuple[str, Pair], float | None] = {}
        """The runs so far, by their parameters as JSON and their pair."""

    def table(self, configurations: Sequence[Params], seeds: int) -> list[Costs]:
        """Return each configuration's costs by instance and seed, with None for failed runs."""
        rows = [[(instance, seed) for seed in range(seeds)] for instance in range(len(self._members))]
        costs = iter(self.run([(params, pair) for params in configurations for row in rows for pair in row]))
        return [[[next(costs) for _ in row] for row in rows] for _ in configurations]

    def run(self, wanted: Sequence[tuple[Params, Pair]]) -> list[float | None]:
        """Return the cost of each run, or None if it failed. Only new runs are made."""
        keys = [(json.dumps(params, sort_keys=True), pair) for params, pair in wanted]
        numbers: dict[str, int] = {}
        new = {
            (text, pair): PlannedRun(
                numbers.setdefault(text, len(numbers) + 1), params, self._members[pair[0]], pair[1]
            )
            for (text, pair), (params, _) in zip(keys, wanted, strict=True)
            if (text, pair) not in self.costs
        }

        def update(done: float, _: str) -> None:
            made = len(self.costs) + round(done * len(new))
            self._update(made / max(self._expected, len(self.costs) + 2 * len(new)), f"{made} runs")

        if new:
            with as_part(update, self._first_warning):
                outcomes = self._evaluator.outcomes(list(new.values()))
            score, limit = self._evaluator.study.objective.score, self._evaluator.limit
            for (key, run), outcome in zip(new.items(), outcomes, strict=True):
                self.costs[key] = score(outcome, run.member, limit).cost
        return [self.costs[key] for key in keys]

    def _first_warning(self, text: str) -> str | None:
        """Pass each notice on once, but not the count of runs that starts every batch."""
        if text in self._warned or " runs to make " in text:
            return None
        self._warned.add(text)
        return text


def _clear_gain(total: Gains) -> float | None:
    """Return the whole gain if it is significant, or positive on every instance."""
    if (total.mean or 0) <= 0 or (total.p_value() >= SIGNIFICANCE and min(total.values) <= 0):
        return None
    return total.mean


def _ranked_changes(between: Between, before: Params, after: Params, ranking: Sequence[str]) -> list[Change]:
    """List a step's changes, without the values that were only clipped to a range on the way."""
    changes = {change.name: change for change in changes_between(between.space, before, after)}
    return [changes[name] for name in ranking if name in changes and after[name] == between.end[name]]


def _steps(
    changes: Sequence[list[Change]],
    path: Sequence[Params],
    costs: Sequence[Costs],
    failed: Sequence[int],
    scale: Scale,
    whole: float | None,
) -> list[Step]:
    """Test each step against the last earlier configuration that had a successful run."""
    gains, last_working = [], costs[0]
    for after in costs[1:]:
        gains.append(scale.gains(last_working, after))
        last_working = last_working if scale.mean(after) is None else after
    uncorrected = [gain.p_value() for gain in gains]
    p_values, levels = holm(uncorrected), holm_levels(uncorrected)
    wilcoxon_p_values = holm([gain.wilcoxon_p_value() for gain in gains])
    return [
        Step(
            changes=changes[k],
            params=path[k + 1],
            cost=scale.mean(costs[k + 1]),
            gain=gain.mean,
            gain_interval=gain.interval(levels[k]),
            p_value=p_values[k],
            share=None if whole is None or gain.mean is None else gain.mean / whole,
            failed_runs=failed[k + 1],
            wilcoxon_p_value=wilcoxon_p_values[k],
        )
        for k, gain in enumerate(gains)
    ]


def _minimal(
    between: Between, params: Params, steps: Sequence[list[Change]], others: Gains, whole: float | None
) -> Minimal:
    """Describe the minimal configuration. ``others`` is the gain from it to the winner."""
    order = {change.name: k for k, change in enumerate(change for step in steps for change in step)}
    changes = sorted(
        changes_between(between.space, between.start, params), key=lambda c: order.get(c.name, math.inf)
    )
    if whole is None or others.mean is None:
        return Minimal(params, changes, len(steps), None, None)
    lost = others.interval()
    interval = lost and (1 - lost[1] / whole, 1 - lost[0] / whole)
    return Minimal(params, changes, len(steps), 1 - others.mean / whole, interval)
