"""Returns a report's charts as matplotlib figures."""

from matplotlib.figure import Figure

from tuner.core.errors import InputError
from tuner.reporting.content import Report
from tuner.reporting.drawing import to_figure


def all_figures(report: Report) -> dict[str, Figure]:
    return {chart.name: to_figure(chart) for chart in report.charts()}


def figure_named(report: Report, name: str) -> Figure:
    """Return the chart with this name, title or parameter. Raises InputError if there is none."""
    charts = report.charts()
    for chart in charts:
        if name in (chart.name, chart.title, chart.title.removeprefix("Effect of ")):
            return to_figure(chart)
    known = ", ".join(chart.name for chart in charts) or "none yet"
    raise InputError(f"The report has no figure {name!r}. Its figures are: {known}.")
