"""The ``validate`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.cli import options
from tuner.cli.display import comparison_text
from tuner.core.target import Limit


def validate(
    directory: options.StudyDirectory,
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    instance_list: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A text file that names instances, one on a line.")
    ] = None,
    training: Annotated[
        bool, typer.Option("--training", help="Use training instances. The result is no held-out verdict.")
    ] = False,
    best_known: options.BestKnown = None,
    seeds: options.Seeds = 1,
    sample: options.Sample = None,
    time_limit: options.TimeLimit = None,
    max_seconds: options.MaxSeconds = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Compare the tuned configuration with its baselines on held-out instances."""
    best_known = options.best_known_paths(best_known, more_instances)
    with options.resumable():
        from tuner.api.study import open_study
        from tuner.api.validate import validate as validate_study
        from tuner.core.documents import to_json

        study = open_study(directory)
        result = validate_study(
            study,
            instances=options.instance_paths(instances, more_instances),
            conflicts=conflicts,
            capacity=capacity,
            edges=edges,
            instance_list=instance_list,
            training=training,
            best_known=best_known,
            seeds=seeds,
            sample=sample,
            time_limit=time_limit,
            max_seconds=max_seconds,
            jobs=jobs,
            scheduler=scheduler,
        )
    if as_json:
        print(to_json(result.summary()), end="")
        return
    limit = f", time limit {result.time_limit:g} s" if result.time_limit else ""
    limit += f", work limit {result.work_limit}" if result.work_limit else ""
    print(f"{result.configs[0].instances} {result.side} instances, fresh seeds ({seeds} each){limit}\n")
    timed = result.configs[0].solved is not None
    # A gap between times says nothing that the speed-up does not; one between solutions does.
    reference = result.reference if not timed or study.kind.reference(study.definition) else ""
    objective = study.objective.under(Limit(result.time_limit, result.work_limit))
    print(
        f"{comparison_text(result.labelled().configs, reference, objective, result.goal)}\n\n{result.verdict}"
    )
