"""Reports the Pareto front of cost against time, for a study that tuned the time limit."""

from matplotlib.axes import Axes

from tuner.core.precision import rounded
from tuner.core.target import TIME_PARAMETER
from tuner.reporting import drawing
from tuner.reporting.content import Block, Cell, Chart, Code, Section, Table, number
from tuner.reporting.snapshot import Snapshot


def front_section(snapshot: Snapshot) -> Section:
    measure, winner = snapshot.measure, snapshot.ranking[0].configuration.number
    points = {
        n: (float(params[TIME_PARAMETER]), cost)
        for n, cost in snapshot.estimates.items()
        if TIME_PARAMETER in (params := snapshot.configurations[n].params)
    }
    front = {s.configuration.number: points[s.configuration.number] for s in snapshot.front}
    seconds, costs = zip(*points.values(), strict=True)

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "y", costs, measure.axis)
        if min(seconds) > 0:
            drawing.log_scale(axes, min(seconds), max(seconds))
        axes.plot(seconds, costs, label="all configurations", **drawing.DOTS)
        axes.step(
            *zip(*front.values(), strict=True),
            "o",
            where="post",
            label="Pareto front",
            **drawing.line_style(0),
        )
        for configuration, point in front.items():
            axes.annotate(f"#{configuration}", point, (0, -14), textcoords="offset points", ha="center")
        axes.margins(0.08, 0.12)
        axes.set_xlabel("time limit (seconds)")
        axes.plot(*points[winner], **drawing.WINNER)

    caption = "Training estimates. The front holds the best found at each time limit, up to the winner's."
    caption += f" {measure.explanation}"
    rows: list[list[Cell]] = [
        [snapshot.name(n), number(limit), measure.cell(cost), snapshot.standings[n].runs]
        for n, (limit, cost) in front.items()
    ]
    quickest = min(limit for limit, _ in front.values())
    # Rounding must not take the limit below the point that it is to select.
    enough = rounded(quickest) if float(rounded(quickest)) >= quickest else rounded(quickest * 1.01)
    export = snapshot.command("export", "--max-seconds", enough, "-o", "quick.json")
    blocks: list[Block] = [
        Chart("pareto-front", "Pareto front", caption, draw),
        Table(
            "pareto-front", caption, ["Configuration", "Seconds", f"Training {measure.axis}", "Runs"], rows
        ),
        Code("To export the best point within a time limit, here the quickest:", export),
    ]
    return Section("Quality against time", blocks)
