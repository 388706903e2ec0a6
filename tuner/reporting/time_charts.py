"""Draws the cactus plot and the scatter plot of a comparison under a time objective."""

import numpy as np
from matplotlib.axes import Axes

from tuner.analysis.comparison import instance_means
from tuner.reporting import drawing
from tuner.reporting.content import Chart
from tuner.reporting.contest import Contest

GUIDE_FACTOR = 10


def time_charts(contest: Contest) -> list[Chart]:
    if not any(run.solved for run in contest.observations):
        return []
    return [_cactus(contest), *_scatter(contest)]


def shortest_time(contest: Contest) -> float:
    """Return the smallest time to show on a logarithmic axis. Times of zero are drawn there."""
    times = [run.cost for run in contest.observations if run.cost]
    return min(times, default=1.0) / (2 if any(run.cost == 0 for run in contest.observations) else 1)


def _cactus(contest: Contest) -> Chart:
    floor, cutoff = shortest_time(contest), contest.cutoff
    assert cutoff is not None
    times = {
        name: sorted(max(run.cost or 0, floor) for run in runs if run.solved)
        for name, runs in contest.runs.items()
    }

    def draw(axes: Axes) -> None:
        drawing.log_scale(axes, floor, cutoff, "y")
        drawing.plot_series(axes, {name: (range(1, len(t) + 1), t) for name, t in times.items()}, ms=3)
        axes.axhline(cutoff, color=drawing.GREY, linewidth=1, label="limit")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        runs = contest.first.runs
        axes.set(xlabel=f"runs solved, of {runs}", ylabel=contest.measure.axis, xlim=(0, 1.03 * runs))

    caption = "Each configuration's solved runs, quickest first. Lower and further right is better."
    return Chart("cactus", "Cactus plot", caption, draw, 3.9)


def _scatter(contest: Contest) -> list[Chart]:
    first, rival, cutoff = contest.first.name, contest.rival, contest.cutoff
    if rival is None or cutoff is None:
        return []
    floor = shortest_time(contest)
    x_means, y_means = (
        instance_means(contest.runs[name], lambda run: max(run.cost or 0, floor) if run.solved else cutoff)
        for name in (rival, first)
    )
    x, y = np.array([(x_means[key], y_means[key]) for key in x_means]).T
    unsolved = {run.key for name in (rival, first) for run in contest.runs[name] if not run.solved}
    late = np.array([key in unsolved for key in x_means])
    low, high = min(x.min(), y.min()) / 1.5, cutoff * 1.5

    def draw(axes: Axes) -> None:
        for side in "x", "y":
            drawing.log_scale(axes, low, high, side)
        ends = np.array([low, high])
        axes.plot(ends, ends, color=drawing.INK, linewidth=0.8)
        for factor in GUIDE_FACTOR, 1 / GUIDE_FACTOR:
            axes.plot(ends, factor * ends, color=drawing.GREY, linewidth=0.8, linestyle="--")
        axes.plot(x[~late], y[~late], "o", color=drawing.BLUE, ms=5, alpha=0.7, mew=0, label="both solved")
        axes.plot(x[late], y[late], "x", color=drawing.RED, ms=5, label="a run was not solved")
        axes.set(xlim=(low, high), ylim=(low, high))
        axes.set_xlabel(f"{drawing.label(rival)}: {contest.measure.axis}")
        axes.set_ylabel(f"{drawing.label(first)}: {contest.measure.axis}")

    caption = (
        f"One mark per instance, at its mean time; an unsolved run stands at the limit. Below the diagonal, "
        f"{first} is quicker. The dashed lines are a factor of {GUIDE_FACTOR}."
    )
    return [Chart("time-scatter", f"Against {rival}", caption, draw, 3.9)]
