"""A contest in tables and in sentences."""

from collections.abc import Sequence

from tuner.analysis.comparison import TESTS, Summary, siblings_sentence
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
    """The table of single instances comes last."""
    shown, crowded = contest.leading(MOST_LINES), len(contest.summaries) > MOST_LINES
    return [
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
    versus = other.versus
    assert versus is not None
    verdict = "not significant" if versus.result == "undecided" else f"significantly {versus.result}"
    return (
        f"Against {other.name}: better on {counted(versus.wins, 'instance')}, tied on {versus.ties}, "
        f"worse on {versus.losses}; in the mean, {verdict} (p = {versus.p_value:.2g})."
    )


def summary_table(contest: Contest, name: str = "comparison") -> Table:
    measure, summaries = contest.measure, contest.summaries
    tests = [summary.versus for summary in summaries]
    cost_is_gap = measure.in_percent and all(s.mean_cost == s.mean_gap_percent for s in summaries)
    columns: list[tuple[str, Sequence[Cell]]] = [("Configuration", [s.name for s in summaries])]
    if not cost_is_gap:
        columns.append((measure.mean_heading, [measure.cell(s.mean_cost) for s in summaries]))
    if measure.timed:
        columns += [
            ("Solved", [f"{s.solved} of {s.runs}" for s in summaries]),
            ("Speed-up", [number(v.speedup) if v else None for v in tests]),
            ("Its 95% interval", [interval_cell(v.speedup_interval) if v else None for v in tests]),
        ]
    if measure.reference:
        columns.append(("Mean gap (%)", [gap_cell(s.mean_gap_percent) for s in summaries]))
    if measure.reference and not measure.timed:
        columns.append(("95% interval", [interval_cell(s.gap_interval, GAP_FORMAT) for s in summaries]))
    columns += [
        ("Best-known hits", [s.best_known_hits for s in summaries]),
        ("Above the given value", [s.new_records or None for s in summaries]),
        ("Failed runs", [s.failed_runs or None for s in summaries]),
    ]
    if not measure.timed:
        lead = f"Lead of {shortened(contest.first.name, 20)}"
        columns += [
            ("Seconds", [number(s.mean_seconds, 2) for s in summaries]),
            (lead, [measure.cell(v.advantage) if v else None for v in tests]),
            ("Its 95% interval", [measure.span(v.advantage_interval) if v else None for v in tests]),
        ]
    columns += [
        ("W / T / L", [f"{v.wins} / {v.ties} / {v.losses}" if v else None for v in tests]),
        ("p", [p_cell(v.p_value) if v else None for v in tests]),
        ("Wilcoxon p", [p_cell(v.wilcoxon_p_value) if v else None for v in tests]),
    ]
    header, cells = zip(*columns, strict=True)
    return Table(
        name, _summary_caption(contest), header, list(zip(*cells, strict=True))
    ).without_empty_columns()


def _summary_caption(contest: Contest) -> str:
    measure, first = contest.measure, contest.first.name
    sentences = [f"Means over {counted(len(contest.instances), 'instance')}.", measure.explanation]
    if measure.timed and measure.reference:
        sentences.append(f"Gaps are to {measure.reference}.")
    if contest.first.best_known_hits is not None:
        sentences.append("Hits: instances on which some seed reached the best known value.")
    if any(summary.failed_runs for summary in contest.summaries):
        sentences.append(measure.objective.failure_rule)
    if len(contest.summaries) > 1:
        sentences += [
            f"Speed-up: the row's mean divided by that of {first}."
            if measure.timed
            else f"Lead: the row's {measure.noun} minus that of {first}.",
            f"W / T / L: instances on which {first} wins, ties and loses against the row.",
            TESTS,
        ]
    return " ".join(filter(None, [*sentences, siblings_sentence(contest.first)]))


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
    if any(summary.failed_runs for summary in contest.summaries):
        caption += f" {measure.objective.failure_rule}"
    header = ["Instance", "Items", "Density", *contest.costs]
    return Table("instances", caption, header, rows, "Show every instance").without_empty_columns()
