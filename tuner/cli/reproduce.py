"""The ``reproduce`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options
from tuner.cli.forwarding import as_keywords
from tuner.core.errors import InputError
from tuner.core.progress import notice


def reproduce(
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    best_known: options.BestKnown = None,
    tables: Annotated[
        list[int] | None,
        typer.Option("--table", metavar="N", help="A table from 3 to 9. May be repeated. Default: all."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Use a random sample of N instances per column.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the sample and the runs.")] = 0,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The limit of each run. Table 4 keeps the paper's 60 s.")
    ] = 10.0,
    jobs: options.Jobs = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the tables and their runs.")
    ] = Path("reproduction"),
) -> None:
    """Reproduce Tables 3 to 9 of Alves and Hoshino's paper.

    Runs the paper's methods on the published instances, and writes each table as Markdown, with the published
    counts beside the new ones. Table 9 needs --best-known. Repeat the command to resume it.

    Example: `dckp-tuner reproduce --instances DCKP-instances --table 4`
    """
    if not instances:
        raise InputError("Name the folder of the published instances with --instances.")
    keywords = as_keywords(locals())
    with options.resumable():
        from tuner.dckp.paper import reproduction

        for text in reproduction.reproduce(**keywords):
            print(text, flush=True)
    notice(f"{out} holds the tables and their runs.")
