"""Runs on this machine, in a fixed number of worker processes."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue

from tuner.core.target import Job, Outcome
from tuner.execution.guardian import Guardian
from tuner.execution.interrupts import waits_until
from tuner.execution.worker import Setup, Worker

_JOIN_SECONDS = 1.0


@dataclass(frozen=True)
class _Order:
    job: Job
    pickled_payload: bytes | None


class _Slot:
    """A worker and the thread that waits on it, out of reach of KeyboardInterrupt."""

    def __init__(self, setup: Setup, guardian: Guardian, replies: "SimpleQueue[_Reply]") -> None:
        self.worker = Worker(setup, guardian)
        self.orders: SimpleQueue[_Order | None] = SimpleQueue()
        self.thread = threading.Thread(target=self._serve, args=(guardian, replies), name="slot", daemon=True)

    def _serve(self, guardian: Guardian, replies: "SimpleQueue[_Reply]") -> None:
        try:
            self.worker.start()
            while (order := self.orders.get()) and not guardian.closed:
                outcome = self.worker.run(order.job, order.pickled_payload)
                replies.put((self, order.job, outcome))
        except Exception as error:
            replies.put(error)
        finally:
            self.worker.stop()


_Reply = tuple[_Slot, Job, Outcome | None] | Exception


class LocalPool:
    """A `tuner.execution.pool.Pool`. ``payload_of`` is called in the caller's thread only."""

    def __init__(self, setup: Setup, payload_of: Callable[[str], bytes], jobs: int) -> None:
        self._payload_of = payload_of
        self._guardian = Guardian()
        self._replies: SimpleQueue[_Reply] = SimpleQueue()
        self._slots = [_Slot(setup, self._guardian, self._replies) for _ in range(jobs)]
        self._idle = list(self._slots)
        self._waiting: deque[Job] = deque()
        self._started = False

    @property
    def slots(self) -> int:
        return len(self._slots)

    def submit(self, job: Job) -> None:
        # Workers start with the first job, so that repeating a finished command costs nothing.
        if not self._started:
            self._started = True
            for slot in self._slots:
                slot.thread.start()
        self._waiting.append(job)
        self._dispatch()

    def next_finished(self, timeout: float | None = None) -> tuple[Job, Outcome] | None:
        for wait in waits_until(timeout):
            try:
                reply = self._replies.get(timeout=wait)
            except Empty:
                continue
            if isinstance(reply, Exception):
                raise reply
            slot, job, outcome = reply
            if outcome is None:
                self._send(slot, job)
                continue
            self._idle.append(slot)
            self._dispatch()
            return job, outcome
        return None

    def close(self) -> None:
        self._guardian.close()
        for slot in self._slots:
            slot.orders.put(None)
        deadline = time.monotonic() + _JOIN_SECONDS
        for slot in self._slots:
            if slot.thread.is_alive():
                slot.thread.join(max(0, deadline - time.monotonic()))

    def _dispatch(self) -> None:
        while self._waiting and self._idle:
            job = self._waiting.popleft()
            slot = next((slot for slot in self._idle if slot.worker.holds(job.instance)), self._idle[0])
            self._idle.remove(slot)
            self._send(slot, job)

    def _send(self, slot: _Slot, job: Job) -> None:
        payload = None if slot.worker.holds(job.instance) else self._payload_of(job.instance)
        slot.orders.put(_Order(job, payload))
