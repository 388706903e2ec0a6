"""Charts of a contest. Each function returns no chart where the data cannot support one."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes

from tuner.core.precision import rounded
from tuner.reporting import drawing
from tuner.reporting.content import Chart
from tuner.reporting.contest import Contest
from tuner.study.observation import Observation

MOST_GROUPS = 9
CURVE_POINTS = 120
GAP_WITHOUT_SOLUTION = 100.0


def paired_chart(contest: Contest) -> list[Chart]:
    first, *others = contest.costs
    own, measure = contest.costs[first], contest.measure
    leads = [
        np.array([cost - own[key] for key, cost in contest.costs[name].items() if key in own])
        for name in others
    ]
    if not any(map(len, leads)):
        return []

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "x", drawing.landmarks(leads), f"lead in {measure.difference_axis}")
        axes.axvline(0, color=drawing.INK, linewidth=0.8)
        x = np.concatenate(leads)
        y = np.concatenate([row + drawing.jitter(len(lead)) for row, lead in enumerate(leads)])
        kinds = ("win", drawing.BLUE, x > 0), ("tie", drawing.GREY, x == 0), ("loss", drawing.RED, x < 0)
        dots = [(axes.plot(x[of], y[of], "o", color=c, ms=5, alpha=0.7, mew=0)[0], n) for n, c, of in kinds]
        drawing.name_rows(axes, others)
        drawing.legend(axes, dots)

    caption = (
        f"One dot per instance: the row's {measure.noun} minus that of {first}. Right of zero, {first} is "
        f"better. {measure.explanation}"
    )
    return [
        Chart("paired", "Instance by instance", caption, draw, max(3.3, drawing.rows_inches(len(others))))
    ]


def feature_chart(contest: Contest, feature: str, title: str) -> list[Chart]:
    """Mean cost by ``feature``, which is "size" or "density"."""
    values = {key: getattr(run, feature) for key, run in contest.instances.items()}
    groups = group_instances({key: value for key, value in values.items() if value is not None})
    if len(groups) < 2:
        return []
    means = {
        name: [fmean(costs[key] for key in keys) for keys in groups.values()]
        for name, costs in contest.costs.items()
    }

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "y", np.ravel(list(means.values())), contest.measure.axis)
        lines = [
            (axes.plot(row, marker=drawing.marker(position), ms=4, **drawing.line_style(position))[0], name)
            for position, (name, row) in enumerate(means.items())
        ]
        axes.set_xticks(range(len(groups)), [f"{name}\n({len(keys)})" for name, keys in groups.items()])
        axes.set_xlabel(f"{title} (instances)")
        drawing.legend(axes, lines)

    caption = f"Means over the instances of each group. {contest.measure.explanation}"
    return [Chart(f"by-{feature}", f"{contest.measure.noun.capitalize()} by {feature}", caption, draw)]


def group_instances(values: Mapping[str, float]) -> dict[str, list[str]]:
    """Instance keys by value, ascending. Near values count as one; too many are joined into ranges."""
    clusters: list[list[str]] = []
    for key in sorted(values, key=values.__getitem__):
        if not clusters or values[key] > 1.1 * values[clusters[-1][0]]:
            clusters.append([])
        clusters[-1].append(key)
    if len(clusters) <= MOST_GROUPS:
        return {rounded(fmean(values[key] for key in keys), 2): keys for keys in clusters}
    ranges = np.array_split(np.arange(len(clusters)), MOST_GROUPS - 3)
    joined = [[key for index in indices for key in clusters[index]] for indices in ranges]
    return {f"≥{rounded(values[keys[0]], 2)}": keys for keys in joined}


def mean_curve(runs: Sequence[Observation], moments: np.ndarray) -> np.ndarray:
    """The mean gap at each moment. Every instance weighs alike, however many seeds it had."""
    by_instance: dict[str, list[np.ndarray]] = {}
    for run in runs:
        gaps = np.array([GAP_WITHOUT_SOLUTION, *(gap for _, gap in run.trace)])
        reached = np.searchsorted([moment for moment, _ in run.trace], moments, side="right")
        by_instance.setdefault(run.key, []).append(gaps[reached])
    return np.mean([np.mean(curves, axis=0) for curves in by_instance.values()], axis=0)


def anytime_chart(runs: Mapping[str, Sequence[Observation]], counts_work: bool, about: str) -> list[Chart]:
    traced = [run for group in runs.values() for run in group if run.trace]
    if not traced:
        return []
    last = max(run.trace[-1][0] if counts_work else max(run.trace[-1][0], run.seconds) for run in traced)
    if last <= 0:
        return []
    first = min((moment for run in traced for moment, _ in run.trace if moment > 0), default=last)
    start = min(max(first, last / 1e4), last / 10)
    moments = np.geomspace(start, last * 1.02, CURVE_POINTS)
    curves = {name: mean_curve(group, moments) for name, group in runs.items()}

    def draw(axes: Axes) -> None:
        extremes = [gap for curve in curves.values() for gap in (curve[0], curve[-1])]
        drawing.cost_scale(axes, "y", extremes, "mean gap (%)")
        drawing.log_scale(axes, start, last)
        lines = [
            (axes.plot(moments, curve, **drawing.line_style(position))[0], name)
            for position, (name, curve) in enumerate(curves.items())
        ]
        axes.set_xlabel("work (about a microsecond each)" if counts_work else "seconds into the run")
        drawing.legend(axes, lines)

    caption = f"The mean gap if runs were stopped early; it is 100% before the first solution. {about}"
    return [Chart("anytime", "Anytime curves", caption, draw)]
