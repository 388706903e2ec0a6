"""Run a configuration: reduce the instance, construct a solution, improve it."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np

from heuristics import configuration, preparation, registry
from heuristics.budget import WORK_PER_SECOND, Budget
from heuristics.default import DEFAULT
from heuristics.parameters import Value
from heuristics.scip import model
from heuristics.stage import Stage
from instances.errors import InputError
from instances.instance import Instance
from instances.solution import InfeasibleError, Solution, check_solution

DEFAULT_TIME_LIMIT = 1.0
"""Seconds for a run that is given no limit of either kind."""


@dataclass(frozen=True)
class Result:
    solution: Solution
    seconds: float
    work: int
    trace: tuple[tuple[float, int], ...]
    """(seconds, profit) at each improvement; work stands for seconds under a work limit."""
    upper_bound: int | None
    optimal: bool
    """The profit is proved to be the greatest possible."""


def solve(
    instance: Instance,
    params: Mapping[str, Any],
    *,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    stages: Iterable[Stage] = (),
) -> Result:
    """The best solution that the configuration finds within the limits.

    ``stages`` are a user's own, which ``params`` may name beside the registered ones. With a work
    limit and no time limit, the same seed gives the same result.
    """
    _check_limits(time_limit, work_limit, seed)
    if time_limit is None and work_limit is None:
        time_limit = DEFAULT_TIME_LIMIT
    stages = tuple(stages)
    completed = configuration.complete(params, stages)
    steps = _steps(completed, stages)
    _warm_up_steps(steps)

    started = perf_counter()
    limit = min((time_limit or math.inf) * WORK_PER_SECOND, work_limit or math.inf)
    prepared = preparation.prepare(instance, reduce=bool(completed["reduce"]), limit=limit)
    reduced = prepared.reduced or instance
    budget = Budget(reduced, time_limit, work_limit, started=started)
    budget.prove(prepared.upper_bound)
    _run_steps(reduced, steps, budget, np.random.default_rng(seed))
    solution = budget.best
    if reduced is not instance:
        solution = check_solution(instance, prepared.kept[budget.best_items])
    if not solution.items:  # Every item that fits is worthless.
        solution = check_solution(instance, _best_single_item(instance))
    trace = tuple(budget.progress.trace)
    return Result(
        solution, perf_counter() - started, budget.progress.work, trace, budget.upper_bound, budget.optimal
    )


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
    """Of the budget that the earlier steps left."""


def _steps(completed: Mapping[str, Value], extra_stages: tuple[Stage, ...]) -> list[_Step]:
    known = registry.stages(extra_stages)
    stages = [known[name] for name in configuration.stage_names(completed)]
    names = ("construction_share", "improvement1_share")[: len(stages) - 1]
    shares = [float(completed.get(name, DEFAULT[name])) for name in names]
    return [
        _Step(stage, configuration.stage_params(stage, completed), share)
        for stage, share in zip(stages, [*shares, 1.0], strict=True)
    ]


def _run_steps(instance: Instance, steps: list[_Step], budget: Budget, rng: np.random.Generator) -> None:
    for step in steps:
        constructing = step.stage.kind == "construction"
        if budget.optimal or (budget.exhausted and not constructing):
            break
        start = None if constructing else budget.best_items
        try:
            items = step.stage.run(instance, step.params, budget.share(step.share), rng, start)
            if not isinstance(items, Iterable):
                raise InfeasibleError(f"expected the positions of the chosen items, not {items!r:.40}.")
            budget.report(items)
        except InfeasibleError as error:
            raise InfeasibleError(f"stage {step.stage.name} gave a wrong answer: {error}") from error
    if not budget.best.items:
        budget.report(_best_single_item(instance))


def _best_single_item(instance: Instance) -> list[int]:
    """The answer of last resort, when no stage had the time to find one."""
    fitting = np.flatnonzero(instance.weights <= instance.capacity)
    return [int(fitting[instance.profits[fitting].argmax()])] if len(fitting) else []


def _check_limits(time_limit: Any, work_limit: Any, seed: Any) -> None:
    for name, limit in (("time limit", time_limit), ("work limit", work_limit)):
        if limit is not None and not (isinstance(limit, numbers.Real) and 0 < float(limit) < math.inf):
            raise InputError(f"the {name} must be a finite number above 0, not {limit!r}")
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
