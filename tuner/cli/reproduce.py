"""The ``reproduce`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options
from tuner.core.errors import InputError
from tuner.core.progress import notice


def reproduce(
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    best_known: options.BestKnown = None,
    table: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="A table from 3 to 9. May be repeated. Default: all."),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Use a random sample of N instances per column.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For the sample and the runs.")] = 0,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The limit of each run. Table 4 keeps the paper's 60 s.")
    ] = 10.0,
    jobs: options.Jobs = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="Gets the runs and a Markdown file per table.")
    ] = Path("reproduction"),
) -> None:
    """Rebuild the paper's Tables 3 to 9 beside the published counts. Repeat the command to resume it."""
    paths = options.instance_paths(instances, more_instances)
    if not paths:
        raise InputError("Name the folder of the published instances with --instances.")
    with options.resumable():
        from tuner.dckp.paper import reproduction
        from tuner.dckp.paper.tables import TABLES

        for text in reproduction.reproduce(
            [paths] if isinstance(paths, str) else paths,
            out,
            tables=table or TABLES,
            best_known=best_known,
            sample=sample,
            seed=seed,
            time_limit=time_limit,
            jobs=jobs,
        ):
            print(text, flush=True)
    notice(f"{out} holds the tables and their runs.")
