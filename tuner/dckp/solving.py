"""Solve one instance with one configuration."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics import configuration, pipeline
from heuristics.pipeline import Result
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
from tuner.core.progress import notice
from tuner.core.target import Limit, Params
from tuner.dckp.configs import AUTO, resolve
from tuner.dckp.parallel import run_seeds
from tuner.dckp.solve_progress import solve_progress
from tuner.dckp.stages import load_stages
from tuner.dckp.target import in_seconds, warm_up
from tuner.execution.pool import count_jobs

if TYPE_CHECKING:
    import pandas as pd

    from tuner.dckp.configs import ConfigLike


@dataclass(frozen=True)
class Solved:
    """What ``tuner.solve`` returns: a feasible solution, and how it was found.

    Profits and weights are in the instance's own units: ints if they are whole, and floats otherwise.

    Example:
        >>> import tuner
        >>> solved = tuner.solve(tuner.Instance([6, 5, 4], [3, 3, 3], capacity=6, conflicts=[(0, 1)]))
        >>> solved.profit, solved.weight, solved.optimal
        (10, 6, True)
    """

    profit: float
    weight: float
    items: tuple[int, ...]
    """The positions of the chosen items in the instance, counted from 0."""
    seconds: float
    """The running time, without reading the instance and compiling the heuristics."""
    upper_bound: float | None
    """A profit that no solution exceeds, or None if no stage computed one."""
    optimal: bool
    """Whether the solution is proved optimal."""
    config: str
    """The name of the configuration that ran. For a selector such as "auto", the one that it chose."""
    reason: str
    """Why the selector chose that configuration. Empty if there was no selector."""
    params: Params
    """The active parameters of the configuration that ran."""
    trace: tuple[tuple[float, float], ...]
    """(seconds, profit) at each improvement. Under a work limit, (work units, profit)."""
    names: tuple[str, ...] | None = None
    """The names of the chosen items, if the instance names its items."""
    interrupted: bool = False
    """Whether Ctrl-C ended the run early."""

    def _repr_html_(self) -> str:
        amounts = [None if x is None else str(x) for x in (self.profit, self.weight, self.upper_bound)]
        optimal = "yes" if self.optimal else "not proved"
        facts = [*amounts, optimal, len(self.items), self.seconds, self.config]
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
    """Solve one instance, and return the best solution found, after checking that it is feasible.

    The run has one second, unless you give a limit or the configuration's time limit was tuned.

    Args:
        instance: An ``Instance``, a file, a data frame of items, or a networkx graph.
        config: The name of a preset or shipped configuration, an exported file, a selector, a study, or a
            mapping of parameters. The default, "auto", chooses a configuration from the instance's features.
        conflicts: The table of conflicting pairs, if the instance is a table of items.
        capacity: The knapsack's capacity. It replaces the one in the instance, if there is one.
        edges: For a graph, whether an edge joins items that are in conflict ("conflicts") or items that may
            be packed together ("compatible").
        start: A feasible solution to improve on: an earlier result, a solution file, or a list of item
            positions or names.
        overrides: Parameter values that replace those of ``config``, such as ``{"reduce": False}``.
        time_limit: The time limit in seconds.
        work_limit: A limit in work units instead of seconds, which makes the run repeatable. A million units
            take about a second.
        seed: The random seed.
        jobs: The number of parallel runs, with seeds ``seed``, ``seed + 1`` and so on. Each has the whole
            limit, and the best solution is returned. -1 is one run per core.
        stages: Your own stages, if ``config`` uses any.
        progress: Show on stderr what was read, and the profit, the upper bound and the gap while solving.
            The parts of a table that are not used are named in a warning in any case.
        interruptible: On Ctrl-C, return the best solution so far instead of raising KeyboardInterrupt.

    Returns:
        The chosen items with their profit and weight, an upper bound, and whether they are proved optimal.

    Raises:
        InputError: If the instance, the configuration or a limit is invalid, ``start`` is infeasible, or an
            override names a parameter that the configuration does not use.
        TunerError: If every parallel run is killed before it finds a solution.

    Example:
        >>> import tuner
        >>> instance = tuner.Instance([6, 5, 4], [3, 3, 3], capacity=6, conflicts=[(0, 1)])
        >>> solved = tuner.solve(instance, time_limit=0.5)
        >>> solved.profit, solved.items
        (10, (0, 2))
    """
    if time_limit is not None and work_limit is not None:
        raise InputError("Give either a time limit or a work limit, not both.")
    jobs = count_jobs(jobs)
    own_stages = load_stages(stages)
    resolved = resolve(config, own_stages)
    instance = _read_instance(
        instance, ReadOptions.of(conflicts, capacity, edges, notice if progress else None)
    )
    start_items = None if start is None else _start_items(start, instance)
    limit = resolved.limit(Limit(time_limit, work_limit))
    time_limit, work_limit = limit.seconds, limit.work
    name, params, reason = resolved.choose(instance, limit)
    if overrides:
        params = _apply_overrides(params, overrides, own_stages)
    warm_up(params, own_stages)
    run = partial(
        pipeline.solve,
        instance.anonymous(),
        params,
        time_limit=time_limit,
        work_limit=work_limit,
        stages=own_stages,
        start=start_items,
    )
    with solve_progress(instance.units, in_seconds(limit), progress) as hooks:
        if jobs == 1:
            result = run(seed=seed, interruptible=interruptible, **hooks)
        else:
            seeds, repeatable = range(seed, seed + jobs), work_limit is not None
            result = run_seeds(
                run, instance, seeds, repeatable=repeatable, interruptible=interruptible, **hooks
            )
    return _in_user_units(instance, result, name, reason, params)


def _read_instance(given: Any, options: ReadOptions) -> Instance:
    if isinstance(given, str | os.PathLike):
        return read_alone(Path(given), options)[1]
    instance = as_instance(given, options)
    if instance is None:
        raise InputError(f"instance: expected an Instance, a path, a frame or a graph, not {given!r:.60}.")
    if not isinstance(given, Instance):
        options.report_instance(f"the {type(given).__name__}", instance)
    return instance


def _start_items(given: Any, instance: Instance) -> tuple[int, ...]:
    """Return the checked items of a starting solution. Its stated profit may be outdated, and is ignored."""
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


def _in_user_units(instance: Instance, result: Result, name: str, reason: str, params: Params) -> Solved:
    """Convert the pipeline's result, which is in scaled integers, to a ``Solved``."""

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


def _apply_overrides(params: Params, overrides: Mapping[str, Any], stages: tuple[Stage, ...]) -> Params:
    """Replace parameter values, and refuse an override that would have no effect."""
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
