"""Results as plain text for the terminal."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tuner.core.target import TIME_PARAMETER

if TYPE_CHECKING:
    from tuner.analysis.comparison import Summary
    from tuner.study.bound import Status


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The first column flush left, the others right. Columns that are empty throughout are left out."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]).rstrip()
        for cells in zip(*columns, strict=True)
    ]
    return "\n".join(lines)


def number(value: float | None, template: str = ".4g") -> str:
    return "" if value is None else format(value, template)


def params_text(params: Mapping[str, Any]) -> str:
    words = (
        f"{name}={number(value) if isinstance(value, float) else value}" for name, value in params.items()
    )
    lines = textwrap.wrap("  ".join(words), 100, break_on_hyphens=False, break_long_words=False)
    return "\n".join(f"  {line}" for line in lines)


def status_text(status: "Status") -> str:
    from tuner.core.progress import clock
    from tuner.study.definition import Budget

    budget = Budget.model_validate(status.budget)
    lines = [
        f"Study {status.name}: {status.state} after {clock(status.elapsed_seconds)}",
        f"{status.runs} runs ({status.failed_runs} failed), {status.trials} configurations, budget {budget}",
    ]
    if status.first_error:
        lines.append(f"First error: {status.first_error.strip()}")
    if best := status.incumbent:
        lines.append(
            f"Incumbent: #{best['configuration']}, with an estimated training cost of {number(best['cost'])} "
            f"from {best['runs']} runs ({status.cost_name})"
        )
        lines.append(params_text(best["params"]))
    if status.front:
        rows = [
            [f"#{p['configuration']}", number(p["params"][TIME_PARAMETER]), number(p["cost"]), str(p["runs"])]
            for p in status.front
        ]
        lines += [
            "Pareto front; export a point with --max-seconds:",
            table(["", "seconds", "cost", "runs"], rows),
        ]
    return "\n".join(lines)


def comparison_text(summaries: Sequence["Summary"], reference: str) -> str:
    with_cost = any(s.mean_cost != s.mean_gap_percent for s in summaries)
    header = ["configuration", "mean cost", "mean gap %", "95% interval", "best known", "failed", "seconds"]
    rows = [
        [
            s.name,
            number(s.mean_cost, ".6g") if with_cost else "",
            number(s.mean_gap_percent, ".4f"),
            "{:.4f} to {:.4f}".format(*s.gap_interval) if s.gap_interval else "",
            "" if s.best_known_hits is None else f"{s.best_known_hits}/{s.instances}",
            str(s.failed_runs or ""),
            number(s.mean_seconds, ".2f"),
            f"{s.versus.wins}/{s.versus.ties}/{s.versus.losses}" if s.versus else "",
            number(s.versus.p_value, ".2g") if s.versus else "",
        ]
        for s in summaries
    ]
    lines = [table([*header, "W/T/L", "p"], rows), "", f"Gaps are to {reference}."]
    if len(summaries) > 1:
        lines.append(
            f"W/T/L: instances on which {summaries[0].name} wins, ties and loses against the row. "
            "p: Wilcoxon signed-rank test, Holm-corrected."
        )
    lines += [
        f"New records: {s.name} beat the best known on {s.new_records}." for s in summaries if s.new_records
    ]
    return "\n".join(lines)
