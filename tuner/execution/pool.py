"""Open a pool that makes runs: in worker processes on this machine, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec
from numbers import Integral
from typing import Any, Protocol

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome, Target
from tuner.execution.cache import CACHE_BYTES

MAX_JOBS = 1024
MAX_DEFAULT_JOBS = 8


def default_jobs() -> int:
    """Return the number of physical cores, up to 8. Runs that share a core get less done in their time."""
    import joblib

    return min(joblib.cpu_count(only_physical_cores=True), MAX_DEFAULT_JOBS)


def count_jobs(jobs: Any) -> int:
    """Return the number of workers that ``jobs`` asks for. As in joblib, -1 is all cores, -2 all but one.

    Raises:
        InputError: ``jobs`` is 0, above ``MAX_JOBS``, or not a whole number.
    """
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs == 0 or int(jobs) > MAX_JOBS:
        raise InputError(
            f"jobs: should be a whole number from 1 to {MAX_JOBS}, or -1 for all cores, not {jobs!r}."
        )
    if jobs < 0:
        import joblib

        return min(max(joblib.cpu_count() + 1 + int(jobs), 1), MAX_JOBS)
    return int(jobs)


class Pool(Protocol):
    """Makes runs in parallel, and returns exactly one outcome for each job, in order of completion."""

    @property
    def slots(self) -> int:
        """The number of unfinished jobs that keeps every worker busy. It changes as a cluster does."""

    def submit(self, job: Job) -> None:
        """Start a run, or queue it if every worker is busy."""

    def next_finished(self, timeout: float | None = None) -> tuple[Job, Outcome] | None:
        """Wait for a run to end and return its job and outcome, or None after ``timeout`` seconds.

        A failed run is an outcome like any other. A target that cannot be prepared raises InputError.
        """

    def close(self) -> None:
        """Kill the unfinished runs, and every process that they started."""


class _ExclusivePool:
    """Wraps a pool, so that two runs of the same configuration on the same instance never overlap."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._held: dict[tuple[int, str], deque[Job]] = {}
        """For each (configuration, instance) that is running, the further jobs that wait for it."""

    @property
    def slots(self) -> int:
        """Ask for one more job for each that is held back, so that no worker is left idle."""
        slots = self._pool.slots
        return slots + min(slots, sum(map(len, self._held.values())))

    def submit(self, job: Job) -> None:
        if (waiting := self._held.get((job.configuration, job.instance))) is not None:
            waiting.append(job)
        else:
            self._held[job.configuration, job.instance] = deque()
            self._pool.submit(job)

    def next_finished(self, timeout: float | None = None) -> tuple[Job, Outcome] | None:
        finished = self._pool.next_finished(timeout)
        if finished is not None:
            key = finished[0].configuration, finished[0].instance
            if self._held[key]:
                self._pool.submit(self._held[key].popleft())
            else:
                del self._held[key]
        return finished

    def close(self) -> None:
        self._pool.close()


@contextmanager
def open_pool(
    target: Target,
    payload_of: Callable[[str], Any],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    run_timeout: float | None = None,
    cache_bytes: int = CACHE_BYTES,
) -> Iterator[Pool]:
    """Open a pool for the duration of a ``with`` block. Worker processes start when they get a first run.

    Args:
        target: What the workers run. It is pickled once.
        payload_of: Returns the instance for a key. It is called only for instances that are not cached.
        jobs: The number of worker processes on this machine, as ``count_jobs`` reads it.
        scheduler: The address or scheduler file of a Dask cluster, whose workers are used instead.
        run_timeout: The seconds after which a run is killed. Starting a worker and loading an instance do
            not count.
        cache_bytes: The size of each cache of instances.

    Raises:
        InputError: An argument is out of range, the target cannot be pickled, or the cluster cannot be used.
    """
    from tuner.execution.local import LocalPool
    from tuner.execution.shipping import pack_target, pickled
    from tuner.execution.worker import Setup

    jobs = count_jobs(jobs)
    if run_timeout is not None and not run_timeout > 0:
        raise InputError(f"The run timeout must be positive, not {run_timeout}.")
    remote = scheduler is not None
    setup = Setup(pack_target(target, remote=remote), run_timeout, cache_bytes)

    def pickled_payload(key: str) -> bytes:
        return pickled(payload_of(key), "An instance", remote=remote)

    pool: Pool
    if scheduler is None:
        pool = LocalPool(setup, pickled_payload, jobs)
    else:
        _check_dask(scheduler)
        from tuner.execution.cluster import ClusterPool

        pool = ClusterPool(setup, pickled_payload, scheduler.strip())
    with closing(pool):
        yield _ExclusivePool(pool) if getattr(target, "exclusive_runs", False) else pool


def _check_dask(scheduler: str) -> None:
    if not scheduler.strip():
        raise InputError("The scheduler's address is empty. An address looks like tcp://HOST:8786.")
    if find_spec("distributed") is None:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'dckp-tuner[dask]'")
