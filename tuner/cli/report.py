"""The ``report`` command."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    source: Annotated[
        Path, typer.Argument(metavar="DIR|CSV", help="A study, an experiment, or a CSV file written by run.")
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="Default: DIR/report.html, or beside the CSV file."),
    ] = None,
    tables: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write the tables as CSV, Markdown and LaTeX.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write the charts as SVG and PDF.")
    ] = None,
) -> None:
    """Write an HTML report on a study, an experiment or the results of run.

    The report is one self-contained file, whose path is printed. Run validate and ablate first to include
    their results.

    Example: `dckp-tuner report sc`
    """
    from tuner.api.report import report as write_report

    print(write_report(source, out, tables=tables, figures=figures))
