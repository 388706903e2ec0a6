"""The ``validate`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options
from tuner.cli.display import results_text
from tuner.cli.forwarding import as_keywords
from tuner.cli.front import validated_front_text
from tuner.core.target import Limit


def validate(
    directory: options.StudyDirectory,
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    instance_list: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A text file that lists instances, one per line.")
    ] = None,
    training: Annotated[
        bool, typer.Option("--training", help="Run the training instances, which flatters the result.")
    ] = False,
    best_known: options.BestKnown = None,
    seeds: options.Seeds = 1,
    sample: options.Sample = None,
    time_limit: options.TimeLimit = None,
    max_seconds: options.MaxSeconds = None,
    max_work: options.MaxWork = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Test the tuned configuration on held-out instances.

    Runs it and its baselines, such as the default, with new seeds and equal limits, and says whether tuning
    helped. It uses the instances that the study held out, unless you give --instances or --instance-list.
    Repeat the command to resume it.

    Example: `dckp-tuner validate sc --seeds 3`
    """
    keywords = as_keywords(locals(), "directory", "as_json")
    with options.resumable():
        from tuner.api.validate import validate as validate_study
        from tuner.core.documents import to_json
        from tuner.study.study import open_study

        study = open_study(directory)
        result = validate_study(study, **keywords)
    if as_json:
        print(to_json(result.summary()), end="")
        return
    print(results_text(result, study.objective.under(Limit(result.time_limit, result.work_limit))))
    if result.front:
        print(f"\n{validated_front_text(result.front, result.side)}")
