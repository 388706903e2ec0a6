"""Explains a study's winner by ablation."""

import os

from tuner.analysis.ablation import Ablation
from tuner.analysis.ablation_runs import ablate_winner
from tuner.study.study import Study, open_study

DEFAULT_SAMPLE = 24


def ablate(
    study: Study | str | os.PathLike[str],
    *,
    sample: int = DEFAULT_SAMPLE,
    seeds: int | None = None,
    max_seconds: float | None = None,
    max_work: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Ablation:
    """Find the fewest of the winner's changes from the default that keep 90% of its gain.

    Groups of parameters are reset to their defaults, so the runs grow with the number of changes that
    matter. Afterwards ``validate`` runs the minimal configuration too, and ``export`` can write it.
    Repeating the call resumes it.

    Args:
        study: A study or its directory.
        sample: How many training instances to use. The runs grow with it, and so does their precision.
        seeds: Runs per instance: by default one, or more if instances are few or the result is in doubt.
        max_seconds: Where time was an objective, take the best point of the front that is this quick.
        max_work: The same in units of work, if the work limit was tuned.
        jobs: The number of parallel runs; -1 is all cores. By default that of an active
            ``joblib.parallel_config``, whose backend is used too, or else the study's.
        scheduler: The address of a Dask scheduler, whose workers make the runs.

    Returns:
        The minimal configuration, and the steps from the default through it to the winner, with their gains.

    Raises:
        InputError: If the study has no winner yet, or cannot make runs.

    Example:
        >>> tuner.ablate("runs/SC").minimal.changes
    """
    return ablate_winner(
        open_study(study),
        sample=sample,
        seeds=seeds,
        max_seconds=max_seconds,
        max_work=max_work,
        jobs=jobs,
        scheduler=scheduler,
    )
