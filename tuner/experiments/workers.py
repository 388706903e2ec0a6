"""Lets the studies and re-runs of an experiment share one pool, so that its workers start only once."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from tuner.core.target import Job, Outcome, Payloads, Target
from tuner.execution.pool import Pool, open_pool
from tuner.execution.shipping import pickled
from tuner.study.study import Study

QUEUED_RUNS = 1
"""A run of another study waits for the next free worker, which so has work while a racer is thinking."""


@dataclass(frozen=True)
class WorkerNeeds:
    """What a study asks of its workers. Studies with equal needs can share them."""

    target: Target = field(compare=False)
    pickled_target: bytes
    jobs: int
    timeout: float | None

    @classmethod
    def of(cls, study: Study) -> "WorkerNeeds":
        target, definition = study.kind.target(), study.definition
        return cls(target, pickled(target, "The target"), definition.jobs, definition.timeout)


class SharedWorkers:
    """One pool at a time, which hands each finished run back to the ``Lease`` that submitted it."""

    def __init__(self, scheduler: str | None) -> None:
        self.scheduler = scheduler
        self._needs: WorkerNeeds | None = None
        self._closing = ExitStack()
        self._pool: Pool
        self._payloads: dict[str, Any] = {}
        self._running: dict[int, tuple[Lease, Job]] = {}
        """By the id of the job in the pool: who waits for it, and the job as they submitted it."""

    def serve(self, needs: WorkerNeeds) -> None:
        """Open a pool for these needs, unless the open one meets them."""
        if needs != self._needs:
            self.close()
            self._pool = self._closing.enter_context(
                open_pool(
                    needs.target,
                    self._payloads.__getitem__,
                    jobs=needs.jobs,
                    scheduler=self.scheduler,
                    run_timeout=needs.timeout,
                )
            )
            self._needs = needs

    def close(self) -> None:
        """Kill the unfinished runs and the workers. ``serve`` starts new ones."""
        self._needs = None
        self._running.clear()
        self._payloads.clear()
        self._closing.close()

    @property
    def slots(self) -> int:
        return self._pool.slots

    @property
    def room(self) -> int:
        """How many more runs may be submitted: enough for the idle workers, and ``QUEUED_RUNS`` more."""
        return self.slots + QUEUED_RUNS - len(self._running)

    @contextmanager
    def alone(self, study: Study, family: str, payloads: Payloads) -> Iterator["Lease"]:
        """Lend all workers to a fixed list of runs. If that fails, its unfinished runs are killed."""
        self.serve(WorkerNeeds.of(study))
        try:
            yield Lease(self, family, payloads, waits=True)
        except BaseException:
            self.close()
            raise

    def submit(self, lease: "Lease", job: Job) -> None:
        # Equal files of two families have one key, but a solver may tell them apart by their paths.
        sent = replace(job, instance=f"{lease.family}/{job.instance}")
        self._payloads[sent.instance] = lease.payloads[job.instance]
        self._pool.submit(sent)
        self._running[id(sent)] = lease, job

    def wait(self, timeout: float | None) -> "Lease | None":
        """Wait for a run to finish, and return the lease that now holds its result."""
        if (finished := self._pool.next_finished(timeout)) is None:
            return None
        lease, job = self._running.pop(id(finished[0]))
        lease.receive(job, finished[1])
        return lease


class Lease:
    """A `tuner.execution.pool.Pool` that stands for the workers which no other lease keeps busy.

    Args:
        workers: The shared workers.
        family: The name of the family that ``payloads`` belong to.
        payloads: The instances, by key.
        waits: Whether ``next_finished`` waits. Where several leases take turns, their driver waits instead.
        most_slots: The most runs that its user can have in flight, if that is limited.
    """

    def __init__(
        self,
        workers: SharedWorkers,
        family: str,
        payloads: Payloads,
        waits: bool,
        most_slots: int | None = None,
    ) -> None:
        self.family, self.payloads = family, payloads
        self._workers, self._waits, self._most_slots = workers, waits, most_slots
        self._in_flight = 0
        self._finished: deque[tuple[Job, Outcome]] = deque()

    @property
    def slots(self) -> int:
        slots = min(self._in_flight + self._workers.room, self._workers.slots)
        return max(min(slots, self._most_slots or slots), 1)

    def submit(self, job: Job) -> None:
        self._workers.submit(self, job)
        self._in_flight += 1

    def receive(self, job: Job, outcome: Outcome) -> None:
        self._in_flight -= 1
        self._finished.append((job, outcome))

    def next_finished(self, timeout: float | None = None) -> tuple[Job, Outcome] | None:
        if self._waits and not self._finished:
            self._workers.wait(timeout)
        return self._finished.popleft() if self._finished else None

    def close(self) -> None:
        """Leave the workers running, since ``SharedWorkers`` owns them."""
