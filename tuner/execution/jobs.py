"""Make a fixed list of runs, as validation, ablation and ``tuner.run`` do."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext

from tuner.core.progress import clock, show_progress
from tuner.core.target import Job, Limit, Outcome, Payloads, Target
from tuner.execution.failures import FailureWatch, stop_if_fatal
from tuner.execution.interrupts import stop_on_signals
from tuner.execution.pool import Pool, open_pool

SLOWEST_SECONDS_PER_WORK = 1e-4


def run_jobs(
    target: Target,
    todo: Sequence[Job],
    payloads: Payloads,
    keep: Callable[[Job, Outcome], None],
    *,
    jobs: int | None,
    default_jobs: int = 1,
    scheduler: str | None,
    timeout: float | None,
    succeeded_before: bool,
    pool: Pool | None = None,
) -> None:
    """Make the runs in ``todo`` with a progress bar, and call ``keep(job, outcome)`` as each one ends.

    The runs are made on the Dask ``scheduler`` if one is given, or else on the backend of an active
    ``joblib.parallel_config``, or else by our own workers on this machine.

    Args:
        target: What is run.
        todo: The runs to make.
        payloads: Their instances, by key.
        keep: Stores a finished run. It is called in the caller's thread.
        jobs: The number of parallel runs that the user asked for. If None, joblib's ``n_jobs`` is used.
        default_jobs: The number of our own workers if neither is set.
        scheduler: The address or scheduler file of a Dask cluster.
        timeout: The seconds after which a run is killed.
        succeeded_before: The target has made a successful run earlier, so more failures are tolerated.
        pool: An open pool of this target. If given, it makes the runs.

    Raises:
        TunerError: Every run failed, too many failed in a row, or the target reported a fatal error.
    """
    from tuner.execution.joblib_backend import run_on_backend

    watch, started = FailureWatch(succeeded_before), time.monotonic()
    with stop_on_signals(), ExitStack() as stack:
        if pool is None:
            pool = stack.enter_context(open_workers(target, payloads, jobs, default_jobs, scheduler, timeout))
        finished = (
            run_on_backend(target, todo, payloads, jobs, timeout)
            if pool is None
            else _run_in_pool(pool, todo)
        )
        stack.enter_context(closing(finished))
        update = stack.enter_context(show_progress())
        for done, (job, outcome) in enumerate(finished, 1):
            stop_if_fatal(outcome)
            keep(job, outcome)
            watch.see(outcome)
            if done == 1:  # leave the start-up of the workers out of the estimate
                started = time.monotonic() - outcome.seconds
            left = (time.monotonic() - started) / done * (len(todo) - done)
            update(done / len(todo), f"{done}/{len(todo)} runs, {clock(left)} left")
    watch.require_a_success()


def open_workers(
    target: Target,
    payloads: Payloads,
    jobs: int | None,
    default_jobs: int,
    scheduler: str | None,
    timeout: float | None,
) -> AbstractContextManager[Pool | None]:
    """Open the pool that ``run_jobs`` would use, or yield None if joblib's backend makes the runs."""
    from tuner.execution.joblib_backend import active_config

    backend, n_jobs = active_config()
    if backend is not None and scheduler is None:
        return nullcontext()
    workers = jobs or n_jobs or default_jobs
    return open_pool(target, payloads.__getitem__, jobs=workers, scheduler=scheduler, run_timeout=timeout)


def _run_in_pool(pool: Pool, todo: Sequence[Job]) -> Generator[tuple[Job, Outcome], None, None]:
    submitted = done = 0
    while done < len(todo):
        while submitted < len(todo) and submitted - done < pool.slots:
            pool.submit(todo[submitted])
            submitted += 1
        if finished := pool.next_finished(1.0):
            done += 1
            yield finished


def run_timeout(limit: Limit) -> float | None:
    """Return the seconds after which a run counts as hung: more than a busy machine could explain."""
    if limit.work is not None:
        return 60 + limit.work * SLOWEST_SECONDS_PER_WORK
    if limit.seconds is None:
        return None
    return (10 if limit.clock else 3) * limit.seconds + 10  # CPU time passes slowly on a busy machine
