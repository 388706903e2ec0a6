"""Runs on the workers of a Dask cluster.

The pool ties each run to a worker, since it knows which instances each one holds. When a worker leaves, the
pool withdraws its tasks and queues their jobs again. Only a task that is still in flight can give an
outcome, so no run is lost or counted twice.
"""

import asyncio
import concurrent.futures
import logging
import uuid
import warnings
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from queue import Empty, SimpleQueue

from distributed import Client, Future, KilledWorker

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome
from tuner.execution.dask_plugins import PoolPlugin, PoolSchedulerPlugin, Reply, Retry, run_on_worker
from tuner.execution.dask_roster import Roster
from tuner.execution.interrupts import waits_until
from tuner.execution.worker import Setup

CONNECT_SECONDS = 10.0
_CLOSE_SECONDS = 0.5
_MAX_DEATHS = 3


class _WorkerLeftError(Exception):
    """Stands for the reply of a task whose worker is gone."""


@dataclass(frozen=True)
class _Attempt:
    job: Job
    deaths: int = 0
    """How many Dask workers have died with this job."""

    @property
    def suspect(self) -> bool:
        """A suspect runs alone on its worker, so that a run which kills workers makes no other run fail."""
        return self.deaths >= _MAX_DEATHS - 1


@dataclass(frozen=True)
class _Task:
    attempt: _Attempt
    address: str
    threads: int
    future: Future
    collecting: concurrent.futures.Future[None]


class ClusterPool:
    """A `tuner.execution.pool.Pool` with a slot for each thread of each Dask worker."""

    def __init__(self, setup: Setup, payload_of: Callable[[str], bytes], scheduler: str) -> None:
        self._payload_of = payload_of
        self._scheduler = scheduler
        self._name = f"dckp-tuner-{uuid.uuid4().hex}"
        self._numbers = count()
        self._waiting: deque[_Attempt] = deque()
        self._in_flight: dict[int, _Task] = {}
        self._busy: Counter[str] = Counter()
        self._sent: defaultdict[str, set[str]] = defaultdict(set)
        self._replies: SimpleQueue[tuple[int, Reply | BaseException]] = SimpleQueue()
        self._client = _connect(scheduler)
        try:
            self._roster = self._enrol()
        except BaseException:
            self._client.close(_CLOSE_SECONDS)
            raise
        self._loop = self._client.loop.asyncio_loop
        self._census = asyncio.run_coroutine_threadsafe(self._roster.follow(PoolPlugin(setup)), self._loop)

    @property
    def slots(self) -> int:
        return max(1, self._roster.slots)

    def submit(self, job: Job) -> None:
        self._waiting.append(_Attempt(job))
        self._dispatch()

    def next_finished(self, timeout: float | None = None) -> tuple[Job, Outcome] | None:
        for wait in waits_until(timeout):
            self._follow_workers()
            self._dispatch()
            try:
                number, reply = self._replies.get(timeout=wait)
            except Empty:
                continue
            if number in self._in_flight and (finished := self._settle(self._withdraw(number), reply)):
                self._dispatch()
                return finished
        return None

    def close(self) -> None:
        self._census.cancel()
        # Closing cancels the client's attempts to reconnect, which it would log with a long traceback.
        dask_log = logging.getLogger("distributed.client")
        was_disabled, dask_log.disabled = dask_log.disabled, True
        # Where this fails or takes too long, the plugin on the scheduler finishes the job.
        with suppress(Exception):
            if self._client.status == "running":
                self._client.sync(self._remove_plugins, callback_timeout=_CLOSE_SECONDS)
        with suppress(OSError):
            self._client.close(_CLOSE_SECONDS)
        dask_log.disabled = was_disabled

    def _enrol(self) -> Roster:
        try:
            self._client.register_plugin(PoolSchedulerPlugin(self._name, self._client.id), name=self._name)
            return Roster(self._client, self._name, self._scheduler)
        except Exception as error:
            raise InputError(
                f"The cluster at {self._scheduler} cannot run dckp-tuner: {error}. Install the same versions "
                "of Python and dckp-tuner[dask] where the scheduler and the workers run."
            ) from error

    def _dispatch(self) -> None:
        while self._waiting:
            attempt, threads = self._waiting[0], self._roster.ready()
            free = [
                address
                for address in threads
                if self._busy[address] < (1 if attempt.suspect else threads[address])
            ]
            if not free:
                return
            address = next(
                (address for address in free if attempt.job.instance in self._sent[address]), free[0]
            )
            self._send(self._waiting.popleft(), address, threads[address] if attempt.suspect else 1)

    def _send(self, attempt: _Attempt, address: str, threads: int) -> None:
        self._check_connection()
        instance, number = attempt.job.instance, next(self._numbers)
        payload = None if instance in self._sent[address] else self._payload_of(instance)
        self._sent[address].add(instance)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            task = partial(run_on_worker, self._name, attempt.job, payload)
            future = self._client.submit(task, key=(self._name, number), workers=[address])
        collecting = asyncio.run_coroutine_threadsafe(self._collect(number, future), self._loop)
        self._in_flight[number] = _Task(attempt, address, threads, future, collecting)
        self._busy[address] += threads

    def _withdraw(self, number: int) -> _Task:
        task = self._in_flight.pop(number)
        self._busy[task.address] -= task.threads
        task.future.release()
        return task

    def _settle(self, task: _Task, reply: Reply | BaseException) -> tuple[Job, Outcome] | None:
        """The finished run, or None if its job has to be made again."""
        attempt = task.attempt
        if isinstance(reply, Outcome):
            return attempt.job, reply
        if reply is Retry.WITH_PAYLOAD:
            self._sent[task.address].discard(attempt.job.instance)
            self._send(attempt, task.address, task.threads)
        elif reply is Retry.ELSEWHERE:
            self._roster.suspend(task.address)
            self._waiting.appendleft(attempt)
        elif isinstance(reply, KilledWorker | _WorkerLeftError):
            self._roster.suspend(task.address)
            if attempt.suspect:
                return attempt.job, Outcome(None, 0.0, f"{_MAX_DEATHS} Dask workers died during this run")
            self._waiting.appendleft(_Attempt(attempt.job, attempt.deaths + 1))
        elif isinstance(reply, InputError):  # the target cannot start there, as when a program is missing
            self._roster.exclude(task.address, str(reply))
            self._waiting.appendleft(attempt)
        else:
            self._check_connection()
            raise ConnectionError(
                f"The cluster lost a run ({reply!r}). Repeat the command to resume."
            ) from reply
        return None

    def _follow_workers(self) -> None:
        self._check_connection()
        workers = self._roster.threads
        for number, task in self._in_flight.items():
            if task.address not in workers and task.collecting.cancel():
                self._replies.put((number, _WorkerLeftError()))
        self._roster.report()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(
                f"Lost the Dask scheduler at {self._scheduler}. Repeat the command to resume when it is back."
            )

    async def _collect(self, number: int, future: Future) -> None:
        try:
            self._replies.put((number, await future))
        except Exception as error:
            self._replies.put((number, error))

    async def _remove_plugins(self) -> None:
        await self._client.unregister_worker_plugin(self._name)


def _connect(scheduler: str) -> Client:
    """Connect to an address, or to the scheduler that wrote a ``--scheduler-file``."""
    is_file = scheduler.lower().endswith(".json")
    if is_file and not Path(scheduler).is_file():
        raise InputError(f"{scheduler}: no such scheduler file.")
    where = {"scheduler_file" if is_file else "address": scheduler}
    try:
        return Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise InputError(
            f"No Dask scheduler answered at {scheduler} within {CONNECT_SECONDS:g} s. "
            "Start one with 'dask scheduler' and give the address that it prints."
        ) from error
    except (ValueError, TypeError, KeyError, RuntimeError) as error:
        raise InputError(
            f"Cannot use {scheduler!r} as a Dask scheduler: {error}. An address looks like tcp://HOST:8786."
        ) from error
