"""Run one configuration on one instance with several seeds at once, each in a forked process."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from multiprocessing.connection import wait
from time import perf_counter
from typing import Any

from heuristics.monitor import Monitor, Snapshot
from heuristics.pipeline import Result
from instances.instance import Instance
from instances.solution import check_solution
from tuner.core.errors import TunerError
from tuner.core.forking import ChildDiedError, Fork, Send, forked
from tuner.core.progress import notice
from tuner.execution.guardian import kill_sessions

Run = Callable[..., Result]
"""``pipeline.solve`` with every argument bound except ``seed`` and ``on_progress``."""

_POLL_SECONDS = 0.05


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
    """Run all seeds in parallel, and return the best solution and the lowest upper bound that any found.

    All runs stop as soon as the best profit reaches the lowest bound. With ``repeatable``, every run goes on
    to its own end instead, so that the result does not depend on which process was faster.

    Raises:
        TunerError: Every process was killed before it reported a solution.
    """
    started = perf_counter()
    monitor = Monitor(None, None, None, on_progress)
    reports: dict[int, list[Snapshot]] = {seed: [] for seed in seeds}
    results: list[Result] = []
    with ExitStack() as stack:
        running: dict[int, Fork] = {}
        try:
            for seed in seeds:
                running[seed] = stack.enter_context(forked(partial(_run_seed, run, seed)))
            while running and (repeatable or monitor.proved_at is None):
                for seed, message in _receive(running):
                    if isinstance(message, Result):
                        results.append(message)
                        message = Snapshot(message.found_at, message.solution, message.upper_bound)
                    reports[seed].append(message)
                    monitor.record(_best_of(monitor.latest, message))
                if stop_when():
                    monitor.stopped = "interrupt"
                    break
        except KeyboardInterrupt:
            if not interruptible:
                raise
            monitor.stopped = "interrupt"
        finally:
            seconds = perf_counter() - started
            kill_sessions([child.pid for child in running.values()])  # with the SCIP processes below them
    if not (running or monitor.stopped or any(reports.values())):
        raise TunerError("Every job ended without a solution. If memory ran out, use fewer --jobs.")
    best = _replay([snapshot for seed in seeds for snapshot in reports[seed]])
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


def _run_seed(run: Run, seed: int, send: Send) -> Result:
    return run(seed=seed, on_progress=send)


def _receive(running: dict[int, Fork]) -> Iterator[tuple[int, Snapshot | Result]]:
    """Wait briefly, yield each new (seed, message), and remove the runs that have ended from ``running``."""
    pipes: list[Any] = list(running.values())
    wait(pipes, _POLL_SECONDS)
    for seed, child in list(running.items()):
        try:
            if message := child.receive(0):
                yield seed, message
            if child.returned:
                del running[seed]
        except ChildDiedError:
            notice(f"The job with seed {seed} crashed or was killed. Its best solution so far is kept.")
            del running[seed]


def _best_of(known: Snapshot, new: Snapshot) -> Snapshot:
    """Combine the better solution and the lower bound of two snapshots, at the moment of the new one."""
    solution = max(known.solution, new.solution, key=lambda solution: (solution.profit, bool(solution.items)))
    bounds = [bound for bound in (known.upper_bound, new.upper_bound) if bound is not None]
    return Snapshot(new.moment, solution, min(bounds, default=None))


def _replay(snapshots: list[Snapshot]) -> Monitor:
    """Record the snapshots in order of their moments, with ties in order of seed, whenever they arrived."""
    monitor = Monitor(None, None, None, None)
    for snapshot in sorted(snapshots, key=lambda snapshot: snapshot.moment):
        monitor.record(_best_of(monitor.latest, snapshot))
    return monitor
