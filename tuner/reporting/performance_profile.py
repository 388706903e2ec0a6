"""Draws the performance profile of Dolan and Moré (Mathematical Programming 91, 2002)."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from tuner.reporting import drawing
from tuner.reporting.content import Chart
from tuner.reporting.contest import Contest
from tuner.reporting.time_charts import shortest_time

NAME = "performance-profile"
MOST_TICKS = 5
PLAIN_EXCESS = 0.2
"""Ratios that typically exceed 1 by this much get an ordinary logarithmic axis."""


def profile_chart(contest: Contest) -> list[Chart]:
    """Plot the distribution of ratios to the best cost, or of distances where costs have no ratios."""
    objective = contest.measure.objective
    floor = shortest_time(contest) if contest.measure.timed else -math.inf
    ratios = _against_best(contest, lambda cost, best: objective.ratio(max(cost, floor), max(best, floor)))
    if any(np.isnan(own).any() for own in ratios.values()):
        return _distance_chart(contest)
    excess = drawing.scale_anchors(own[np.isfinite(own)] - 1 for own in ratios.values())
    if not excess:
        return []

    def draw(axes: Axes) -> None:
        _ratio_scale(axes, excess[0], excess[-1])
        axes.set_xlabel("ratio to the best on the instance")
        _steps(axes, contest, ratios, 1, 1 + 1.1 * excess[-1])

    caption = (
        "The share of instances on which a configuration is within a given factor of the best one there, "
        f"in {objective.ratio_of}. Higher is better. An instance with an unsuccessful run never counts."
    )
    return [Chart(NAME, "Performance profile", caption, draw)]


def _distance_chart(contest: Contest) -> list[Chart]:
    distances = _against_best(contest, lambda cost, best: cost - best)
    marks = drawing.scale_anchors(distances.values())
    if not marks:
        return []

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "x", marks, f"distance in {contest.measure.difference_axis}")
        _steps(axes, contest, distances, 0, 1.1 * marks[-1])

    caption = (
        "The share of instances on which a configuration is within a given distance of the best one there. "
        "Higher is better. Costs that are zero or change sign have no ratios for a performance profile."
    )
    return [Chart(NAME, "Distance to the best", caption, draw)]


def _against_best(contest: Contest, relation: Callable[[float, float], float]) -> dict[str, np.ndarray]:
    """Return each configuration's sorted ``relation(cost, best cost)``, over the instances it solved."""
    missed = {(run.config, run.key) for run in contest.observations if run.failed or run.solved is False}
    best: dict[str, float] = {}
    for costs in contest.costs.values():
        best |= {key: min(cost, best.get(key, cost)) for key, cost in costs.items()}
    return {
        name: np.sort([relation(cost, best[key]) for key, cost in costs.items() if (name, key) not in missed])
        for name, costs in contest.costs.items()
    }


def _steps(axes: Axes, contest: Contest, values: dict[str, np.ndarray], start: float, end: float) -> None:
    """Draw each configuration's empirical distribution function, from ``start`` to ``end``."""
    curves = {}
    for name, ascending in values.items():
        x = np.unique([start, *ascending[np.isfinite(ascending)], end])
        curves[name] = x, 100 * np.searchsorted(ascending, x, side="right") / len(contest.instances)
    drawing.plot_series(axes, curves, drawstyle="steps-post")
    axes.set(ylim=(-3, 103), ylabel="instances (%)")


def _ratio_scale(axes: Axes, typical: float, largest: float) -> None:
    """Make the x axis logarithmic in ratio - 1, so that ratios of 1.0001 and of 50 both show."""
    if typical >= PLAIN_EXCESS:
        drawing.log_scale(axes, 1, 1 + largest)
        return
    top = math.ceil(math.log10(largest))
    bottom = max(min(math.floor(math.log10(typical)), top - 1), top - 6)
    unit = 10.0**bottom
    axes.set_xscale(
        "function", functions=(lambda x: np.arcsinh((x - 1) / unit), lambda y: 1 + unit * np.sinh(y))
    )
    stride = math.ceil((top - bottom + 1) / MOST_TICKS)
    excesses = [10.0**power for power in range(bottom + stride - 1, top + 1, stride)]
    if top - bottom <= 1:
        excesses = [unit, 2 * unit, 4 * unit, 10 * unit]
    axes.xaxis.set_major_locator(ticker.FixedLocator([1, *(e if e >= 10 else 1 + e for e in excesses)]))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:.12g}"))
