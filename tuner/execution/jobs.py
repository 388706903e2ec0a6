"""Make a fixed list of runs, as validation, ablation and ``tuner.run`` do."""

import time
from collections.abc import Callable, Sequence

from tuner.core.progress import clock, show_progress
from tuner.core.target import Job, Limit, Outcome, Payloads, Target
from tuner.execution.failures import FailureWatch, stop_if_fatal
from tuner.execution.interrupts import stop_on_signals
from tuner.execution.pool import open_pool

SLOWEST_SECONDS_PER_WORK = 1e-4


def run_jobs(
    target: Target,
    todo: Sequence[Job],
    payloads: Payloads,
    keep: Callable[[Job, Outcome], None],
    *,
    jobs: int,
    scheduler: str | None,
    timeout: float | None,
    succeeded_before: bool,
) -> None:
    """Make the runs in ``todo`` with a progress bar, and call ``keep(job, outcome)`` as each one ends.

    ``succeeded_before`` says whether the target has made a successful run earlier, so that more failures in
    a row are tolerated.

    Raises:
        TunerError: Every run failed, too many failed in a row, or the target reported a fatal error.
    """
    watch, started, submitted, done = FailureWatch(succeeded_before), time.monotonic(), 0, 0
    with (
        stop_on_signals(),
        open_pool(target, payloads.__getitem__, jobs=jobs, scheduler=scheduler, run_timeout=timeout) as pool,
        show_progress() as update,
    ):
        while done < len(todo):
            while submitted < len(todo) and submitted - done < pool.slots:
                pool.submit(todo[submitted])
                submitted += 1
            if (finished := pool.next_finished(1.0)) is None:
                continue
            stop_if_fatal(finished[1])
            keep(*finished)
            watch.see(finished[1])
            done += 1
            if done == 1:  # leave the start-up of the workers out of the estimate
                started = time.monotonic() - finished[1].seconds
            left = (time.monotonic() - started) / done * (len(todo) - done)
            update(done / len(todo), f"{done}/{len(todo)} runs, {clock(left)} left")
    watch.require_a_success()


def run_timeout(limit: Limit) -> float | None:
    """Return the seconds after which a run counts as hung: more than a busy machine could explain."""
    if limit.work is not None:
        return 60 + limit.work * SLOWEST_SECONDS_PER_WORK
    if limit.seconds is None:
        return None
    return (10 if limit.clock else 3) * limit.seconds + 10  # CPU time passes slowly on a busy machine
