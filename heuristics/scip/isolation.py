"""Run SCIP in a forked process that can be killed.

SCIP looks at its clock and at signals only now and then: on a large model, presolving, symmetry
detection and freeing each take seconds past any limit. A child process ends at once, memory and all.
"""

import contextlib
import gc
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn

from heuristics.budget import Budget
from heuristics.filling import NO_ITEMS
from heuristics.stage import Items

LEAST_WORK = 5_000
"""About what it takes to start the process and SCIP. A smaller budget starts neither."""

_GRACE_SECONDS = 0.02
_POLL_SECONDS = 0.005
_ORPHAN_SECONDS = 0.2
_MEMORY_SECONDS = 0.02
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}


class MemoryLimitError(MemoryError):
    """SCIP needed more than the run's ``memory_limit``."""

    def __init__(self, limit: int) -> None:
        super().__init__(limit)
        self.limit = limit

    def __str__(self) -> str:
        return f"SCIP went past the memory limit of {self.limit / 2**20:.4g} MB"


def isolated(answers: Iterator[Items], budget: Budget) -> Items:
    """Run a generator in a child process until it or the budget ends, and return the last that it yielded.

    What the generator spends, reports and proves reaches ``budget`` as it happens.
    """
    if budget.left < LEAST_WORK or budget.progress.stopped():
        return NO_ITEMS
    budget.spend(LEAST_WORK / 2)
    reader, writer = Pipe(duplex=False)
    listener = _Listener(reader, budget)
    parent, child = os.getpid(), 0
    # A signal must not raise in the child, nor here before the child's id is known.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        child = _fork()
        if child == 0:
            reader.close()
            _serve(answers, budget, writer, parent)
        writer.close()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        listener.listen(child, until=time.perf_counter() + budget.seconds_left + _GRACE_SECONDS)
    finally:
        if child:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
        reader.close()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return listener.answer


class _Listener:
    def __init__(self, reader: Connection, budget: Budget) -> None:
        self._reader, self._budget = reader, budget
        self.answer = NO_ITEMS
        self._memory_limit, self._memory_checked = budget.progress.memory_limit, time.perf_counter()
        self._inherited = _private_memory(os.getpid()) if self._memory_limit else 0

    def listen(self, child: int, until: float) -> None:
        while not (self._budget.progress.stopped() or self._budget.optimal):
            self._check_memory(child)
            wait = until - time.perf_counter()
            if self._reader.poll(min(max(wait, 0), _POLL_SECONDS)):
                if not self._receive():
                    return
            elif wait <= 0:
                return
            if wait < -_GRACE_SECONDS:
                return

    def _check_memory(self, child: int) -> None:
        """SCIP's own limit misses the LP solver and the model's text, and is looked at only now and then."""
        if self._memory_limit and time.perf_counter() > self._memory_checked + _MEMORY_SECONDS:
            self._memory_checked = time.perf_counter()
            if _private_memory(child) - self._inherited > self._memory_limit:
                raise MemoryLimitError(self._memory_limit)

    def _receive(self) -> bool:
        """Take in one message. False after the last."""
        try:
            kind, work, content = self._reader.recv()
        except (EOFError, OSError):
            raise ChildProcessError("the SCIP process died; it may have run out of memory") from None
        self._budget.progress.work = work
        match kind:
            case "progress":
                items, bound = content
                self._budget.report(items)
                if bound is not None:
                    self._budget.prove(bound)
            case "answer":
                self.answer = content
            case "memory":
                raise MemoryLimitError(content)
            case "error":
                raise ChildProcessError(f"the SCIP process failed:\n{content}")
        return kind != "end"


def _private_memory(process: int) -> int:
    """Resident bytes, without those of shared libraries where the system tells them apart."""
    import psutil

    try:
        memory = psutil.Process(process).memory_info()
    except psutil.Error:
        return 0
    return memory.rss - getattr(memory, "shared", 0)


def _fork() -> int:
    with warnings.catch_warnings():
        # Python warns about locks held by other threads; the child runs only SCIP and loaded kernels.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


def _serve(answers: Iterator[Items], budget: Budget, writer: Connection, parent: int) -> NoReturn:
    """The life of the child. Stop signals stay blocked in it: the parent decides when it ends."""

    def send(kind: str, content: object = None) -> None:
        writer.send((kind, budget.progress.work, content))

    try:
        gc.freeze()  # Collecting the parent's garbage here could delete its temporary files.
        _silence()
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()
        budget.progress.on_change = lambda: send("progress", (budget.best.items, budget.upper_bound))
        for answer in answers:
            send("answer", answer)
        send("end")
    except MemoryLimitError as error:
        send("memory", error.limit)
    except Exception:
        send("error", traceback.format_exc())
    finally:
        os._exit(0)


def _silence() -> None:
    """The LP solver prints some warnings past SCIP's message handler."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_ORPHAN_SECONDS)
    os._exit(1)
