"""The ``validate`` command."""

from tuner.cli import options
from tuner.cli.display import comparison_text


def validate(
    directory: options.StudyDirectory,
    more_instances: options.MoreInstances = None,
    instances: options.Instances = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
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
        from tuner.api.validate import validate as validate_study
        from tuner.core.documents import to_json

        result = validate_study(
            directory,
            instances=options.instance_paths(instances, more_instances),
            conflicts=conflicts,
            capacity=capacity,
            edges=edges,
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
    print(f"{result.configs[0].instances} held-out instances, fresh seeds ({seeds} each){limit}\n")
    print(f"{comparison_text(result.configs, result.reference)}\n\n{result.verdict}")
