"""Presents a comparison of configurations in tables and sentences."""

from tuner.analysis.comparison import GEOMETRIC_MEAN, INTERVALS, TESTS, Summary, siblings_sentence
from tuner.analysis.inference import SIGNIFICANCE
from tuner.reporting import comparison_charts as charts
from tuner.reporting.content import (
    GAP_FORMAT,
    Block,
    Cell,
    Note,
    Table,
    counted,
    gap_cell,
    interval_cell,
    number,
    p_cell,
    shortened,
)
from tuner.reporting.contest import Contest
from tuner.reporting.performance_profile import profile_chart
from tuner.reporting.time_charts import time_charts

TEST_EXPLANATION = (
    "p is the chance of so large a difference in means between equally good configurations; "
    f"below {SIGNIFICANCE} counts as significant."
)
MOST_LINES = 8


def comparison_blocks(contest: Contest) -> list[Block]:
    """Return what a cost is, the summary table, the charts and, last, the table of single instances."""
    shown, crowded = contest.leading(MOST_LINES), len(contest.summaries) > MOST_LINES
    return [
        Note(contest.measure.explanation, shared=True),
        summary_table(contest),
        *[Note(f"The charts compare the first {MOST_LINES} configurations only.")] * crowded,
        *(time_charts(shown) if contest.measure.timed else charts.paired_chart(shown)),
        *profile_chart(shown),
        *charts.feature_chart(shown, "density", "density of conflicts"),
        *charts.feature_chart(shown, "size", "items"),
        *charts.anytime_chart(shown.runs, shown.counts_work, f"Gaps are to {shown.measure.reference}."),
        _instance_table(contest),
    ]


def record_sentence(other: Summary) -> str:
    """Describe the first configuration's wins, ties, losses and p-value against ``other``."""
    versus = other.versus
    assert versus is not None
    verdict = "not significant" if versus.result == "undecided" else f"significantly {versus.result}"
    return (
        f"Against {other.name}: better on {counted(versus.wins, _counted_noun(other))}, "
        f"tied on {versus.ties}, worse on {versus.losses}; in the mean, {verdict} (p = {versus.p_value:.2g})."
    )


def _counted_noun(summary: Summary) -> str:
    return "seed" if summary.units > summary.instances else "instance"


def summary_table(contest: Contest, name: str = "comparison") -> Table:
    """Return the table with one row per configuration: its means, and its test against the first."""
    measure = contest.measure
    cost_is_gap = measure.in_percent and all(s.mean_cost == s.mean_gap_percent for s in contest.summaries)

    def row(summary: Summary) -> dict[str, Cell]:
        versus, cells = summary.versus, dict[str, Cell](Configuration=summary.name)
        cells["Search space"] = "outside" if summary.outside_space else None
        if not cost_is_gap:
            cells[measure.mean_heading] = measure.cell(summary.mean_cost)
        if measure.timed:
            cells["Solved"] = f"{summary.solved} of {summary.runs}"
            cells["Speed-up"] = number(versus.speedup) if versus else None
            cells["Its 95% interval"] = (
                interval_cell(versus.speedup_interval, no_effect=1) if versus else None
            )
            cells["Geometric speed-up"] = number(versus.geometric_speedup) if versus else None
        if measure.reference:
            cells["Mean gap (%)"] = gap_cell(summary.mean_gap_percent)
            cells["95% interval"] = None if measure.timed else interval_cell(summary.gap_interval, GAP_FORMAT)
        cells["Best-known hits"] = summary.best_known_hits
        cells["Above the given value"] = summary.new_records or None
        cells["Failed runs"] = summary.failed_runs or None
        cells["Seconds"] = None if measure.timed else number(summary.mean_seconds, 2)
        if versus and not measure.timed:
            cells[f"Lead of {shortened(contest.first.name, 20)}"] = measure.cell(versus.advantage)
            cells["Its 95% interval"] = measure.span(versus.advantage_interval)
        if versus:
            cells["W / T / L"] = f"{versus.wins} / {versus.ties} / {versus.losses}"
            cells |= {"p": p_cell(versus.p_value), "Wilcoxon p": p_cell(versus.wilcoxon_p_value)}
        return cells

    inside_first = sorted(contest.summaries, key=lambda summary: summary.outside_space)
    return Table.of(name, _summary_caption(contest), map(row, inside_first))


def _summary_caption(contest: Contest) -> str:
    measure, first = contest.measure, contest.first.name
    sentences = [f"Means over {counted(len(contest.instances), 'instance')}."]
    sentences.append(GEOMETRIC_MEAN if measure.geometric else measure.explanation)
    if measure.timed and measure.reference:
        sentences.append(f"Gaps are to {measure.reference}.")
    if contest.first.best_known_hits is not None:
        sentences.append("Hits: instances on which some seed reached the best known value.")
    if any(summary.failed_runs for summary in contest.summaries):
        sentences.append(measure.objective.failure_rule)
    if len(contest.summaries) > 1:
        sentences += [
            f"Speed-up: the row's mean divided by that of {first}; beside it, the geometric mean of the "
            "speed-ups on the single instances."
            if measure.timed
            else f"Lead: the row's {measure.noun} minus that of {first}.",
            f"W / T / L: {_counted_noun(contest.first)}s that {first} wins, ties and loses against the row.",
            TESTS,
            INTERVALS,
        ]
    if any(summary.outside_space for summary in contest.summaries):
        sentences.append(
            "Tuning could not have found the rows outside the search space, so it is not judged by them."
        )
    return " ".join(filter(None, [*sentences, siblings_sentence(contest.first)]))


def _instance_table(contest: Contest) -> Table:
    measure = contest.measure
    rows: list[list[Cell]] = []
    for key, run in contest.instances.items():
        costs = [measure.cell(by_instance.get(key)) for by_instance in contest.costs.values()]
        rows.append([run.instance, run.size, number(run.density, 2), *costs])
    caption = f"The {measure.axis} on each instance, as the mean over its seeds. {measure.explanation}"
    if any(summary.failed_runs for summary in contest.summaries):
        caption += f" {measure.objective.failure_rule}"
    header = ["Instance", "Items", "Density", *contest.costs]
    return Table("instances", caption, header, rows, "Show every instance").without_empty_columns()
