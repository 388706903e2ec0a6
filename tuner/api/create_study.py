"""Creates a study whose runs are made elsewhere."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from tuner.api.arguments import (
    Duration,
    Instances,
    SpaceLike,
    Start,
    attaching_hooks,
    naming_unknown_keywords,
)
from tuner.api.planning import create_or_resume, directory_for, plan_study
from tuner.api.settings import FIELDS, documenting_settings
from tuner.core.lock import sole_writer
from tuner.core.paths import PathLike
from tuner.study.layout import LOCK_FILE
from tuner.study.study import TURN_SECONDS, Study
from tuner.study.views import FinishedRun, Incumbent
from tuner.targets.external import EXTERNAL

if TYPE_CHECKING:
    import pandas as pd
    from optuna.samplers import BaseSampler


@naming_unknown_keywords
@documenting_settings
def create_study(
    *,
    space: SpaceLike,
    forbidden: str | Sequence[str] | None = None,
    starts: Start | Sequence[Start] | None = None,
    instances: Instances | None = None,
    runs: int | None = None,
    time_limit: Duration | None = None,
    work_limit: int | None = None,
    objective: Literal["final", "runtime"] | None = None,
    maximize: bool | None = None,
    penalty: float | None = None,
    failure_cost: float | None = None,
    deterministic: bool | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    name: str | None = None,
    out: PathLike | None = None,
    sampler: "str | BaseSampler | None" = None,
    capping: bool | None = None,
    patience: int | None = None,
    results: "PathLike | pd.DataFrame | None" = None,
    callbacks: Iterable[Callable[[Study, FinishedRun], object]] = (),
    on_incumbent: Callable[[Study, Incumbent], object] | None = None,
) -> Study:
    """Create a study that hands out runs with ``ask`` and takes their results with ``tell``.

    Repeating the call resumes it, and more ``runs`` extend it. ``Study(out)`` opens it in any process.

    Args:
        instances: A file, folder or glob, or a list of any values. All are for training.
        time_limit: The limit of each run, in seconds. It is handed out with the run.
        work_limit: The limit of each run in units of work, in place of a time limit.
        objective: Under "runtime", results are times, and one that reaches the limit is a timeout.
        capping: Under "runtime", hand out a lower limit with a run that could not win after it.
        jobs: About how many runs will be outstanding at a time (1).
        out: The study's directory (``runs/NAME``).
        callbacks: Each is called with the study and a ``FinishedRun`` when the returned study is told one.
        on_incumbent: Called with the study and each new ``Incumbent``.

    Returns:
        The study.

    Raises:
        InputError: If a setting is wrong, or ``out`` holds a different study.

    Example:
        >>> study = tuner.create_study(space=[tuner.Real("x", 0, 1)], runs=50)
        >>> while run := study.ask():
        ...     study.tell(run, (run.params["x"] - 0.3) ** 2)
    """
    given = {key: value for key, value in locals().items() if key in FIELDS and value is not None}
    attach = attaching_hooks(callbacks, on_incumbent, sampler)
    plan = plan_study(None, given | {"target": EXTERNAL})
    directory = directory_for(plan, out)
    with sole_writer(directory / LOCK_FILE, directory, patience=TURN_SECONDS):
        study = create_or_resume(plan, directory, allow_changed_target=False)
    attach(study)
    return study
