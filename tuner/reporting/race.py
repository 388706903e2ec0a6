"""Reports how the search went: the incumbent's trajectory, the race, the ranking and capping."""

import math
from statistics import fmean

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm

from tuner.analysis.training_runs import capping_savings, current_runs, is_capped
from tuner.racing.interface import Standing
from tuner.reporting import drawing
from tuner.reporting.comparison_charts import anytime_chart
from tuner.reporting.content import Cell, Chart, Note, Section, Table, counted
from tuner.reporting.snapshot import Snapshot
from tuner.study.observation import Observation

CAPPED_COLOUR = "#d3d8de"
RACE_ROWS = 60
RANKING_ROWS = 10
CAPPED_ESTIMATES = "A capped run gives only a lower bound, so estimates use its expected full time."


def search_section(snapshot: Snapshot) -> Section:
    charts = [*_incumbent_chart(snapshot), _race_chart(snapshot)]
    if snapshot.validation is None:
        charts += _training_anytime_chart(snapshot)
    shared = [snapshot.measure.explanation, *[CAPPED_ESTIMATES] * any(s.capped for s in snapshot.ranking)]
    notes = [*_capping(snapshot), *_set_aside(snapshot), *(Note(text, shared=True) for text in shared)]
    return Section("The search", [*notes, *charts, _ranking_table(snapshot)])


def _incumbent_chart(snapshot: Snapshot) -> list[Chart]:
    estimates, total = snapshot.estimates, len(snapshot.runs)
    winner = snapshot.ranking[0].configuration.number
    if winner not in estimates:
        return []
    first_run: dict[int, int] = {}
    for position, run in enumerate(snapshot.runs, 1):
        first_run.setdefault(run.request.configuration, position)
    changes = [*((change.runs, change.configuration) for change in snapshot.incumbents), (total, winner)]
    trajectory = [(runs, estimates[number]) for runs, number in changes if number in estimates]

    def draw(axes: Axes) -> None:
        drawing.cost_scale(axes, "y", estimates.values(), snapshot.measure.axis)
        x = [first_run[number] for number in estimates]
        axes.plot(x, list(estimates.values()), label="new configuration", **drawing.DOTS)
        axes.step(*zip(*trajectory, strict=True), where="post", label="incumbent", **drawing.line_style(0))
        axes.plot(total, estimates[winner], **drawing.WINNER)
        budget = max(snapshot.definition.budget.runs or 0, total)
        axes.set(xlabel="runs spent", xlim=(0, 1.03 * budget))

    caption = (
        "The incumbent is the configuration that led at the time. Each configuration stands at its latest "
        f"training estimate, so the line can rise as well as fall. "
        f"{snapshot.measure.explanation}"
    )
    caption += f" {CAPPED_ESTIMATES}" * any(standing.capped for standing in snapshot.ranking)
    return [Chart("incumbent", "Incumbent against budget spent", caption, draw, 3.6)]


def race_matrix(snapshot: Snapshot, numbers: list[int]) -> np.ndarray:
    """Return a matrix of configurations by instances: the mean cost above the best run with that seed.

    Instances are in order of first use. A cell is NaN without a run, infinity if a run failed, and otherwise
    minus infinity if a run was capped.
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
        for cells, colour, meaning in marked:
            if cells.any():
                pixels[cells] = mpl.colors.to_rgba(colour)
                drawing.legend_swatch(axes, colour, meaning)
        extent = 0.5, matrix.shape[1] + 0.5, len(numbers) + 0.5, 0.5
        axes.imshow(pixels, aspect="auto", interpolation="none", extent=extent)
        bar = axes.figure.colorbar(mpl.cm.ScalarMappable(norm, shades), ax=axes, aspect=30)
        bar.set_label(f"{snapshot.measure.difference_axis} above the best run")
        drawing.plain_ticks(bar.ax.yaxis)
        bar.ax.grid(visible=False)
        axes.grid(visible=False)
        axes.locator_params(integer=True, min_n_ticks=1)
        step = 10 if len(numbers) > 10 else 1
        axes.set_yticks(sorted({1, *range(step, len(numbers) + 1, step)}))
        axes.set(xlabel="training instances, in order of first use", ylabel="configurations, by rank")

    shown = f"The best {len(numbers)} of {len(tried):,}" if len(tried) > len(numbers) else "All"
    caption = (
        f"{shown} configurations, the winner on top. Dark is close to the best run on that instance and "
        f"seed; white was never run, as the race drops poor ones early. {snapshot.measure.explanation}"
    )
    return Chart("race", "The race", caption, draw, 3.6)


def _training_anytime_chart(snapshot: Snapshot) -> list[Chart]:
    """Plot anytime curves of the winner and its baselines, on the training pairs that they all ran."""
    starts = [snapshot.standing_of(baseline.params) for baseline in snapshot.baselines]
    shown: dict[str, dict[int, Observation]] = {}
    shared = {run.request.pair for run in snapshot.runs}
    for standing in [snapshot.ranking[0], *filter(None, starts)][:6]:
        number = standing.configuration.number
        runs = [run for run in snapshot.runs if run.request.configuration == number and not is_capped(run)]
        by_pair = {run.request.pair: snapshot.observation(run) for run in runs}
        if shared & by_pair.keys():
            shared &= by_pair.keys()
            shown[snapshot.name(number)] = by_pair
    curves = {name: [by_pair[pair] for pair in sorted(shared)] for name, by_pair in shown.items()}
    about = f"From the {counted(len(shared), 'training run')} of each. {snapshot.measure.explanation}"
    return anytime_chart(curves, snapshot.definition.limit.work is not None, about)


def _ranking_table(snapshot: Snapshot) -> Table:
    measure, baselines = snapshot.measure, [baseline.params for baseline in snapshot.baselines]
    challenger = next((standing for standing in snapshot.ranking if standing.promising), None)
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
        if rank <= RANKING_ROWS or s is challenger or s.configuration.params in baselines
    ]
    caption = (
        "The highest-ranked configurations, and the baselines that tuning ran. The rank weighs the number of "
        "runs and any failures too, so a lower estimate need not rank higher. "
    )
    if any(row[4] for row in rows):
        caption += f"{CAPPED_ESTIMATES} "
    header = ["Rank", "Configuration", f"Training {measure.axis}", "Runs", "Capped", "Failed", "Remarks"]
    return Table("ranking", caption + measure.explanation, header, rows).without_empty_columns()


def _remarks(standing: Standing, rank: int) -> str | None:
    remarks = {
        "ruled out": standing.ruled_out,
        "unreliable": standing.unreliable,
        "ahead of the winner, but on too few runs": standing.promising,
        "ties with the winner": standing.ties_winner and rank > 1,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds) or None


def _set_aside(snapshot: Snapshot) -> list[Note]:
    """Count the configurations that the target ruled out, and those that failed unreliably."""
    ruled_out = {run.request.configuration for run in snapshot.runs if run.outcome.rejected}
    unreliable = {number for number, s in snapshot.standings.items() if s.unreliable} - ruled_out
    counts = {
        "Ruled out by the target, and never exported": ruled_out,
        "Unreliable, for failing where another succeeded": unreliable,
    }
    sentences = [f"{why}: {counted(len(which), 'configuration')}." for why, which in counts.items() if which]
    return [Note(" ".join(sentences))] if sentences else []


def _capping(snapshot: Snapshot) -> list[Note]:
    """Say how many runs adaptive capping stopped, and how much solver time that saved."""
    cutoff, text = snapshot.definition.cutoff, snapshot.measure.text
    if cutoff is None or not (snapshot.definition.capping or any(map(is_capped, snapshot.runs))):
        return []
    savings = capping_savings(snapshot.runs, cutoff)
    if not savings.capped:
        return [Note("Capping stopped no run, and so saved no solver time.")]
    saved = (
        f"saved an estimated {text(savings.estimated)} of" if savings.estimated > 0 else "probably saved no"
    )
    note = (
        f"Capping stopped {savings.capped:,} of {counted(len(snapshot.runs), 'run')} early, of which "
        f"{savings.repeated:,} had to be repeated. It {saved} solver time, and at most "
        f"{text(max(savings.at_most, 0))}; the study spent {text(savings.spent)}."
    )
    return [Note(note)]
