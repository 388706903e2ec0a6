"""Makes single runs in worker processes, for any number of threads."""

import os
import threading
from contextlib import ExitStack
from multiprocessing.util import Finalize
from typing import Any

from tuner.core.target import Job, Outcome
from tuner.execution.failures import FailureWatch, stop_if_fatal
from tuner.execution.pool import Pool, open_pool
from tuner.study.study import Study

_Worker = tuple[Pool, ExitStack]


class Runner:
    """Gives each calling thread a worker process, so that Optuna's ``n_jobs`` really runs in parallel.

    Workers are reused, and end with this object. A copy in another process starts its own.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._target = study.kind.target()
        self._lock, self._failures = threading.Lock(), FailureWatch()
        self._idle: list[_Worker] = []
        self._pid: int | None = None
        """The process that owns the idle workers."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Runner, (self._study,)

    def run(self, job: Job) -> Outcome:
        """Make a run and wait for it. Raise TunerError if the set-up is broken, or runs keep failing."""
        worker = pool, stack = self._take_worker()
        try:
            pool.submit(job)
            finished = pool.next_finished()
        except BaseException:
            stack.close()
            raise
        assert finished is not None
        with self._lock:
            self._idle.append(worker)
            stop_if_fatal(finished[1])
            self._failures.see(finished[1])
        return finished[1]

    def _take_worker(self) -> _Worker:
        with self._lock:
            if self._pid != os.getpid():  # after a fork, the workers are the parent's
                self._pid, self._idle = os.getpid(), []
                # Unlike weakref.finalize, this runs before multiprocessing waits for its children at exit.
                Finalize(self, _stop_workers, (self._idle,), exitpriority=10)
            if self._idle:
                return self._idle.pop()
        study, stack = self._study, ExitStack()
        members = {member.key: member for member in study.definition.train}

        def payload_of(key: str) -> Any:
            return study.payloads([members[key]])[key]

        pool = open_pool(self._target, payload_of, run_timeout=study.definition.timeout)
        return stack.enter_context(pool), stack


def _stop_workers(workers: list[_Worker]) -> None:
    while workers:
        workers.pop()[1].close()
