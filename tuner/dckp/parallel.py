"""Runs one configuration on one instance with several seeds at once, each in a forked process."""

import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from time import perf_counter
from typing import Any

from heuristics.monitor import Monitor, Snapshot
from heuristics.pipeline import Result
from instances.instance import Instance
from instances.solution import check_solution
from tuner.core.errors import TunerError
from tuner.core.progress import notice
from tuner.execution.guardian import kill_sessions

Run = Callable[..., Result]
"""``pipeline.solve`` with all its arguments but ``seed``, ``on_progress`` and ``stop_when``."""

_POLL_SECONDS = 0.05
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}


def run_seeds(
    run: Run,
    instance: Instance,
    seeds: range,
    *,
    repeatable: bool,
    interruptible: bool,
    on_progress: Callable[[Snapshot], object],
    stop_when: Callable[[], bool],
) -> Result:
    """The best solution and the lowest bound of all the runs. They end together once these meet.

    ``repeatable`` lets every run reach its own end, so that the result does not depend on their speeds.
    """
    started = perf_counter()
    monitor = Monitor(None, None, None, on_progress)
    reports: dict[int, list[Snapshot]] = {seed: [] for seed in seeds}
    results: list[Result] = []
    workers = _Workers()
    try:
        workers.start(run, seeds)
        while workers.running and (repeatable or monitor.proved_at is None):
            for seed, message in workers.messages():
                if isinstance(message, Result):
                    results.append(message)
                    message = Snapshot(message.found_at, message.solution, message.upper_bound)
                reports[seed].append(message)
                monitor.record(_combined(monitor.latest, message))
            if stop_when():
                monitor.stopped = "interrupt"
                break
    except KeyboardInterrupt:
        if not interruptible:
            raise
        monitor.stopped = "interrupt"
    finally:
        seconds = perf_counter() - started
        workers.kill()
    if workers.lost == len(seeds) and not any(reports.values()):
        raise TunerError("Every job ended without a solution. If memory ran out, use fewer --jobs.")
    best = _replayed([snapshot for seed in seeds for snapshot in reports[seed]])
    return Result(
        check_solution(instance, best.latest.solution.items),
        seconds,
        sum(result.work for result in results),
        tuple(best.trace),
        best.latest.upper_bound,
        optimal=best.proved_at is not None,
        found_at=best.trace[-1][0] if best.trace else 0,
        proved_at=best.proved_at,
        stopped=monitor.stopped,
    )


def _combined(known: Snapshot, new: Snapshot) -> Snapshot:
    solution = max(known.solution, new.solution, key=lambda solution: (solution.profit, bool(solution.items)))
    bounds = [bound for bound in (known.upper_bound, new.upper_bound) if bound is not None]
    return Snapshot(new.moment, solution, min(bounds, default=None))


def _replayed(snapshots: list[Snapshot]) -> Monitor:
    """The reports in the order of their own moments, and of their seeds where these are equal."""
    monitor = Monitor(None, None, None, None)
    for snapshot in sorted(snapshots, key=lambda snapshot: snapshot.moment):
        monitor.record(_combined(monitor.latest, snapshot))
    return monitor


class _Workers:
    """Forked, so that they start in milliseconds, with the instance and the compiled kernels in place."""

    def __init__(self) -> None:
        self.running: dict[Connection, int] = {}
        self.lost = 0
        self._processes: list[Any] = []

    def start(self, run: Run, seeds: range) -> None:
        context = multiprocessing.get_context("fork")
        # A signal must not raise in a worker, nor here before the worker is on the list.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            for seed in seeds:
                reader, writer = context.Pipe(duplex=False)
                self.running[reader] = seed
                process = context.Process(
                    target=_work, args=(run, seed, writer, list(self.running), os.getpid())
                )
                with writer, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                    process.start()
                self._processes.append(process)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def messages(self) -> list[tuple[int, Snapshot | Result]]:
        """What has arrived after a short wait. A run's exception is raised here."""
        arrived = []
        ready = wait(list(self.running), _POLL_SECONDS)
        for reader, seed in list(self.running.items()):
            if reader not in ready:
                continue
            try:
                message = reader.recv()
            except (EOFError, OSError):
                notice(f"The job with seed {seed} was ended from outside. What it had found is kept.")
                self.lost += 1
                message = None
            if isinstance(message, Exception):
                raise message
            if not isinstance(message, Snapshot):
                del self.running[reader]
                reader.close()
            if message is not None:
                arrived.append((seed, message))
        return arrived

    def kill(self) -> None:
        kill_sessions([process.pid for process in self._processes if process.is_alive()])
        for process in self._processes:
            process.join()
        for reader in self.running:
            reader.close()


def _work(run: Run, seed: int, writer: Connection, readers: list[Connection], parent: int) -> None:
    """The life of a worker. Stop signals stay blocked in it: the parent decides when it ends."""
    for reader in readers:  # Or a write would wait for ever once the parent is gone.
        reader.close()
    with suppress(BrokenPipeError):
        try:
            writer.send(run(seed=seed, on_progress=writer.send, stop_when=lambda: os.getppid() != parent))
        except Exception as error:
            writer.send(error)
