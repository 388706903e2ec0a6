"""The ``report`` command."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    source: Annotated[
        Path, typer.Argument(metavar="DIR|CSV", help="A study directory, or the results of `run`.")
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="By default DIR/report.html, or CSV with .html."),
    ] = None,
    tables: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write the tables as CSV, Markdown and LaTeX.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write the charts as SVG and PDF.")
    ] = None,
) -> None:
    """Write one HTML file that shows what tuning found, and why."""
    from tuner.api.report import report as write_report

    print(write_report(source, out, tables=tables, figures=figures))
