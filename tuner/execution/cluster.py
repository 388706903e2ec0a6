"""A pool that makes its runs on the workers of a Dask cluster.

The pool chooses the worker for each run itself, since it knows which instances it has sent to each. When a
worker leaves, the pool cancels that worker's tasks and queues their jobs again. Replies of cancelled tasks
are ignored, so no run is lost or counted twice.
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
from queue import SimpleQueue

from distributed import Client, Future, KilledWorker

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome
from tuner.execution.dask_plugins import PoolPlugin, PoolSchedulerPlugin, Reply, Retry, run_on_worker
from tuner.execution.dask_roster import Roster
from tuner.execution.interrupts import poll_queue
from tuner.execution.worker import Setup

CONNECT_SECONDS = 10.0
_CLOSE_SECONDS = 0.5
_MAX_DEATHS = 3
"""A run fails when this many Dask workers have died during it. Its last try has a worker to itself, so that
a run which kills workers cannot make other runs fail."""


@dataclass(frozen=True)
class _Task:
    """A job that has been sent to a Dask worker."""

    job: Job
    deaths: int
    """The number of Dask workers that have died while running this job."""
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
        self._waiting: deque[tuple[Job, int]] = deque()
        """The jobs that are not sent yet, each with the number of Dask workers that have died with it."""
        self._in_flight: dict[int, _Task] = {}
        self._busy_threads: Counter[str] = Counter()
        self._instances_sent: defaultdict[str, set[str]] = defaultdict(set)
        self._replies: SimpleQueue[tuple[int, Reply | BaseException | None]] = SimpleQueue()
        self._client = _connect(scheduler)
        try:
            self._roster = self._register_with_scheduler()
        except BaseException:
            self._client.close(_CLOSE_SECONDS)
            raise
        self._loop = self._client.loop.asyncio_loop
        self._following = asyncio.run_coroutine_threadsafe(self._roster.follow(PoolPlugin(setup)), self._loop)

    @property
    def slots(self) -> int:
        return max(1, self._roster.slots)

    def submit(self, job: Job) -> None:
        self._waiting.append((job, 0))
        self._dispatch()

    def next_finished(self, timeout: float | None = None) -> tuple[Job, Outcome] | None:
        self._check_workers()
        self._dispatch()
        for received in poll_queue(self._replies, timeout):
            finished = self._handle_reply(*received) if received else None
            self._dispatch()
            if finished:
                return finished
            self._check_workers()
        return None

    def close(self) -> None:
        self._following.cancel()
        # Closing cancels the client's attempts to reconnect, which it would log with a long traceback.
        dask_log = logging.getLogger("distributed.client")
        was_disabled, dask_log.disabled = dask_log.disabled, True
        # If this fails or takes too long, the plugin on the scheduler cleans up instead.
        with suppress(Exception):
            if self._client.status == "running":
                self._client.sync(self._remove_plugin, callback_timeout=_CLOSE_SECONDS)
        with suppress(OSError):
            self._client.close(_CLOSE_SECONDS)
        dask_log.disabled = was_disabled

    def _register_with_scheduler(self) -> Roster:
        try:
            self._client.register_plugin(PoolSchedulerPlugin(self._name, self._client.id), name=self._name)
            return Roster(self._client, self._name, self._scheduler)
        except Exception as error:
            raise InputError(
                f"The cluster at {self._scheduler} cannot run dckp-tuner: {error}. Install the same versions "
                "of Python and dckp-tuner[dask] where the scheduler and the workers run."
            ) from error

    def _dispatch(self) -> None:
        """Send waiting jobs to free threads, preferably on a worker that has the instance already."""
        while self._waiting:
            (job, deaths), threads = self._waiting[0], self._roster.ready()
            alone = deaths == _MAX_DEATHS - 1
            free = [at for at in threads if self._busy_threads[at] < (1 if alone else threads[at])]
            if not free:
                return
            address = next((at for at in free if job.instance in self._instances_sent[at]), free[0])
            self._send(*self._waiting.popleft(), address, threads[address] if alone else 1)

    def _send(self, job: Job, deaths: int, address: str, threads: int) -> None:
        self._check_connection()
        number = next(self._numbers)
        payload = None if job.instance in self._instances_sent[address] else self._payload_of(job.instance)
        self._instances_sent[address].add(job.instance)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            call = partial(run_on_worker, self._name, job, payload)
            future = self._client.submit(call, key=(self._name, number), workers=[address])
        collecting = asyncio.run_coroutine_threadsafe(self._collect(number, future), self._loop)
        self._in_flight[number] = _Task(job, deaths, address, threads, future, collecting)
        self._busy_threads[address] += threads

    def _handle_reply(self, number: int, reply: Reply | BaseException | None) -> tuple[Job, Outcome] | None:
        """Return the finished run, or queue its job again. A reply of None means that the worker left."""
        if (task := self._in_flight.pop(number, None)) is None:
            return None
        self._busy_threads[task.address] -= task.threads
        task.future.release()
        if isinstance(reply, Outcome):
            return task.job, reply
        if reply is Retry.WITH_PAYLOAD:
            self._instances_sent[task.address].discard(task.job.instance)
            self._send(task.job, task.deaths, task.address, task.threads)
            return None
        died = reply is None or isinstance(reply, KilledWorker)
        if died or reply is Retry.ELSEWHERE:
            self._roster.suspend(task.address)
        elif isinstance(reply, InputError):  # the target cannot start there, as when a program is missing
            self._roster.exclude(task.address, str(reply))
        else:
            self._check_connection()
            raise ConnectionError(f"The cluster lost a run ({reply!r}). Repeat the command to resume.")
        if task.deaths + died == _MAX_DEATHS:
            return task.job, Outcome(None, 0.0, f"{_MAX_DEATHS} Dask workers died during this run")
        self._waiting.appendleft((task.job, task.deaths + died))
        return None

    def _check_workers(self) -> None:
        """Cancel the tasks of workers that have left, and report the workers that cannot take runs."""
        self._check_connection()
        workers = self._roster.threads
        for number, task in self._in_flight.items():
            if task.address not in workers and task.collecting.cancel():
                self._replies.put((number, None))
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

    async def _remove_plugin(self) -> None:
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
