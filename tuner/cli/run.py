"""The ``run`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options
from tuner.cli.display import comparison_text
from tuner.cli.forwarding import as_keywords
from tuner.core.errors import InputError
from tuner.core.progress import notice


def run(
    configs: Annotated[
        list[str],
        typer.Option("--config", metavar="C", help="A preset, export, study or selector. May be repeated."),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="CSV", help="The results file to write.")],
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    family: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read only this family of the published instances.")
    ] = None,
    split: Annotated[
        str | None, typer.Option(metavar="SIDE", help="Use one side of the default split: train or held-out.")
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Use a fixed random sample of N instances per family.")
    ] = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    best_known: options.BestKnown = None,
    seeds: options.Seeds = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="The first seed; further runs count up.")] = 0,
    time_limit: options.TimeLimit = None,
    work_limit: options.WorkLimit = None,
    stages: options.Stages = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run configurations on instances and compare them.

    Every configuration runs on every instance, by default once and for 1 s. Each run becomes a row of the CSV
    file, with its solution. Runs that the file already holds are reused, so repeat the command to resume it.
    --config also takes the name of a shipped configuration, such as SC, or auto.

    Example: `dckp-tuner run --config default --config sc.json --instances data --out results.csv`
    """
    if not instances:
        raise InputError("No instances were given. Name a file or folder with --instances.")
    keywords = as_keywords(locals())
    with options.resumable():
        from tuner.analysis.comparison import compare, reference_name
        from tuner.dckp.batch import run_rows
        from tuner.dckp.objectives import GAP
        from tuner.dckp.results.rows import observations_of

        rows = run_rows(**keywords)
    observations = observations_of(rows)
    print(comparison_text(compare(observations), reference_name(observations), GAP))
    notice(f"{out} holds the {len(rows)} runs and their solutions.")
