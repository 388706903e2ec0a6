"""A contest in tables and in sentences."""

from tuner.analysis.comparison import SIGNIFICANCE, Summary
from tuner.reporting import comparison_charts as charts
from tuner.reporting.content import (
    Block,
    Cell,
    Note,
    Number,
    Table,
    counted,
    gap_cell,
    interval_cell,
    number,
    shortened,
)
from tuner.reporting.contest import Contest

TEST_EXPLANATION = (
    "p is the chance of so one-sided a record between equally good configurations; "
    f"below {SIGNIFICANCE} counts as significant."
)
MOST_LINES = 8
FEWEST_DECISIVE_INSTANCES = 6
"""With fewer, not even winning them all is significant."""


def comparison_blocks(contest: Contest) -> list[Block]:
    """The table of single instances comes last."""
    shown, crowded = contest.leading(MOST_LINES), len(contest.summaries) > MOST_LINES
    return [
        _summary_table(contest),
        *[Note(f"The charts compare the first {MOST_LINES} configurations only.")] * crowded,
        *charts.paired_chart(shown),
        *charts.profile_chart(shown),
        *charts.feature_chart(shown, "density", "density of conflicts"),
        *charts.feature_chart(shown, "size", "items"),
        *charts.anytime_chart(shown.runs, shown.counts_work, f"Gaps are to {shown.measure.reference}."),
        _instance_table(contest),
    ]


def record_sentence(other: Summary) -> str:
    versus = other.versus
    assert versus is not None
    verdict = "not significant" if versus.result == "undecided" else f"significantly {versus.result}"
    return (
        f"Against {other.name}: better on {counted(versus.wins, 'instance')}, tied on {versus.ties}, "
        f"worse on {versus.losses}; {verdict} (p = {versus.p_value:.2g})."
    )


def significance_sentence(instances: int) -> str:
    if instances < FEWEST_DECISIVE_INSTANCES:
        return f"With only {counted(instances, 'instance')}, no difference can be significant."
    return TEST_EXPLANATION


def _summary_table(contest: Contest) -> Table:
    measure, first = contest.measure, contest.first.name
    cost_is_gap = measure.in_percent and all(s.mean_cost == s.mean_gap_percent for s in contest.summaries)
    rows: list[list[Cell]] = []
    for summary in contest.summaries:
        versus, low_high = summary.versus, summary.gap_interval if measure.reference else None
        rows.append(
            [
                summary.name,
                None if cost_is_gap else measure.cell(summary.mean_cost),
                gap_cell(summary.mean_gap_percent) if measure.reference else None,
                interval_cell(low_high),
                summary.best_known_hits,
                summary.new_records or None,
                summary.failed_runs or None,
                number(summary.mean_seconds, 2),
                measure.cell(versus.advantage) if versus else None,
                interval_cell(versus.advantage_interval) if versus else None,
                f"{versus.wins} / {versus.ties} / {versus.losses}" if versus else None,
                Number(versus.p_value, f"{versus.p_value:.2g}") if versus else None,
            ]
        )
    header = ["Configuration", f"Mean {measure.axis}", "Mean gap (%)", "95% interval", "Best-known hits"]
    header += ["New records", "Failed runs", "Seconds", f"Lead of {shortened(first, 20)}"]
    header += ["Its 95% interval", "W / T / L", "p"]
    caption = f"Means over {counted(len(contest.instances), 'instance')}. {measure.explanation}"
    if contest.first.best_known_hits is not None:
        caption += " Hits: instances on which some seed reached the best known value."
    if any(summary.failed_runs for summary in contest.summaries):
        caption += f" {measure.objective.failure_rule}"
    if len(rows) > 1:
        caption += (
            f" Lead: the row's {measure.noun} minus that of {first}. W / T / L: instances on which {first} "
            "wins, ties and loses against the row. p: Wilcoxon signed-rank test, Holm-corrected."
        )
    return Table("comparison", caption, header, rows).without_empty_columns()


def _instance_table(contest: Contest) -> Table:
    measure = contest.measure
    rows: list[list[Cell]] = [
        [
            run.instance,
            run.size,
            number(run.density, 2),
            *(measure.cell(c.get(key)) for c in contest.costs.values()),
        ]
        for key, run in contest.instances.items()
    ]
    caption = f"The {measure.axis} on each instance, as the mean over its seeds. {measure.explanation}"
    header = ["Instance", "Items", "Density", *contest.costs]
    return Table("instances", caption, header, rows, "Show every instance").without_empty_columns()
