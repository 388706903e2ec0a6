"""The ``run`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options
from tuner.cli.display import comparison_text
from tuner.core.errors import InputError
from tuner.core.progress import notice


def run(
    config: Annotated[
        list[str],
        typer.Option(
            metavar="C", help="A preset, shipped configuration, auto, export or study. May be repeated."
        ),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="CSV", help="Gets one row per run.")],
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    family: Annotated[
        str | None, typer.Option(metavar="NAME", help="From the published tree, take this family only.")
    ] = None,
    split: Annotated[
        str | None, typer.Option(metavar="SIDE", help="Only the train or held-out side of the default split.")
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Use a fixed random sample of N instances per family.")
    ] = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    best_known: options.BestKnown = None,
    seeds: options.Seeds = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="The first seed.")] = 0,
    time_limit: options.TimeLimit = None,
    work_limit: options.WorkLimit = None,
    stage: options.Stages = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run configurations on instances, by default for 1 s each. Repeat the command to resume it."""
    if not instances:
        raise InputError("Name the instances with --instances.")
    best_known = options.best_known_paths(best_known, more_instances)
    config = options.with_expansion("--config", config, more_instances)
    with options.resumable():
        from tuner.analysis.comparison import compare, reference_name
        from tuner.dckp.batch import run_rows
        from tuner.dckp.objectives import GAP
        from tuner.dckp.results.rows import observations_of

        rows = run_rows(
            config,
            options.instance_paths(instances, more_instances),
            conflicts=conflicts,
            capacity=capacity,
            edges=edges,
            best_known=best_known,
            seeds=seeds,
            seed=seed,
            time_limit=time_limit,
            work_limit=work_limit,
            family=family,
            split=split,
            sample=sample,
            stages=stage or (),
            jobs=jobs,
            scheduler=scheduler,
            out=out,
        )
    observations = observations_of(rows)
    print(comparison_text(compare(observations), reference_name(observations), GAP))
    notice(f"{out} holds the {len(rows)} runs and their solutions.")
