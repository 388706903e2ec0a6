"""The ``compare`` command."""

from typing import Annotated

import typer

from tuner.cli import options
from tuner.cli.display import results_text


def compare(
    sources: Annotated[
        list[str], typer.Argument(metavar="A B...", help="Study directories or exports of one target.")
    ],
    instances: options.Instances = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="STUDY", help="A study or study file that runs the target, for exports only."),
    ] = None,
    best_known: options.BestKnown = None,
    seeds: options.Seeds = 1,
    sample: options.Sample = None,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Test studies and exports against each other.

    Runs each on instances that none of them was tuned on, with new seeds and equal limits, and tests the
    first against the others. It uses the studies' held-out instances, unless you give --instances; put a
    pattern such as "data/*.lp" in quotes. Repeat the command to resume it.

    Example: `dckp-tuner compare sc last-year.json prove`
    """
    with options.resumable():
        from tuner.api.compare import compare as compare_sources
        from tuner.core.documents import to_json

        result = compare_sources(
            *sources,
            instances=options.instance_paths(instances, None),
            target=target,
            best_known=best_known or None,
            seeds=seeds,
            sample=sample,
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
        )
    print(to_json(result.summary()) if as_json else results_text(result, result.scoring) + "\n", end="")
