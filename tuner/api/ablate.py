"""Explains a study's winner by ablation."""

import os

from tuner.analysis.ablation import Ablation, ablate_winner
from tuner.api.study import Study, open_study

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

    Of ``sample`` training instances, a third orders the changes and the rest measures their gains.
    ``seeds`` is the number of runs per instance: by default one, or more if instances are few.
    ``max_seconds`` picks a point of the Pareto front, as in ``export``. Repeating the call resumes it.
    """
    return ablate_winner(
        open_study(study), sample=sample, seeds=seeds, max_seconds=max_seconds, jobs=jobs, scheduler=scheduler
    )
