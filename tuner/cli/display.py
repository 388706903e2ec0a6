"""Results as plain text for the terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tuner.core.precision import column_format, interval_text, p_text

if TYPE_CHECKING:
    from tuner.analysis.comparison import Summary
    from tuner.analysis.results import ComparedRuns
    from tuner.study.objective import Objective


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table, with the first column flush left. Columns that are empty throughout are left out."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]).rstrip()
        for cells in zip(*columns, strict=True)
    ]
    return "\n".join(lines)


def number(value: float | None, template: str = ".4g") -> str:
    return "" if value is None else format(value, template)


def column(values: Sequence[float | None], digits: int = 4) -> list[str]:
    template = column_format([value for value in values if value is not None], digits)
    return [number(value, template) for value in values]


def intervals(column: Sequence[tuple[float, float] | None], digits: int = 3) -> list[str]:
    template = column_format([end for interval in column for end in interval or ()], digits)
    return [interval_text(interval, template) if interval else "" for interval in column]


def results_text(result: "ComparedRuns", objective: "Objective") -> str:
    """Lay out the result of ``validate`` or ``compare``: what was run, the table, and the verdict."""
    summaries, side = result.shown()
    first = summaries[0]
    limit = f", time limit {result.time_limit:g} s" if result.time_limit else ""
    limit += f", work limit {result.work_limit}" if result.work_limit else ""
    scope = f"{first.instances} {side} instance{'s' * (first.instances != 1)}"
    scope += f", fresh seeds ({result.seeds} each){limit}"
    # Under a time objective, show gaps only if they measure solutions: the speed-up covers the times.
    gaps_are_of_times = first.solved is not None and result.observations[0].size is None
    text = comparison_text(summaries, "" if gaps_are_of_times else result.reference, objective, result.goal)
    return f"{scope}\n\n{text}\n\n{result.verdict}"


def comparison_text(
    summaries: Sequence["Summary"], reference: str, objective: "Objective", goal: str = ""
) -> str:
    """Lay out a comparison of configurations with its notes. Without a ``reference``, gaps are not shown."""
    return "\n".join(
        [
            _comparison_table(summaries, bool(reference)),
            "",
            *_comparison_notes(summaries, reference, objective, goal),
        ]
    )


def _comparison_table(summaries: Sequence["Summary"], with_gap: bool) -> str:
    summaries = sorted(summaries, key=lambda summary: summary.outside_space)
    timed, tests = summaries[0].solved is not None, [s.versus for s in summaries]
    with_cost = any(s.mean_cost != s.mean_gap_percent for s in summaries)
    mean_name = "penalised mean" if timed else "mean cost"
    mean_name = "geometric mean" if summaries[0].mean == "geometric" else mean_name
    columns = {
        "configuration": [s.name for s in summaries],
        mean_name: column([s.mean_cost for s in summaries], 3 if timed else 6) * with_cost,
        "solved": [f"{s.solved}/{s.runs}" for s in summaries] * timed,
        "speed-up": column([v.speedup if v else None for v in tests], 3),
        "its 95% interval": [
            interval_text(v.speedup_interval, no_effect=1) if v and v.speedup_interval else "" for v in tests
        ],
        "geometric": column([v.geometric_speedup if v else None for v in tests], 3),
        "mean gap %": [number(s.mean_gap_percent, ".4f") for s in summaries] * with_gap,
        "95% interval": [
            "{:.4f} to {:.4f}".format(*s.gap_interval) if s.gap_interval and not timed else ""
            for s in summaries
        ],
        "best known": [
            "" if s.best_known_hits is None else f"{s.best_known_hits}/{s.instances}" for s in summaries
        ],
        "failed": [str(s.failed_runs or "") for s in summaries],
        "seconds": [number(s.mean_seconds, ".2f") for s in summaries] * (not timed),
        "W/T/L": [f"{v.wins}/{v.ties}/{v.losses}" if v else "" for v in tests],
        "p": [p_text(v.p_value) if v else "" for v in tests],
        "Wilcoxon p": [p_text(v.wilcoxon_p_value) if v else "" for v in tests],
    }
    shown = {name: cells for name, cells in columns.items() if cells}
    lines = table(list(shown), list(zip(*shown.values(), strict=True))).split("\n")
    if outside := sum(summary.outside_space for summary in summaries):
        lines.insert(-outside, "Outside the space that was searched:")
    return "\n".join(lines)


def _comparison_notes(
    summaries: Sequence["Summary"], reference: str, objective: "Objective", goal: str
) -> list[str]:
    from tuner.analysis.comparison import GEOMETRIC_MEAN, TESTS, siblings_sentence

    first = summaries[0]
    notes = [f"Gaps are to {reference}."] * bool(reference)
    if first.solved is not None:
        notes.append(
            GEOMETRIC_MEAN if first.mean == "geometric" else f"The mean is of {objective.cost_name(goal)}."
        )
        notes.append(f"Speed-up: the row's mean, divided by that of {first.name}.")
        notes.append("Geometric: the geometric mean of the speed-ups on the single instances.")
    if len(summaries) > 1:
        counted = "seeds" if first.units > first.instances else "instances"
        notes += [f"W/T/L: {counted} on which {first.name} wins, ties and loses against the row.", TESTS]
    notes += [siblings_sentence(first), objective.failure_rule * any(s.failed_runs for s in summaries)]
    notes += [f"{s.name} was above the given value on {s.new_records}." for s in summaries if s.new_records]
    return [note for note in notes if note]
