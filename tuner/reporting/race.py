"""How the search went: the incumbent, the race, and the front of cost against time."""

import math
from statistics import fmean

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.patches import Patch

from tuner.core.precision import rounded
from tuner.core.target import TIME_PARAMETER
from tuner.reporting import drawing
from tuner.reporting.comparison_charts import anytime_chart
from tuner.reporting.content import Block, Cell, Chart, Code, Section, Table, counted, number
from tuner.reporting.snapshot import Snapshot
from tuner.study.observation import Observation

RACE_ROWS = 60
RANKING_ROWS = 10


def search_section(snapshot: Snapshot) -> Section:
    blocks: list[Block] = [*_incumbent_chart(snapshot), _race_chart(snapshot)]
    if snapshot.validation is None:
        blocks += _training_anytime_chart(snapshot)
    return Section("The search", [*blocks, _ranking_table(snapshot)])


def _estimates(snapshot: Snapshot) -> dict[int, float]:
    return {number: s.cost for number, s in snapshot.standings.items() if math.isfinite(s.cost)}


def _incumbent_chart(snapshot: Snapshot) -> list[Chart]:
    estimates, total, winner = (
        _estimates(snapshot),
        len(snapshot.runs),
        snapshot.ranking[0].configuration.number,
    )
    if winner not in estimates:
        return []
    entered: dict[int, int] = {}
    for position, run in enumerate(snapshot.runs, 1):
        entered.setdefault(run.request.configuration, position)
    reigns = [
        (c.runs, estimates[c.configuration]) for c in snapshot.incumbents if c.configuration in estimates
    ]
    reigns.append((total, estimates[winner]))

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "y", estimates.values(), snapshot.measure.axis)
        x = [entered[number] for number in estimates]
        (dots,) = axes.plot(x, list(estimates.values()), **drawing.DOTS)
        (line,) = axes.step(*zip(*reigns, strict=True), where="post", **drawing.line_style(0))
        (star,) = axes.plot(total, estimates[winner], **drawing.WINNER)
        budget = max(snapshot.definition.budget.runs or 0, total)
        axes.set(xlabel="runs spent", xlim=(0, 1.03 * budget))
        drawing.legend(axes, [(line, "incumbent"), (dots, "new configuration"), (star, "winner")])

    caption = (
        "The incumbent is the configuration that led at the time. Each configuration stands at its latest "
        f"training estimate, so the line rises where the lead went to a lucky one. "
        f"{snapshot.measure.explanation}"
    )
    return [Chart("incumbent", "Incumbent against budget spent", caption, draw, 3.6)]


def race_matrix(snapshot: Snapshot, numbers: list[int]) -> np.ndarray:
    """Configurations by instances, in order of first use: the mean cost above the pair's best run.

    It is NaN where there was no run, and infinite where one failed.
    """
    best: dict[int, float] = {}
    columns: dict[int, int] = {}
    for run in snapshot.runs:
        columns.setdefault(run.request.instance, len(columns))
        if run.outcome.cost is not None:
            best[run.request.pair] = min(run.outcome.cost, best.get(run.request.pair, math.inf))
    rows = {number: row for row, number in enumerate(numbers)}
    cells: dict[tuple[int, int], list[float]] = {}
    for run in snapshot.runs:
        request, cost = run.request, run.outcome.cost
        if request.configuration in rows:
            above = math.inf if cost is None else cost - best[request.pair]
            cells.setdefault((rows[request.configuration], columns[request.instance]), []).append(above)
    matrix = np.full((len(numbers), len(columns)), np.nan)
    for cell, values in cells.items():
        matrix[cell] = fmean(values)
    return matrix


def _race_chart(snapshot: Snapshot) -> Chart:
    tried = dict.fromkeys([*snapshot.standings, *(run.request.configuration for run in snapshot.runs)])
    numbers = list(tried)[:RACE_ROWS]
    matrix = race_matrix(snapshot, numbers)
    finite, failed = matrix[np.isfinite(matrix)], np.isinf(matrix)

    def draw(axes: Axes) -> None:
        threshold, top = drawing.linear_threshold(finite), finite.max() or 1.0
        norm = SymLogNorm(threshold, vmin=0, vmax=top) if threshold else mpl.colors.Normalize(0, top)
        shades = mpl.colormaps["viridis"]
        pixels = shades(norm(np.where(np.isfinite(matrix), matrix, 0)))
        pixels[np.isnan(matrix)], pixels[failed] = (1, 1, 1, 1), mpl.colors.to_rgba(drawing.RED)
        extent = 0.5, matrix.shape[1] + 0.5, len(numbers) + 0.5, 0.5
        axes.imshow(pixels, aspect="auto", interpolation="none", extent=extent)
        bar = axes.figure.colorbar(mpl.cm.ScalarMappable(norm, shades), ax=axes, aspect=30)
        bar.set_label(f"{snapshot.measure.difference_axis} above the best run")
        drawing.plain_ticks(bar.ax.yaxis)
        bar.ax.grid(visible=False)
        axes.grid(visible=False)
        axes.locator_params(integer=True, min_n_ticks=1)
        ranks = sorted(
            {1, *range(10, len(numbers) + 1, 10)} if len(numbers) > 10 else range(1, len(numbers) + 1)
        )
        axes.set_yticks(ranks)
        axes.set(xlabel="training instances, in order of first use", ylabel="configurations, by rank")
        if failed.any():
            drawing.legend(axes, [(Patch(color=drawing.RED), "a run failed")])

    shown = (
        f"The best {len(numbers)} of {len(tried):,} configurations"
        if len(tried) > len(numbers)
        else "All configurations"
    )
    caption = (
        f"{shown}, with the winner on top. Dark is close to the best run on that instance and seed; white "
        f"was never run, because the race drops poor configurations early. {snapshot.measure.explanation}"
    )
    return Chart("race", "The race", caption, draw, 3.6)


def _training_anytime_chart(snapshot: Snapshot) -> list[Chart]:
    """Until there is a validation: the winner, and the starts that share some pairs with it, on those."""
    starts = [s.configuration.number for s in snapshot.ranking if s.configuration.origin == "start"]
    by_pair: dict[int, dict[int, Observation]] = {n: {} for n in [*list(snapshot.standings)[:1], *starts[:5]]}
    for run in snapshot.runs:
        request, outcome = run.request, run.outcome
        if request.configuration in by_pair:
            member = snapshot.definition.train[request.instance]
            by_pair[request.configuration][request.pair] = Observation(
                "",
                member.name,
                member.key,
                request.seed,
                outcome.cost,
                None,
                outcome.seconds,
                trace=outcome.trace,
            )
    shared, shown = set(by_pair[snapshot.ranking[0].configuration.number]), []
    for configuration, own in by_pair.items():
        if shared & own.keys():
            shared &= own.keys()
            shown.append(configuration)
    runs = {snapshot.name(n): [by_pair[n][pair] for pair in sorted(shared)] for n in shown}
    about = (
        f"From the {counted(len(shared), 'training run')} that each has made. {snapshot.measure.explanation}"
    )
    return anytime_chart(runs, snapshot.definition.limit.work is not None, about)


def _ranking_table(snapshot: Snapshot) -> Table:
    measure = snapshot.measure
    rows: list[list[Cell]] = [
        [rank, snapshot.name(s.configuration.number), measure.cell(s.cost), s.runs, s.failed or None]
        for rank, s in enumerate(snapshot.ranking, 1)
        if rank <= RANKING_ROWS or s.configuration.origin == "start"
    ]
    caption = (
        "The best configurations, and those that the study started from. One with too few runs to rule out "
        f"luck ranks below the proven ones, whatever its estimate, and one that failed where others "
        f"succeeded ranks behind both. {measure.explanation}"
    )
    header = ["Rank", "Configuration", f"Training {measure.axis}", "Runs", "Failed"]
    return Table("ranking", caption, header, rows).without_empty_columns()


def front_section(snapshot: Snapshot) -> Section:
    measure = snapshot.measure
    points = {
        n: (float(params[TIME_PARAMETER]), cost)
        for n, cost in _estimates(snapshot).items()
        if TIME_PARAMETER in (params := snapshot.configurations[n].params)
    }
    front = {s.configuration.number: points[s.configuration.number] for s in snapshot.front}
    seconds, costs = zip(*points.values(), strict=True)

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "y", costs, measure.axis)
        if min(seconds) > 0:
            drawing.log_scale(axes, min(seconds), max(seconds))
        (dots,) = axes.plot(seconds, costs, **drawing.DOTS)
        (line,) = axes.step(*zip(*front.values(), strict=True), "o", where="post", **drawing.line_style(0))
        for configuration, point in front.items():
            axes.annotate(f"#{configuration}", point, (0, -14), textcoords="offset points", ha="center")
        axes.margins(0.08, 0.12)
        axes.set_xlabel("time limit (seconds)")
        drawing.legend(axes, [(line, "Pareto front"), (dots, "all configurations")])

    caption = f"Training estimates. The front holds the proven best at each time limit. {measure.explanation}"
    rows: list[list[Cell]] = [
        [snapshot.name(n), number(limit), measure.cell(cost), snapshot.standings[n].runs]
        for n, (limit, cost) in front.items()
    ]
    quickest = min(limit for limit, _ in front.values())
    # Rounding must not take the limit below the point that it is to select.
    enough = rounded(quickest) if float(rounded(quickest)) >= quickest else rounded(quickest * 1.01)
    return Section(
        "Quality against time",
        [
            Chart("pareto-front", "Pareto front", caption, draw),
            Table(
                "pareto-front",
                caption,
                ["Configuration", "Seconds", f"Training {measure.axis}", "Runs"],
                rows,
            ),
            Code(
                "To export the best point within a time limit, here the quickest:",
                snapshot.command("export", "--max-seconds", enough, "-o", "quick.json"),
            ),
        ],
    )
