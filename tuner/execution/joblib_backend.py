"""Make a fixed list of runs on the backend of an active ``joblib.parallel_config``.

joblib decides where each run is made, and how many at a time. Its task hands the run to one of our worker
processes, as a Dask thread does, because joblib can neither end a single task nor survive its crash. So time
limits, memory limits and failures work as in the pools, and runs in threads do not share the GIL.
"""

import multiprocessing
import os
import threading
import uuid
import warnings
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import islice
from multiprocessing.util import Finalize
from typing import Any

import joblib
from joblib.parallel import BACKENDS, get_active_backend

from tuner.core.errors import InputError, TunerError
from tuner.core.forking import exit_with_parent
from tuner.core.target import Job, Outcome, Payloads, Target
from tuner.execution.cache import CACHE_BYTES
from tuner.execution.shipping import pack_target, pickled
from tuner.execution.worker import Setup, Workers

IDLE_SECONDS = 5.0
"""joblib does not tell its workers when a call is over, so each stops our processes after this idle time."""

_LOCAL_BACKENDS = "loky", "multiprocessing", "threading", "sequential"
_CHUNK_RUNS_PER_WORKER = 4


def active_config() -> tuple[Any, int | None]:
    """Return the backend and the ``n_jobs`` of the active ``joblib.parallel_config``; None where unset."""
    backend, n_jobs = get_active_backend(prefer=None, require=None)
    # If no backend is set, joblib creates a new default one each time that it is asked.
    return backend if backend is get_active_backend(prefer=None, require=None)[0] else None, n_jobs


def run_on_backend(
    target: Target, todo: Sequence[Job], payloads: Payloads, jobs: int | None, timeout: float | None
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yield each job with its outcome as it finishes. ``jobs`` replaces the configured ``n_jobs``.

    Raises:
        InputError: The target cannot be pickled or prepared.
        TunerError: The backend failed, for example because one of its workers was killed.
    """
    backend, _ = active_config()
    remote = not any(isinstance(backend, BACKENDS[name]) for name in _LOCAL_BACKENDS)
    setup = Setup(pack_target(target, remote=remote), timeout, CACHE_BYTES)
    call, coordinator = uuid.uuid4().hex, os.getpid()
    payload_of = lru_cache(1)(lambda key: pickled(payloads[key], "An instance", remote=remote))
    groups = _without_overlap(todo) if getattr(target, "exclusive_runs", False) else [todo]
    try:
        for group in groups:
            yield from _results(
                (
                    joblib.delayed(_run)(call, coordinator, setup, job, payload_of(job.instance))
                    for job in group
                ),
                jobs,
                streams=backend.supports_return_generator,
            )
    except InputError:
        raise
    except Exception as error:
        raise TunerError(
            f"joblib's {type(backend).__name__} failed. Repeat the call to resume, without "
            f"joblib.parallel_config if it fails again. The cause: {type(error).__name__}: {error}"
        ) from error
    finally:
        _shared.close(call)  # threads make their runs from this process


def _results(tasks: Iterator[Any], jobs: int | None, *, streams: bool) -> Iterator[Any]:
    """Yield the results of the tasks as early as the backend allows, so that an interruption loses few."""
    if not streams:  # it returns only whole lists, so give it short ones
        with joblib.Parallel(jobs, batch_size=1) as parallel:
            while chunk := list(islice(tasks, _CHUNK_RUNS_PER_WORKER * joblib.effective_n_jobs(jobs))):
                yield from parallel(chunk)
        return
    results = joblib.Parallel(jobs, batch_size=1, return_as="generator_unordered")(tasks)
    try:
        while result := next(results, None):
            yield result
    finally:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that tasks were cancelled
            results.close()


def _without_overlap(todo: Sequence[Job]) -> Iterable[Sequence[Job]]:
    """Split the jobs into groups that each have at most one run of a configuration on an instance."""
    seen: Counter[tuple[int, str]] = Counter()
    groups = defaultdict(list)
    for job in todo:
        seen[job.configuration, job.instance] += 1
        groups[seen[job.configuration, job.instance]].append(job)
    return groups.values()


def _run(call: str, coordinator: int, setup: Setup, job: Job, payload: bytes) -> tuple[Job, Outcome | None]:
    """Make one run: the task that joblib calls. There is no outcome only if the call has been abandoned."""
    _adapt_process(os.getpid(), coordinator)
    with _shared.workers(call, setup) as workers:
        return job, workers.run(job, payload)


@cache
def _adapt_process(pid: int, coordinator: int) -> None:
    """Let a joblib worker start processes, and make sure that they end. ``pid`` makes a fork do it again."""
    if multiprocessing.current_process().daemon:  # a daemon may not have children
        multiprocessing.current_process().daemon = False
    if os.getppid() == coordinator:  # loky's workers would outlive a coordinator that is killed
        exit_with_parent(coordinator)
    Finalize(None, _shared.close_all, exitpriority=0)  # or this process would wait for its children to exit


class _SharedWorkers:
    """The worker processes that the tasks in this process share, for each call of ``run_on_backend``."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._workers: dict[str, Workers] = {}
        self._running: Counter[str] = Counter()
        self._idle_timers: dict[str, threading.Timer] = {}

    @contextmanager
    def workers(self, call: str, setup: Setup) -> Iterator[Workers]:
        with self._lock:
            if call not in self._workers:
                self._workers[call] = Workers(setup)
            if timer := self._idle_timers.pop(call, None):
                timer.cancel()
            workers = self._workers[call]
            self._running[call] += 1
        try:
            yield workers
        finally:
            with self._lock:
                self._running -= Counter([call])
                if call in self._workers and not self._running[call]:
                    timer = self._idle_timers[call] = threading.Timer(IDLE_SECONDS, self._close_idle, [call])
                    timer.daemon = True
                    timer.start()

    def close(self, call: str) -> None:
        with self._lock:
            if timer := self._idle_timers.pop(call, None):
                timer.cancel()
            if workers := self._workers.pop(call, None):
                workers.close()

    def close_all(self) -> None:
        for call in list(self._workers):
            self.close(call)

    def _close_idle(self, call: str) -> None:
        with self._lock:
            if not self._running[call]:
                self.close(call)


_shared = _SharedWorkers()
