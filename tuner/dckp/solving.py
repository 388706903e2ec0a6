"""Solves one instance with one configuration, in this process."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heuristics import configuration, pipeline
from heuristics.pipeline import DEFAULT_TIME_LIMIT
from heuristics.stage import Stage
from instances.errors import InputError
from instances.formats import read_instance
from instances.instance import Instance
from tuner.core.target import Limit, Params
from tuner.dckp.configs import AUTO, resolve
from tuner.dckp.stages import load_stages
from tuner.dckp.target import warm_up

if TYPE_CHECKING:
    from tuner.dckp.configs import ConfigLike


@dataclass(frozen=True)
class Solved:
    profit: int
    weight: int
    items: tuple[int, ...]
    """Positions in the instance, from 0."""
    seconds: float
    upper_bound: int | None
    optimal: bool
    """Whether the profit is proved to be the greatest possible."""
    config: str
    """The configuration that ran; for ``auto``, the one that it chose."""
    reason: str
    """Why a selector chose it; empty for any other configuration."""
    params: Params
    trace: tuple[tuple[float, int], ...]
    """(seconds, profit) at each improvement; work stands for seconds under a work limit."""


def solve(
    instance: Instance | str | os.PathLike[str],
    config: "ConfigLike" = AUTO,
    *,
    overrides: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    stages: Iterable[Stage | str] = (),
) -> Solved:
    """The best solution that ``config`` finds, checked. With no limit given, it has one second.

    ``config`` is a preset, a shipped configuration, "auto", an exported file, a study or a mapping of
    parameters. ``overrides`` replaces some of its values. ``stages`` are your own, if it uses any.
    """
    if time_limit is not None and work_limit is not None:
        raise InputError("Give either a time limit or a work limit, not both.")
    own_stages = load_stages(stages)
    resolved = resolve(config, own_stages)
    if not isinstance(instance, Instance):
        instance = read_instance(Path(instance))
    if time_limit is None and work_limit is None:
        time_limit = resolved.time_limit or DEFAULT_TIME_LIMIT
    name, params, reason = resolved.choose(instance, Limit(time_limit, work_limit))
    if overrides:
        params = _overridden(params, overrides, own_stages)
    warm_up(params, own_stages)
    result = pipeline.solve(
        instance, params, time_limit=time_limit, work_limit=work_limit, seed=seed, stages=own_stages
    )
    profit, weight, items = result.solution.profit, result.solution.weight, result.solution.items
    return Solved(
        profit,
        weight,
        items,
        result.seconds,
        result.upper_bound,
        result.optimal,
        name,
        reason,
        params,
        result.trace,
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
