"""Computes the confidence interval of a speed-up, the ratio of two penalised mean times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuner.analysis.inference import (
    SIGNIFICANCE,
    Array,
    Interval,
    Units,
    bootstrap_means,
    by_unit,
    ratio_interval,
    unseen_extreme,
)

CLEAR_RATIO = 2
"""A configuration that is this many times slower is taken to time out where the quicker one does."""
TAIL_SAMPLE = 8
"""Timeouts are looked for as far out as in a sample of this size, since even a rare one moves the mean."""


@dataclass(frozen=True)
class Timeout:
    """The limit of a run, and the cost of a run that reaches it."""

    cutoff: float
    cost: float


def speedup_interval(
    other: Sequence[float], own: Sequence[float], units: Units, timeout: Timeout | None
) -> Interval | None:
    """A 95% interval of mean(other) / mean(own).

    One timeout can outweigh all the other runs, and a sample that happens to lack it looks precise. So the
    interval is widened to hold a bootstrap with one hard instance added, on which either may time out.
    """
    interval = ratio_interval(other, own, units)
    if interval is None or timeout is None or list(other) == list(own):
        return interval
    low, inverse_high = _lower_limit(other, own, units, timeout), _lower_limit(own, other, units, timeout)
    if min(max(other), max(own)) >= timeout.cost:
        # Both have reached the highest cost, so the tail that the plain interval allows for does not exist.
        return low, 1 / inverse_high
    return min(interval[0], low), max(interval[1], 1 / inverse_high)


def _lower_limit(above: Sequence[float], below: Sequence[float], units: Units, timeout: Timeout) -> float:
    """Return the lower 95% limit of mean(above) / mean(below), with one unseen hard instance added."""
    top, bottom = (_hard_instance(np.asarray(times, float), timeout) for times in (above, below))
    unpenalised = np.minimum([above, below], timeout.cutoff).sum(axis=1)
    if bottom > timeout.cutoff and unpenalised[0] < CLEAR_RATIO * unpenalised[1]:
        top = min(top, timeout.cutoff)
    (tops, sizes), (bottoms, _) = by_unit(above, units), by_unit(below, units)
    (top_means, bottom_means), share = bootstrap_means(np.array([tops, bottoms]) / sizes.mean())
    return float(np.quantile((top_means + top * share) / (bottom_means + bottom * share), SIGNIFICANCE / 2))


def _hard_instance(times: Array, timeout: Timeout) -> float:
    """Return the cost of an unseen hard instance: a timeout if the times come near the cutoff."""
    logs = np.log(times[times > 0])
    centred = logs - logs.mean()
    reach = (
        unseen_extreme(centred.max(), centred.std(ddof=1), min(len(logs), TAIL_SAMPLE))
        if centred.any()
        else 0
    )
    return timeout.cost if logs.mean() + reach >= np.log(timeout.cutoff) else float(times.max())
