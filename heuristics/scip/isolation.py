"""Run SCIP in a forked process, so that time limits, memory limits and Ctrl-C take effect at once.

SCIP checks its clock and signals only occasionally. On a large model, presolving, symmetry detection and
freeing memory can each run for seconds past a limit. Killing a child process takes no time.
"""

import os
import time
import traceback
from collections.abc import Iterator
from functools import partial

from heuristics.budget import Budget
from heuristics.filling import NO_ITEMS
from heuristics.forking import ChildDiedError, Fork, Send, forked
from heuristics.stage import Items

LEAST_WORK = 5_000
"""The approximate work of starting the process and SCIP. With a smaller budget, SCIP is not started."""

_GRACE_SECONDS = 0.02
_POLL_SECONDS = 0.005
_MEMORY_CHECK_SECONDS = 0.02


class MemoryLimitError(MemoryError):
    """SCIP needed more than the run's ``memory_limit``, which ``limit`` holds in bytes."""

    def __init__(self, limit: int) -> None:
        super().__init__(limit)
        self.limit = limit

    def __str__(self) -> str:
        return f"SCIP went past the memory limit of {self.limit / 2**20:.4g} MB"


def isolated(answers: Iterator[Items], budget: Budget) -> Items:
    """Run the generator ``answers`` in a child process until it finishes or the budget runs out.

    The work that it spends, the solutions that it reports and the bounds that it proves are copied to the
    parent's ``budget`` as they happen, so they survive when the child is killed.

    Returns:
        The last items that the generator yielded, or no items if it yielded none.

    Raises:
        MemoryLimitError: The child used more than the budget's memory limit.
        ChildProcessError: The generator raised an exception, or the child crashed.
    """
    if budget.left < LEAST_WORK or budget.progress.stopped():
        return NO_ITEMS
    budget.spend(LEAST_WORK / 2)
    try:
        with forked(partial(_send_answers, answers, budget)) as child:
            return _receive_answers(child, budget)
    except ChildDiedError:
        raise ChildProcessError("the SCIP process died; it may have run out of memory") from None


def _send_answers(answers: Iterator[Items], budget: Budget, send: Send) -> tuple[str, float, None]:
    """Run the generator in the child. Each message is (kind, work spent so far, content)."""
    progress = budget.progress
    _discard_output()
    progress.on_change = lambda: send(("progress", progress.work, (budget.best.items, progress.least_bound)))
    try:
        for answer in answers:
            send(("answer", progress.work, answer))
    except MemoryLimitError:
        raise
    except Exception:
        raise ChildProcessError(f"the SCIP process failed:\n{traceback.format_exc()}") from None
    return "end", progress.work, None


def _receive_answers(child: Fork, budget: Budget) -> Items:
    """Copy the child's messages to ``budget`` until the run is over, and return its last answer."""
    answer, progress = NO_ITEMS, budget.progress
    memory_checked = time.perf_counter()
    deadline = memory_checked + budget.seconds_left + _GRACE_SECONDS
    inherited_memory = _private_memory(os.getpid()) if progress.memory_limit else 0
    while not (child.returned or progress.stopped() or budget.optimal):
        # SCIP's own memory limit is rarely checked, and leaves out the LP solver and the model's text.
        if progress.memory_limit and time.perf_counter() > memory_checked + _MEMORY_CHECK_SECONDS:
            memory_checked = time.perf_counter()
            if _private_memory(child.pid) - inherited_memory > progress.memory_limit:
                raise MemoryLimitError(progress.memory_limit)
        seconds_left = deadline - time.perf_counter()
        if message := child.receive(min(max(seconds_left, 0), _POLL_SECONDS)):
            kind, progress.work, content = message
            if kind == "answer":
                answer = content
            elif kind == "progress":
                items, bound = content
                budget.report(items)
                if bound is not None:
                    budget.prove(bound)
        # After the deadline, messages that are already waiting are read for one more grace period.
        if seconds_left <= (-_GRACE_SECONDS if message else 0):
            break
    return answer


def _private_memory(pid: int) -> int:
    """Return a process's resident bytes, without shared libraries where the system reports those."""
    import psutil

    try:
        memory = psutil.Process(pid).memory_info()
    except psutil.Error:
        return 0
    return memory.rss - getattr(memory, "shared", 0)


def _discard_output() -> None:
    """Redirect stdout and stderr, as the LP solver prints some warnings without SCIP's message handler."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
