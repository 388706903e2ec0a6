"""Validates a study's winner."""

import os
from typing import Any

from instances.options import Capacity
from tuner.analysis.validation import Validation, validate_winner
from tuner.api.study import Study, open_study
from tuner.core.paths import Paths


def validate(
    study: Study | str | os.PathLike[str],
    *,
    instances: Any = None,
    conflicts: str | os.PathLike[str] | None = None,
    capacity: Capacity | None = None,
    edges: str | None = None,
    best_known: Paths | None = None,
    instance_list: str | os.PathLike[str] | None = None,
    training: bool = False,
    seeds: int = 1,
    sample: int | None = None,
    time_limit: float | None = None,
    max_seconds: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Run the tuned configuration and its baselines on held-out instances, with fresh seeds and equal limits.

    Repeating the call resumes it.

    Args:
        study: A study or its directory.
        instances: Others, in place of the study's held-out instances.
        conflicts: As in ``read_instance``. By default the study's.
        capacity: Likewise.
        edges: Likewise.
        best_known: CSV files of best-known values, to measure gaps by.
        instance_list: A text file that names the instances, one on a line.
        training: Run the training instances, or allow them among those named. The result is labelled so,
            and is no held-out verdict.
        seeds: Runs per configuration and instance.
        sample: Draw so many of the instances.
        time_limit: Of each run, in place of the study's limit.
        max_seconds: Where time was an objective, take the best point of the front that is this quick.
        jobs: Runs made at the same time. By default the study's.
        scheduler: The address of a Dask scheduler, whose workers make the runs.
    """
    reading = {"conflicts": conflicts, "capacity": capacity, "edges": edges}
    return validate_winner(
        open_study(study),
        instances=instances,
        reading={name: value for name, value in reading.items() if value is not None},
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
