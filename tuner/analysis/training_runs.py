"""What a race's runs show once each instance's difficulty is removed, and capped times are bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tuner.racing.capping import impute
from tuner.racing.scores import Runs, score_runs
from tuner.study.store import StoredRun

SHORTEST_SHARE = 1e-6
"""Of the cutoff. Shorter times count as this, so that they have a logarithm."""


@dataclass(frozen=True)
class CappingSavings:
    """Times are in the unit of the cutoff. The savings are net of the runs that were made again."""

    capped: int
    repeated: int
    spent: float
    estimated: float
    at_most: float
    """If every capped run would have lasted until the cutoff."""


def is_capped(run: StoredRun) -> bool:
    return run.outcome.status == "capped"


def current_runs(stored: Sequence[StoredRun]) -> list[StoredRun]:
    """Without the capped runs that were made again."""
    last = {(run.request.configuration, run.request.pair): run for run in stored}
    return [r for r in stored if not is_capped(r) or last[r.request.configuration, r.request.pair] is r]


def excess_costs(
    stored: Sequence[StoredRun], strata: Sequence[str], cutoff: float | None = None
) -> dict[int, float]:
    """By configuration: its mean cost above what the elites cost on the same (instance, seed) pairs.

    With a ``cutoff``, costs are times, and it is the geometric mean of their ratio instead. The race's
    estimates would not do: they lean on similar configurations, which builds in the effects that are sought.
    """
    finished = [run for run in current_runs(stored) if run.outcome.cost is not None]
    if not finished:
        return {}
    numbers, runs = _as_arrays(finished, cutoff)
    if cutoff is not None:
        runs = replace(runs, cost=np.log(np.clip(runs.cost, SHORTEST_SHARE * cutoff, cutoff)))
    scores = score_runs(runs, np.unique(strata, return_inverse=True)[1])
    above = runs.cost - scores.reference[runs.pair]
    excess = np.bincount(runs.configuration, above) / np.bincount(runs.configuration)
    return dict(zip(numbers, (excess if cutoff is None else np.exp(excess)).tolist(), strict=True))


def capping_savings(stored: Sequence[StoredRun], cutoff: float) -> CappingSavings:
    """What making the same runs without caps would have cost more."""
    finished = [run for run in current_runs(stored) if run.outcome.cost is not None]
    stopped = [run.outcome.time or 0.0 for run in stored if is_capped(run)]
    expected = (
        _as_arrays(finished, cutoff)[1].cost[list(map(is_capped, finished))] if stopped else np.zeros(0)
    )
    return CappingSavings(
        capped=len(stopped),
        repeated=len(stopped) - len(expected),
        spent=sum(run.outcome.time or 0.0 for run in stored),
        estimated=float(np.minimum(expected, cutoff).sum()) - sum(stopped),
        at_most=len(expected) * cutoff - sum(stopped),
    )


def _as_arrays(finished: Sequence[StoredRun], cutoff: float | None) -> tuple[list[int], Runs]:
    """The configurations' numbers, and the runs. A capped one has the time expected beyond its bound."""
    numbers, rows = np.unique([run.request.configuration for run in finished], return_inverse=True)
    pairs = np.unique([run.request.pair for run in finished], return_inverse=True)[1]
    instances = np.array([run.request.instance for run in finished])
    runs = Runs(rows, pairs, instances, np.array([run.outcome.cost for run in finished], dtype=float))
    capped = np.array(list(map(is_capped, finished)))
    if cutoff is not None and capped.any():
        runs = replace(runs, cost=impute(runs, capped, cutoff))
    return numbers.tolist(), runs
