"""Validates a study's winner."""

import os
from typing import Any

from instances.best_known import Paths
from instances.options import Capacity
from tuner.analysis.validation import Validation, validate_winner
from tuner.api.study import Study, open_study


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

    ``instances`` replaces the study's held-out instances, and ``sample`` draws that many of them.
    ``instance_list`` is a text file that names them, one on a line. ``training`` runs the training instances,
    or allows them among those named; the result is labelled so, and is no held-out verdict.
    ``max_seconds`` picks a point of the Pareto front, as in ``export``. Repeating the call resumes it.
    ``conflicts``, ``capacity`` and ``edges`` are as in ``read_instance``. By default they are the study's.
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
