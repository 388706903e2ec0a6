"""Draws the charts of a comparison. Each function returns an empty list if the data allow no chart."""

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
    """Plot the first configuration's lead over each of the others, with one dot per instance."""
    first, *others = contest.costs
    first_costs, measure = contest.costs[first], contest.measure
    leads = [
        np.array([contest.costs[name][key] - cost for key, cost in first_costs.items()]) for name in others
    ]
    if not any(map(len, leads)):
        return []

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "x", drawing.scale_anchors(leads), f"lead in {measure.difference_axis}")
        axes.axvline(0, color=drawing.INK, linewidth=0.8)
        x = np.concatenate(leads)
        y = np.concatenate([row + drawing.jitter(len(lead)) for row, lead in enumerate(leads)])
        kinds = ("win", drawing.BLUE, x > 0), ("tie", drawing.GREY, x == 0), ("loss", drawing.RED, x < 0)
        for name, colour, chosen in kinds:
            axes.plot(x[chosen], y[chosen], "o", color=colour, ms=5, alpha=0.7, mew=0, label=name)
        drawing.name_rows(axes, others)

    caption = (
        f"One dot per instance: the row's {measure.noun} minus that of {first}. Right of zero, {first} is "
        f"better. {measure.explanation}"
    )
    height = max(3.3, drawing.rows_inches(len(others)))
    return [Chart("paired", "Instance by instance", caption, draw, height)]


def feature_chart(contest: Contest, feature: str, title: str) -> list[Chart]:
    """Plot the mean cost against an instance feature, which is "size" or "density"."""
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
        drawing.plot_series(axes, {name: (range(len(row)), row) for name, row in means.items()}, ms=4)
        axes.set_xticks(range(len(groups)), [f"{name}\n({len(keys)})" for name, keys in groups.items()])
        axes.set_xlabel(f"{title} (instances)")

    caption = f"Means over the instances of similar {feature}. {contest.measure.explanation}"
    return [Chart(f"by-{feature}", f"{contest.measure.noun.capitalize()} by {feature}", caption, draw)]


def group_instances(values: Mapping[str, float]) -> dict[str, list[str]]:
    """Group instance keys by value, ascending. Values within 10% share a group; many groups form ranges."""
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
    """Return the mean gap at each moment. Instances have equal weight, whatever their number of seeds."""
    by_instance: dict[str, list[np.ndarray]] = {}
    for run in runs:
        gaps = np.array([GAP_WITHOUT_SOLUTION, *(gap for _, gap in run.trace)])
        reached = np.searchsorted([moment for moment, _ in run.trace], moments, side="right")
        by_instance.setdefault(run.key, []).append(gaps[reached])
    return np.mean([np.mean(curves, axis=0) for curves in by_instance.values()], axis=0)


def anytime_chart(runs: Mapping[str, Sequence[Observation]], counts_work: bool, about: str) -> list[Chart]:
    """Plot each configuration's mean gap against the time or work spent in a run."""
    traced = [run for group in runs.values() for run in group if run.trace]
    last = max((max(run.trace[-1][0], 0 if counts_work else run.seconds) for run in traced), default=0)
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
        drawing.plot_series(axes, {name: (moments, curve) for name, curve in curves.items()})
        axes.set_xlabel("work (about a microsecond each)" if counts_work else "seconds into the run")

    caption = f"The mean gap of the best solution so far; it is 100% before the first. {about}"
    return [Chart("anytime", "Anytime curves", caption, draw)]
