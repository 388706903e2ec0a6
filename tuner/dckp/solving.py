"""Solves one instance with one configuration."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics import configuration, pipeline
from heuristics.pipeline import DEFAULT_TIME_LIMIT, Result
from heuristics.stage import Stage
from instances.conversions import as_instance
from instances.formats import read_alone
from instances.formats.solution_file import claim_of, read_solution
from instances.instance import Instance
from instances.options import Capacity, ReadOptions
from instances.solution import InfeasibleError, check_solution
from instances.units import plain
from tuner.core.errors import InputError
from tuner.core.notebook import display_html, table
from tuner.core.target import Limit, Params
from tuner.dckp.configs import AUTO, resolve
from tuner.dckp.parallel import run_seeds
from tuner.dckp.solve_progress import SolveProgress, solve_progress
from tuner.dckp.stages import load_stages
from tuner.dckp.target import in_seconds, warm_up
from tuner.execution.pool import MAX_JOBS
from tuner.study.settings import check_count

if TYPE_CHECKING:
    import pandas as pd

    from tuner.dckp.configs import ConfigLike


@dataclass(frozen=True)
class Solved:
    """Profits and weights are in the user's units: integers where they are whole, and else floats."""

    profit: float
    weight: float
    items: tuple[int, ...]
    """Positions in the instance, from 0."""
    seconds: float
    upper_bound: float | None
    optimal: bool
    """Whether the profit is proved to be the greatest possible."""
    config: str
    """The configuration that ran; for ``auto``, the one that it chose."""
    reason: str
    """Why a selector chose it; empty for any other configuration."""
    params: Params
    trace: tuple[tuple[float, float], ...]
    """(seconds, profit) at each improvement; work stands for seconds under a work limit."""
    names: tuple[str, ...] | None = None
    """Those of ``items``, where items have names."""
    interrupted: bool = False

    def _repr_html_(self) -> str:
        amounts = [
            None if value is None else str(value) for value in (self.profit, self.weight, self.upper_bound)
        ]
        facts = [
            *amounts,
            "yes" if self.optimal else "not proved",
            len(self.items),
            self.seconds,
            self.config,
        ]
        header = "Profit", "Weight", "Upper bound", "Optimal", "Items", "Seconds", "Configuration"
        items = zip(self.items, self.names or [None] * len(self.items), strict=True)
        return display_html(table(header, [facts]), table(("Position", "Name"), items))


def solve(
    instance: "Instance | str | os.PathLike[str] | pd.DataFrame | Any",
    config: "ConfigLike" = AUTO,
    *,
    conflicts: "str | os.PathLike[str] | pd.DataFrame | Iterable[Any] | None" = None,
    capacity: Capacity | None = None,
    edges: str | None = None,
    start: "Solved | str | os.PathLike[str] | Mapping[str, Any] | Iterable[int | str] | None" = None,
    overrides: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    stages: Iterable[Stage | str] = (),
    progress: bool = False,
    interruptible: bool = False,
) -> Solved:
    """The best solution that ``config`` finds, checked. With no limit given, it has one second.

    Args:
        instance: An instance, a file, a data frame of items, or a networkx graph.
        config: A preset, a shipped configuration, "auto", an exported file, a study, or a mapping of
            parameters.
        conflicts: The conflicts table of an items table.
        capacity: In the units of the weights. It replaces one that the instance has.
        edges: What an edge of a graph means, "conflicts" or "compatible".
        start: A solution to improve on: an earlier result, a solution file, positions, or names.
        overrides: Values that replace those of ``config``.
        time_limit: In seconds.
        work_limit: In place of a time limit, for a repeatable run. A million is about a second.
        seed: Seeds the random choices.
        jobs: Runs made at once, with the seeds from ``seed`` up. Each has the whole limit.
        stages: Your own, if ``config`` uses any.
        progress: Show the profit, the bound and the gap on stderr meanwhile.
        interruptible: Ctrl-C returns the best solution so far, instead of raising.
    """
    if time_limit is not None and work_limit is not None:
        raise InputError("Give either a time limit or a work limit, not both.")
    check_count("jobs", jobs, MAX_JOBS)
    own_stages = load_stages(stages)
    resolved = resolve(config, own_stages)
    instance = _instance(instance, ReadOptions.of(conflicts, capacity, edges))
    first = None if start is None else _start(start, instance)
    if time_limit is None and work_limit is None:
        time_limit = resolved.time_limit or DEFAULT_TIME_LIMIT
    limit = Limit(time_limit, work_limit)
    name, params, reason = resolved.choose(instance, limit)
    if overrides:
        params = _overridden(params, overrides, own_stages)
    warm_up(params, own_stages)
    with solve_progress(instance.units, in_seconds(limit), progress) as shown:
        runner = _Runner(instance.anonymous(), own_stages, seed, jobs, shown, interruptible)
        result = runner.run(params, limit, first)
    return _solved(instance, result, name, reason, params)


@dataclass(frozen=True)
class _Runner:
    """What stays the same whichever configuration runs."""

    instance: Instance
    stages: tuple[Stage, ...]
    seed: int
    jobs: int
    shown: SolveProgress
    interruptible: bool

    def run(
        self, params: Params, limit: Limit, start: Iterable[int] | None, upper_bound: int | None = None
    ) -> Result:
        """Run one configuration, on all the jobs."""
        run = partial(
            pipeline.solve,
            self.instance,
            params,
            time_limit=limit.seconds,
            work_limit=limit.work,
            stages=self.stages,
            start=start,
            upper_bound=upper_bound,
        )
        hooks: dict[str, Any] = {
            "on_progress": self.shown.record,
            "stop_when": self.shown.refresh,
            "interruptible": self.interruptible,
        }
        if self.jobs == 1:
            return run(seed=self.seed, **hooks)
        seeds = range(self.seed, self.seed + self.jobs)
        return run_seeds(run, self.instance, seeds, repeatable=limit.work is not None, **hooks)


def _instance(given: Any, options: ReadOptions) -> Instance:
    if isinstance(given, str | os.PathLike):
        return read_alone(Path(given), options)[1]
    instance = as_instance(given, options)
    if instance is None:
        raise InputError(f"instance: expected an Instance, a path, a frame or a graph, not {given!r:.60}.")
    return instance


def _start(given: Any, instance: Instance) -> tuple[int, ...]:
    """Only its items count: profits may have changed since it was found."""
    source = "start"
    if isinstance(given, str | os.PathLike):
        source, claim = os.fspath(given), read_solution(Path(given))
    elif isinstance(given, Solved):
        claim = claim_of({"items": given.items, "names": given.names}, source)
    elif isinstance(given, Iterable):
        claim = claim_of(given if isinstance(given, Mapping) else list(given), source)
    else:
        raise InputError(f"start: expected a solution, a file, positions or names, not {given!r:.60}.")
    try:
        return check_solution(instance, claim.positions(instance)).items
    except InfeasibleError as error:
        raise InfeasibleError(f"{source}: no solution to start from: {error}") from None


def _solved(instance: Instance, result: Result, name: str, reason: str, params: Params) -> Solved:
    def profit(value: int) -> float:
        return plain(instance.units.profit(value))

    solution, names = result.solution, instance.names
    return Solved(
        profit(solution.profit),
        plain(instance.units.weight(solution.weight)),
        solution.items,
        result.seconds,
        None if result.upper_bound is None else profit(result.upper_bound),
        result.optimal,
        name,
        reason,
        params,
        tuple((moment, profit(value)) for moment, value in result.trace),
        None if names is None else tuple(names[item] for item in solution.items),
        result.stopped == "interrupt",
    )


def _overridden(params: Params, overrides: Mapping[str, Any], stages: tuple[Stage, ...]) -> Params:
    merged = params | dict(overrides)
    if "improvement2" not in overrides and merged.get("improvement1") == merged.get("improvement2"):
        merged["improvement2"] = configuration.NONE
    completed = configuration.complete(merged, stages)
    for name in overrides.keys() - completed.keys():
        if overrides[name] != configuration.NONE:
            raise InputError(
                f"{name} has no effect on this configuration, which runs "
                f"{' + '.join(configuration.stage_names(completed))}. "
                "`dckp-tuner heuristics` shows when each parameter is active."
            )
    return completed
