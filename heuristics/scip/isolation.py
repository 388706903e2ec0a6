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
_POLL_SECONDS = 0.2
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}


def isolated(answers: Iterator[Items], budget: Budget) -> Items:
    """Run a generator in a child process until it or the budget ends, and return the last that it yielded.

    What the generator spends, reports and proves reaches ``budget`` as it happens.
    """
    if budget.left < LEAST_WORK:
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
        listener.listen(until=time.perf_counter() + budget.seconds_left + _GRACE_SECONDS)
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

    def listen(self, until: float) -> None:
        while True:
            wait = until - time.perf_counter()
            if self._reader.poll(min(max(wait, 0), _POLL_SECONDS)):
                if not self._receive():
                    return
            elif wait <= 0:
                return
            if wait < -_GRACE_SECONDS:
                return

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
            case "error":
                raise ChildProcessError(f"the SCIP process failed:\n{content}")
        return kind != "end"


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
        time.sleep(_POLL_SECONDS)
    os._exit(1)
