"""Reports the Pareto front of cost against time, for a study that tuned the limit of a run."""

from typing import Any

from matplotlib.axes import Axes

from tuner.analysis.front import ValidatedFront
from tuner.core.precision import rounded
from tuner.core.target import WORK_PARAMETER
from tuner.reporting import drawing
from tuner.reporting.content import Block, Cell, Chart, Code, Note, Section, Table, number
from tuner.reporting.snapshot import Snapshot
from tuner.study.tuned_limit import limit_parameter, limit_unit, limit_value, saving_sentence, selecting_flag

_GAP_LINE: dict[str, Any] = {"color": drawing.RED, "linestyle": ":", "linewidth": 1.4}


def front_section(snapshot: Snapshot) -> Section:
    name, blocks = snapshot.definition.time_parameter, _training_front(snapshot)
    if snapshot.validation and (validated := snapshot.validation.front):
        blocks += _held_out_front(snapshot, validated)
    quickest = limit_value(snapshot.front[0].configuration.params)
    # Rounding must not take the limit below the point that it is to select.
    enough = rounded(quickest) if float(rounded(quickest)) >= quickest else rounded(quickest * 1.01)
    enough = str(quickest) if name == WORK_PARAMETER else enough
    export = snapshot.command("export", selecting_flag(name), enough, "-o", "quick.json")
    label = "To export the best point within a limit, here the quickest:"
    return Section("Quality against time", [*blocks, Code(label, export)])


def front_sentences(snapshot: Snapshot) -> list[str]:
    """Say on the report's first screen what tuning the limit gave, and whether validation confirmed it."""
    if not snapshot.front:
        return []
    winner, best, within = snapshot.ranking[0], snapshot.front[-1], snapshot.definition.within
    if within is None:
        return ["The limit of a run was tuned too: the Pareto front below offers the choice of speed."]
    params = winner.configuration.params, best.configuration.params
    sentences = [saving_sentence(within, *params, winner.cost - best.cost)]
    validated = snapshot.validation and snapshot.validation.front
    if validated and _is_current(snapshot, validated) and params[0] != params[1]:
        sentences.append(f"On held-out instances, {validated.verdict[0].lower()}{validated.verdict[1:]}")
    return sentences


def _training_front(snapshot: Snapshot) -> list[Block]:
    measure, definition, winner = snapshot.measure, snapshot.definition, snapshot.ranking[0]
    points = {
        n: (limit_value(params), cost)
        for n, cost in snapshot.estimates.items()
        if limit_parameter(params := snapshot.configurations[n].params)
    }
    front = {s.configuration.number: points[s.configuration.number] for s in snapshot.front}
    limits, costs = zip(*points.values(), strict=True)

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "y", costs, measure.axis)
        _limit_axis(axes, definition.time_parameter, min(limits), max(limits))
        axes.plot(limits, costs, label="all configurations", **drawing.DOTS)
        line = drawing.line_style(0)
        axes.step(*zip(*front.values(), strict=True), "o", where="post", label="Pareto front", **line)
        for place, (configuration, point) in enumerate(front.items()):
            offset = (12, 5) if place % 2 else (-8, -14)  # neighbours may be close
            axes.annotate(f"#{configuration}", point, offset, textcoords="offset points", ha="center", size=8)
        if definition.within is not None:
            bar = drawing.drawable(snapshot.front[-1].cost + definition.within)
            axes.axhline(bar, label=f"best + {definition.within:g}", **_GAP_LINE)
        axes.margins(0.08, 0.12)
        axes.plot(*points[winner.configuration.number], **drawing.WINNER)

    caption = (
        "Training estimates. The front holds the best found at each limit, up to that of the best of all."
    )
    caption += f" Dots below it had too few runs to count. {measure.explanation}"
    header = ["Configuration", limit_unit(definition.time_parameter).capitalize(), f"Training {measure.axis}"]
    rows: list[list[Cell]] = [
        [snapshot.name(n), _limit_cell(limit), measure.cell(cost), snapshot.standings[n].runs]
        for n, (limit, cost) in front.items()
    ]
    return [
        Chart("pareto-front", "Pareto front", caption, draw),
        Table("pareto-front", caption, [*header, "Runs"], rows),
    ]


def _held_out_front(snapshot: Snapshot, front: ValidatedFront) -> list[Block]:
    measure, points, best = snapshot.measure, front.points, front.points[-1]
    measured = [point for point in points if point.excess is not None or point is best]

    def draw(axes: Axes) -> None:
        limits = [point.limit for point in measured]
        training = [drawing.drawable(point.training_cost - best.training_cost) for point in measured]
        held_out = [drawing.drawable(point.excess or 0) for point in measured]
        _limit_axis(axes, front.parameter, min(limits), max(limits))
        axes.set_ylabel(f"{measure.difference_axis} above #{best.configuration}")
        axes.plot(limits, training, "s--", ms=4, color=drawing.GREY, label="training")
        axes.plot(limits, held_out, "o", label="held-out", **drawing.line_style(0))
        for point, excess in zip(measured, held_out, strict=True):
            if point.excess_interval:
                low, high = map(drawing.drawable, point.excess_interval)
                axes.vlines(point.limit, low, high, color=drawing.BLUE)
            if point.configuration == front.winner:
                axes.plot(point.limit, excess, **drawing.WINNER)
        if front.within is not None:
            axes.axhline(drawing.drawable(front.within), label=f"gap of {front.within:g}", **_GAP_LINE)
        axes.margins(0.08, 0.08)

    caption = (
        f"Each point ran on the held-out instances under its own limit, and is compared with "
        f"#{best.configuration}, the best in training. The 95% intervals hold for each point alone."
    )
    rows: list[dict[str, Cell]] = [
        {
            "Configuration": snapshot.name(point.configuration),
            limit_unit(front.parameter).capitalize(): _limit_cell(point.limit),
            f"Held-out {measure.axis}": measure.cell(point.mean_cost),
            f"Above #{best.configuration}": measure.cell(point.excess),
            "95% interval": measure.span(point.excess_interval),
            "Failed runs": point.failed_runs or None,
        }
        for point in points
    ]
    blocks: list[Block] = [
        *[Chart("front-held-out", "The front on held-out instances", caption, draw)] * (len(measured) > 1),
        Table.of("front-held-out", caption, rows),
    ]
    if not _is_current(snapshot, front):
        return [Note("The front has changed since it was validated. Run validate again.", True), *blocks]
    return [*blocks, Note(front.verdict, front.finding == "outside")] if front.verdict else blocks


def _is_current(snapshot: Snapshot, front: ValidatedFront) -> bool:
    numbers = [standing.configuration.number for standing in snapshot.front]
    now = numbers, snapshot.ranking[0].configuration.number, snapshot.definition.within
    return now == ([point.configuration for point in front.points], front.winner, front.within)


def _limit_axis(axes: Axes, name: str | None, least: float, most: float) -> None:
    if least > 0:
        drawing.log_scale(axes, least, most)
    axes.set_xlabel("work limit (units of work)" if name == WORK_PARAMETER else "time limit (seconds)")


def _limit_cell(limit: float) -> Cell:
    return limit if isinstance(limit, int) else number(limit)
