"""Validates a study's winner."""

import os
from typing import Any

from tuner.analysis.validation import Validation, validate_winner
from tuner.api.study import Study, open_study


def validate(
    study: Study | str | os.PathLike[str],
    *,
    instances: Any = None,
    best_known: str | os.PathLike[str] | None = None,
    seeds: int = 1,
    sample: int | None = None,
    time_limit: float | None = None,
    max_seconds: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Run the tuned configuration and its baselines on held-out instances, with fresh seeds and equal limits.

    ``instances`` replaces the study's held-out instances, and ``sample`` draws that many of them.
    ``max_seconds`` picks a point of the Pareto front, as in ``export``. Repeating the call resumes it.
    """
    return validate_winner(
        open_study(study),
        instances=instances,
        best_known=best_known,
        seeds=seeds,
        sample=sample,
        time_limit=time_limit,
        max_seconds=max_seconds,
        jobs=jobs,
        scheduler=scheduler,
    )
