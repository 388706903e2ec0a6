"""Creates a study whose runs are made elsewhere."""

from collections.abc import Sequence
from typing import Literal

from tuner.api.arguments import Duration, Instances, SpaceLike, Start, naming_unknown_keywords
from tuner.api.planning import create_or_resume, directory_for, plan_study
from tuner.api.study import TURN_SECONDS, Study
from tuner.core.lock import sole_writer
from tuner.core.paths import PathLike
from tuner.study.layout import LOCK_FILE
from tuner.targets.external import EXTERNAL


@naming_unknown_keywords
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
) -> Study:
    """A study that hands out runs with ``ask`` and takes their results with ``tell``.

    Repeating the call resumes it, and more ``runs`` extend it. ``Study(out)`` opens it in any process.

    Args:
        space: The parameters, as for ``tune``.
        forbidden: Conditions that rule a configuration out.
        starts: Further starting configurations: tables of values, exports or studies.
        instances: A file, folder or glob, or a list of any values. All are for training.
        runs: The budget (500).
        time_limit: Of each run, in seconds. It is handed out with the run.
        work_limit: In place of a time limit, and likewise.
        objective: Under "runtime", results are times, and one that reaches the limit is a timeout.
        maximize: Seek the greatest value. Costs are then values with the sign changed.
        penalty: Under "runtime", a timeout costs this many times the limit (10).
        failure_cost: What a failed run costs. Without it, failing ranks behind never failing.
        deterministic: The cost does not depend on the seed, so no instance is run twice.
        seed: Seeds the search and the runs (0).
        jobs: About how many runs will be outstanding at a time (1).
        name: Of the study ("study").
        out: The study's directory (``runs/NAME``).
    """
    given = {key: value for key, value in locals().items() if key != "out" and value is not None}
    plan = plan_study(None, given | {"target": EXTERNAL})
    directory = directory_for(plan, out)
    with sole_writer(directory / LOCK_FILE, directory, patience=TURN_SECONDS):
        return create_or_resume(plan, directory, allow_changed_target=False)
