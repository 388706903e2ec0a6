"""Run a configuration: reduce the instance, construct a solution, improve it."""

import copy
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np

from heuristics import completion, configuration, preparation, registry
from heuristics.budget import WORK_PER_SECOND, Budget, Progress
from heuristics.default import DEFAULT
from heuristics.monitor import Monitor, Snapshot, Stop
from heuristics.parameters import Value
from heuristics.scip import model
from heuristics.stage import Items, Stage
from instances.errors import InputError
from instances.instance import Instance
from instances.solution import InfeasibleError, Solution, check_solution

DEFAULT_TIME_LIMIT = 1.0
"""The seconds that a run gets if it is given neither a time limit nor a work limit."""


@dataclass(frozen=True)
class Result:
    """The best solution of a run, with its bound and its history."""

    solution: Solution
    seconds: float
    work: int
    trace: tuple[tuple[float, int], ...]
    """(seconds, profit) at each improvement, or (work, profit) under a work limit."""
    upper_bound: int | None
    optimal: bool
    """Whether the profit is proved to be the greatest possible."""
    found_at: float = 0
    """When the final profit was reached, in the unit of the trace."""
    proved_at: float | None = None
    """When it was proved optimal."""
    stopped: Stop | None = None
    """What ended the run early: "target" (``stop_at``), "cap" (``stop_after``) or "interrupt"."""


def solve(
    instance: Instance,
    params: Mapping[str, Any],
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    stages: Iterable[Stage] = (),
    start: Iterable[int] | None = None,
    upper_bound: int | None = None,
    stop_at: int | None = None,
    stop_after: float | None = None,
    stop_when: Callable[[], bool] | None = None,
    on_progress: Callable[[Snapshot], object] | None = None,
    interruptible: bool = False,
    memory_limit: int | None = None,
) -> Result:
    """Run a configuration on an instance: reduce, construct, then improve, within the limits.

    With a work limit and no time limit, the same seed gives the same result.

    Args:
        instance: The instance to solve.
        params: The configuration. Parameters that it leaves out have their defaults.
        time_limit: In seconds. Without either limit, the run gets one second.
        work_limit: In units of work, each about a microsecond.
        seed: The seed of all random choices.
        stages: The user's own stages, which ``params`` may name beside the registered ones.
        start: The items of a feasible solution, which is the first incumbent.
        upper_bound: An upper bound on the profit that is already proved.
        stop_at: End the run once it has this profit. No stage sees the value.
        stop_after: End the run after this many seconds, or this much work under a work limit. Stages still
            plan for the whole limit, so the run is a prefix of the run without this cap.
        stop_when: Called every few milliseconds. The run ends when it returns True.
        on_progress: Called whenever the profit or the bound has improved.
        interruptible: Let Ctrl-C end the run with the best solution so far, instead of raising.
        memory_limit: The bytes of memory that SCIP may use.

    Returns:
        The best solution found, checked in integers, with the upper bound and the trace.

    Raises:
        InputError: If a parameter, a limit or ``upper_bound`` is invalid.
        InfeasibleError: If ``start``, or a stage's result, is not a feasible solution.
        MemoryLimitError: If SCIP exceeds ``memory_limit``.

    Example:
        >>> instance = Instance([6, 5, 4], [3, 2, 2], 5, [(0, 1)])
        >>> solve(instance, {"improvement1": "tabu"}, work_limit=10_000).solution.profit
        10
    """
    _check_limits(
        seed, time_limit=time_limit, work_limit=work_limit, cap=stop_after, memory_limit=memory_limit
    )
    if time_limit is None and work_limit is None:
        time_limit = DEFAULT_TIME_LIMIT
    stages = tuple(stages)
    completed = configuration.complete(params, stages)
    steps = _steps(completed, stages)
    first = check_solution(instance, () if start is None else start)
    first = check_solution(instance, [item for item in first.items if instance.profits[item] >= 0])
    _check_bound(upper_bound, first)
    if upper_bound is not None and (stop_at is None or stop_at > upper_bound):
        stop_at = upper_bound + 1  # so that a false bound is reported at once
    monitor = Monitor(stop_at, stop_after, stop_when, on_progress)
    monitor.record(Snapshot(0, first, upper_bound))
    budget = Budget(instance, time_limit, work_limit)
    try:
        _warm_up_steps(steps)
        started = perf_counter()
        limit = min((time_limit or math.inf) * WORK_PER_SECOND, work_limit or math.inf)
        prepared = preparation.prepare(instance, reduce=bool(completed["reduce"]), limit=limit)
        started = min(started, perf_counter() - prepared.seconds)
        kept, reduced = _reduced_with_start(first, instance, prepared)
        budget = Budget(reduced, time_limit, work_limit, started=started)
        budget.progress.memory_limit = memory_limit
        budget.report(np.flatnonzero(np.isin(kept, first.items)) if first.items else ())
        budget.prove(prepared.upper_bound if upper_bound is None else min(prepared.upper_bound, upper_bound))
        monitor.record(Snapshot(budget.progress.moment, first, budget.upper_bound))
        monitor.watch(budget.progress, lambda found: _in_original_numbering(found, kept))
        _run_steps(reduced, steps, budget, np.random.default_rng(seed))
    except (KeyboardInterrupt, SystemError) as error:
        if not (interruptible and _is_ctrl_c(error)):
            raise
        monitor.stopped = "interrupt"
    _check_bound(upper_bound, monitor.latest.solution)
    return _result(instance, monitor, budget.progress)


def warm_up(params: Mapping[str, Any] | None = None, stages: Iterable[Stage] = ()) -> None:
    """Import and compile what ``params`` needs, or with None what any configuration may need."""
    stages = tuple(stages)
    if params is not None:
        _warm_up_steps(_steps(configuration.complete(params, stages), stages))
        return
    _warm_up_steps([_Step(stage, stage.params(), 1.0) for stage in registry.stages(stages).values()])


@dataclass(frozen=True)
class _Step:
    stage: Stage
    params: Any
    share: float
    """The step's share of the budget that the earlier steps left."""


def _steps(completed: Mapping[str, Value], extra_stages: tuple[Stage, ...]) -> list[_Step]:
    known = registry.stages(extra_stages)
    stages = [known[name] for name in configuration.stage_names(completed)]
    names = ("construction_share", "improvement1_share")[: len(stages) - 1]
    shares = [float(completed.get(name, DEFAULT[name])) for name in names]
    return [
        _Step(stage, configuration.stage_params(stage, completed), share)
        for stage, share in zip(stages, [*shares, 1.0], strict=True)
    ]


def _reduced_with_start(
    start: Solution, instance: Instance, prepared: preparation.Prepared
) -> tuple[Items, Instance]:
    """Return the kept items and the reduced instance, with any dropped items of ``start`` put back."""
    if not start.items or np.isin(start.items, prepared.kept).all():
        return prepared.kept, prepared.reduced or instance
    kept = np.union1d(prepared.kept, start.items)
    return kept, instance.subinstance(kept)


def _in_original_numbering(solution: Solution, kept: Items) -> Solution:
    return replace(solution, items=tuple(kept[list(solution.items)].tolist()))


def _run_steps(instance: Instance, steps: list[_Step], budget: Budget, rng: np.random.Generator) -> None:
    for step in steps:
        constructing = step is steps[0]
        if budget.optimal or budget.progress.stopped() or (budget.exhausted and not constructing):
            break
        start = None if constructing else budget.best_items
        # A user's stage may sort or scale the arrays in place, which would spoil the checks and later runs.
        given = instance if step.stage.name in registry.stages() else copy.deepcopy(instance)
        try:
            items = step.stage.run(given, step.params, budget.share(step.share), rng, start)
            if not isinstance(items, Iterable):
                raise InfeasibleError(f"expected the positions of the chosen items, not {items!r:.40}.")
            budget.report(items)
        except InfeasibleError as error:
            raise InfeasibleError(f"stage {step.stage.name} gave a wrong answer: {error}") from error
    if not budget.best.items:
        budget.report(_best_single_item(instance))


def _is_ctrl_c(error: BaseException | None) -> bool:
    """Test for Ctrl-C, which numba wraps in a ``SystemError`` if it arrives while a kernel returns."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_ctrl_c(error.__cause__))


def _result(instance: Instance, monitor: Monitor, progress: Progress) -> Result:
    latest, trace = monitor.latest, tuple(monitor.trace)
    items = np.array(latest.solution.items, np.int64)
    if len(items) == 0 and monitor.stopped == "interrupt":  # An interrupted run still needs a result.
        items = completion.complete_greedily(instance, items, Budget(instance))
        items = items[instance.profits[items] >= 0]
    solution = check_solution(instance, items if len(items) else _best_single_item(instance))
    return Result(
        solution,
        perf_counter() - progress.started,
        progress.work,
        trace,
        latest.upper_bound,
        optimal=monitor.proved_at is not None,
        found_at=trace[-1][0] if trace else progress.moment,
        proved_at=monitor.proved_at,
        stopped=monitor.stopped,
    )


def _best_single_item(instance: Instance) -> list[int]:
    """Return the most profitable item that fits, as the result when no stage had time to find one."""
    fitting = np.flatnonzero((instance.weights <= instance.capacity) & (instance.profits >= 0))
    return [int(fitting[instance.profits[fitting].argmax()])] if len(fitting) else []


def _check_bound(upper_bound: int | None, solution: Solution) -> None:
    if upper_bound is not None and solution.profit > upper_bound:
        raise InputError(
            f"{upper_bound} is not an upper bound: there is a solution of profit {solution.profit}"
        )


def _check_limits(seed: Any, **limits: Any) -> None:
    for name, limit in limits.items():
        if limit is not None and not (isinstance(limit, numbers.Real) and 0 < float(limit) < math.inf):
            raise InputError(f"the {name.replace('_', ' ')} must be a finite number above 0, not {limit!r}")
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}")


def _warm_up_steps(steps: list[_Step]) -> None:
    _once(preparation.warm_up)
    for step in steps:
        if step.stage.warm_up:
            _once(step.stage.warm_up)
        if step.stage.uses_scip and step.stage.uses_scip(step.params):
            _once(model.warm_up)


@cache
def _once(action: Callable[[], None]) -> None:
    action()
