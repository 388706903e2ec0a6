"""How the search went: the incumbent, the race, the ranking, and what capping saved."""

import math
from statistics import fmean

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.patches import Patch

from tuner.analysis.training_runs import capping_savings, current_runs, is_capped
from tuner.racing.interface import Standing
from tuner.reporting import drawing
from tuner.reporting.comparison_charts import anytime_chart
from tuner.reporting.content import Block, Cell, Chart, Note, Section, Table, counted
from tuner.reporting.snapshot import Snapshot
from tuner.study.observation import Observation

CAPPED_COLOUR = "#d3d8de"
RACE_ROWS = 60
RANKING_ROWS = 10
CAPPED_ESTIMATES = "A capped run is a lower bound, and enters an estimate at the time expected beyond it."


def search_section(snapshot: Snapshot) -> Section:
    blocks: list[Block] = [
        *_capping(snapshot),
        *_set_aside(snapshot),
        *_incumbent_chart(snapshot),
        _race_chart(snapshot),
    ]
    if snapshot.validation is None:
        blocks += _training_anytime_chart(snapshot)
    return Section("The search", [*blocks, _ranking_table(snapshot)])


def _incumbent_chart(snapshot: Snapshot) -> list[Chart]:
    estimates, total, winner = (
        snapshot.estimates,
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
    caption += f" {CAPPED_ESTIMATES}" * any(standing.capped for standing in snapshot.ranking)
    return [Chart("incumbent", "Incumbent against budget spent", caption, draw, 3.6)]


def race_matrix(snapshot: Snapshot, numbers: list[int]) -> np.ndarray:
    """Configurations by instances, in order of first use: the mean cost above the pair's best run.

    It is NaN where there was no run, infinite where one failed, and else minus infinity where one was capped.
    """
    best: dict[int, float] = {}
    columns: dict[int, int] = {}
    for run in snapshot.runs:
        columns.setdefault(run.request.instance, len(columns))
        if run.outcome.cost is not None and not is_capped(run):
            best[run.request.pair] = min(run.outcome.cost, best.get(run.request.pair, math.inf))
    rows = {number: row for row, number in enumerate(numbers)}
    cells: dict[tuple[int, int], list[float]] = {}
    for run in current_runs(snapshot.runs):
        request, cost = run.request, run.outcome.cost
        if request.configuration in rows:
            above = math.inf if cost is None else -math.inf if is_capped(run) else cost - best[request.pair]
            cells.setdefault((rows[request.configuration], columns[request.instance]), []).append(above)
    matrix = np.full((len(numbers), len(columns)), np.nan)
    for cell, values in cells.items():
        matrix[cell] = math.inf if math.inf in values else fmean(values)
    return matrix


def _race_chart(snapshot: Snapshot) -> Chart:
    tried = dict.fromkeys([*snapshot.standings, *(run.request.configuration for run in snapshot.runs)])
    numbers = list(tried)[:RACE_ROWS]
    matrix = race_matrix(snapshot, numbers)
    finite = matrix[np.isfinite(matrix)]
    marked = (matrix == math.inf, drawing.RED, "a run failed"), (matrix == -math.inf, CAPPED_COLOUR, "capped")

    def draw(axes: Axes) -> None:
        threshold, top = drawing.linear_threshold(finite), finite.max(initial=0) or 1.0
        norm = SymLogNorm(threshold, vmin=0, vmax=top) if threshold else mpl.colors.Normalize(0, top)
        shades = mpl.colormaps["viridis"]
        pixels = shades(norm(np.where(np.isfinite(matrix), matrix, 0)))
        pixels[np.isnan(matrix)] = 1, 1, 1, 1
        for cells, colour, _ in marked:
            pixels[cells] = mpl.colors.to_rgba(colour)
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
        if entries := [(Patch(color=colour), name) for cells, colour, name in marked if cells.any()]:
            drawing.legend(axes, entries)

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
    """Until there is a validation: the winner, and the baselines that share some pairs with it, on those."""
    baselines = [baseline.params for baseline in snapshot.baselines]
    starts = [s.configuration.number for s in snapshot.ranking if s.configuration.params in baselines]
    by_pair: dict[int, dict[int, Observation]] = {n: {} for n in [*list(snapshot.standings)[:1], *starts[:5]]}
    for run in snapshot.runs:
        request, outcome = run.request, run.outcome
        if request.configuration in by_pair and not is_capped(run):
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
    measure, baselines = snapshot.measure, [baseline.params for baseline in snapshot.baselines]
    rows: list[list[Cell]] = [
        [
            rank,
            snapshot.name(s.configuration.number),
            measure.cell(s.cost) if math.isfinite(s.cost) else None,
            s.runs,
            s.capped or None,
            s.failed or None,
            _remarks(s, rank),
        ]
        for rank, s in enumerate(snapshot.ranking, 1)
        if rank <= RANKING_ROWS or s.promising or s.configuration.params in baselines
    ]
    caption = (
        "The best configurations, and the baselines. One with too few runs to rule out luck ranks below the "
        "proven ones, whatever its estimate, and one that failed where others succeeded ranks behind both. "
    )
    if any(row[4] for row in rows):
        caption += f"{CAPPED_ESTIMATES} "
    header = ["Rank", "Configuration", f"Training {measure.axis}", "Runs", "Capped", "Failed", "Remarks"]
    return Table("ranking", caption + measure.explanation, header, rows).without_empty_columns()


def _remarks(standing: Standing, rank: int) -> str | None:
    remarks = {
        "ruled out": standing.ruled_out,
        "unreliable": standing.unreliable,
        "would probably win with more budget": standing.promising,
        "ties with the winner": standing.ties_winner and rank > 1,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds) or None


def _set_aside(snapshot: Snapshot) -> list[Note]:
    ruled_out = {run.request.configuration for run in snapshot.runs if run.outcome.rejected}
    unreliable = {number for number, s in snapshot.standings.items() if s.unreliable} - ruled_out
    counts = {
        "Ruled out by the target, and never exported": ruled_out,
        "Unreliable, for failing where another succeeded": unreliable,
    }
    sentences = [f"{why}: {counted(len(which), 'configuration')}." for why, which in counts.items() if which]
    return [Note(" ".join(sentences))] if sentences else []


def _capping(snapshot: Snapshot) -> list[Note]:
    cutoff, text = snapshot.definition.cutoff, snapshot.measure.text
    if cutoff is None or not (snapshot.definition.capping or any(map(is_capped, snapshot.runs))):
        return []
    savings = capping_savings(snapshot.runs, cutoff)
    if not savings.capped:
        return [Note("Capping stopped no run, and so saved no solver time.")]
    saved = (
        f"saved an estimated {text(savings.estimated)} of solver time, and at most {text(savings.at_most)}"
    )
    if savings.estimated <= 0:
        saved = f"probably saved no solver time, and at most {text(max(savings.at_most, 0))}"
    return [
        Note(
            f"Capping stopped {savings.capped:,} of {counted(len(snapshot.runs), 'run')} early, of which "
            f"{savings.repeated:,} had to be made again. It {saved}; the study spent {text(savings.spent)}."
        )
    ]
