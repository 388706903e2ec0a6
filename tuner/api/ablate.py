"""Explains a study's winner by ablation."""

import os

from tuner.analysis.ablation import Ablation, ablate_winner
from tuner.study.study import Study, open_study

DEFAULT_SAMPLE = 24


def ablate(
    study: Study | str | os.PathLike[str],
    *,
    sample: int = DEFAULT_SAMPLE,
    seeds: int | None = None,
    max_seconds: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Ablation:
    """Walk from the default to the tuned configuration, taking the most useful change first.

    Repeating the call resumes it.

    Args:
        study: A study or its directory.
        sample: Of so many training instances, a third orders the changes and the rest measures their gains.
        seeds: Runs per instance: by default one, or more if instances are few.
        max_seconds: Where time was an objective, take the best point of the front that is this quick.
        jobs: The number of parallel runs; -1 is all cores. By default that of an active
            ``joblib.parallel_config``, whose backend is used too, or else the study's.
        scheduler: The address of a Dask scheduler, whose workers make the runs.

    Returns:
        The steps from the default to the winner, each with its gain.

    Raises:
        InputError: If the study has no winner yet, or cannot make runs.

    Example:
        >>> tuner.ablate("runs/SC")
    """
    return ablate_winner(
        open_study(study), sample=sample, seeds=seeds, max_seconds=max_seconds, jobs=jobs, scheduler=scheduler
    )
