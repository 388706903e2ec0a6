"""The ``export`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options
from tuner.core.progress import notice


def export(
    directory: options.StudyDirectory,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="The file to write. Default: stdout.")
    ] = None,
    top: Annotated[int, typer.Option(metavar="K", help="Export the K best configurations.")] = 1,
    minimal: Annotated[
        bool, typer.Option("--minimal", help="Only the changes that ablate found to keep 90% of the gain.")
    ] = False,
    max_seconds: options.MaxSeconds = None,
    max_work: options.MaxWork = None,
    format: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="json, command (a command line), native (what the solver itself reads) or irace (a table).",
        ),
    ] = "json",
    instance: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="With --format command: a command to paste, that runs on FILE."),
    ] = None,
) -> None:
    """Export a study's best configuration.

    The JSON format holds the parameters and a record of how they were tuned. Pass that file to the --config
    of solve, run or select.

    Example: `dckp-tuner export sc --out sc.json`
    """
    from tuner.api.export import export as export_study

    text = export_study(
        directory,
        out,
        top=top,
        minimal=minimal,
        max_seconds=max_seconds,
        max_work=max_work,
        format=format.lower(),
        instance=instance,
    )
    if out is None:
        print(text, end="")
    else:
        notice(f"Wrote {out}")
    if format.lower() == "command" and "{instance}" in text:
        notice("For a command that can be pasted, add --instance FILE. It fills in the placeholders.")
