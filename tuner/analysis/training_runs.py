"""Analyses the runs of tuning: costs adjusted for instance difficulty, and the time that capping saved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tuner.racing.capping import impute
from tuner.racing.scores import Runs, score_runs
from tuner.study.store import StoredRun

SHORTEST_SHARE = 1e-6
"""Times are raised to at least this share of the cutoff, so that their logarithm is finite."""


@dataclass(frozen=True)
class CappingSavings:
    """What adaptive capping saved, in the cutoff's unit, net of the capped runs that had to be repeated."""

    capped: int
    repeated: int
    spent: float
    estimated: float
    at_most: float
    """The saving if every capped run would otherwise have lasted until the cutoff."""


def is_capped(run: StoredRun) -> bool:
    return run.outcome.status == "capped"


def current_runs(stored: Sequence[StoredRun]) -> list[StoredRun]:
    """Return the runs, leaving out each capped run that was later repeated."""
    last = {(run.request.configuration, run.request.pair): run for run in stored}
    return [r for r in stored if not is_capped(r) or last[r.request.configuration, r.request.pair] is r]


def excess_costs(
    stored: Sequence[StoredRun], strata: Sequence[str], cutoff: float | None = None
) -> dict[int, float]:
    """Return each configuration's mean cost above the elites' cost on the same (instance, seed) pairs.

    With a ``cutoff``, costs are times, and the result is the geometric mean of the time ratios. The racer's
    own estimates are not used: they borrow from similar configurations, which would create parameter effects.
    """
    if not (finished := _with_cost(stored)):
        return {}
    numbers, runs = _as_arrays(finished, cutoff)
    if cutoff is not None:
        runs = replace(runs, cost=np.log(np.clip(runs.cost, SHORTEST_SHARE * cutoff, cutoff)))
    scores = score_runs(runs, np.unique(strata, return_inverse=True)[1])
    above = runs.cost - scores.reference[runs.pair]
    excess = np.bincount(runs.configuration, above) / np.bincount(runs.configuration)
    return dict(zip(numbers, (excess if cutoff is None else np.exp(excess)).tolist(), strict=True))


def capping_savings(stored: Sequence[StoredRun], cutoff: float) -> CappingSavings:
    """Estimate how much more solver time the same runs would have taken without caps."""
    finished = _with_cost(stored)
    stopped = [run.outcome.time or 0.0 for run in stored if is_capped(run)]
    expected: Any = _as_arrays(finished, cutoff)[1].cost[list(map(is_capped, finished))] if stopped else []
    return CappingSavings(
        capped=len(stopped),
        repeated=len(stopped) - len(expected),
        spent=sum(run.outcome.time or 0.0 for run in stored),
        estimated=float(np.minimum(expected, cutoff).sum()) - sum(stopped),
        at_most=len(expected) * cutoff - sum(stopped),
    )


def _with_cost(stored: Sequence[StoredRun]) -> list[StoredRun]:
    return [run for run in current_runs(stored) if run.outcome.cost is not None]


def _as_arrays(finished: Sequence[StoredRun], cutoff: float | None) -> tuple[list[int], Runs]:
    """Return the configuration numbers and the runs as arrays, with the times of capped runs imputed."""
    numbers, rows = np.unique([run.request.configuration for run in finished], return_inverse=True)
    pairs = np.unique([run.request.pair for run in finished], return_inverse=True)[1]
    instances = np.array([run.request.instance for run in finished])
    runs = Runs(rows, pairs, instances, np.array([run.outcome.cost for run in finished], dtype=float))
    capped = np.array(list(map(is_capped, finished)))
    if cutoff is not None and capped.any():
        runs = replace(runs, cost=impute(runs, capped, cutoff))
    return numbers.tolist(), runs
