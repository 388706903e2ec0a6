"""Which configurations deserve another run.

No test eliminates a configuration. A run goes where it best settles whether a contender beats the incumbent,
weighted by how much that contender might gain. A plainly poor configuration therefore never runs again,
and elites keep gaining pairs.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from tuner.racing.estimates import Estimates

CONTENDERS = 30


def intensify(
    estimates: Estimates,
    count: int,
    *,
    finalists: int | None,
    pending: list[int],
    room: Callable[[int], float],
) -> list[int]:
    """Up to ``count`` configuration numbers to run once each, with repeats.

    ``pending`` names the runs whose results are still to come, and ``room`` says how many runs a
    configuration can still make. In the last race only so many ``finalists`` run.
    """
    relative_cost = np.where(estimates.eligible, estimates.relative_cost, np.inf)[estimates.modelled]
    if finalists is None:
        rows = np.argsort(relative_cost - estimates.error[estimates.modelled] / 2, kind="stable")[:CONTENDERS]
    else:
        rows = np.argsort(estimates.pessimistic_cost[estimates.modelled], kind="stable")[:finalists]
    rows = rows[np.isfinite(relative_cost[rows])]
    if not len(rows):
        return []
    relative_cost, numbers = relative_cost[rows], estimates.numbers[estimates.modelled[rows]].tolist()
    covariance = estimates.posterior.covariance(rows)
    noise = 1.3 * estimates.noise  # A run is read against its pair's reference, which is noisy too.
    left = np.array([room(number) for number in numbers], dtype=float)
    for number in pending:
        if number in numbers:
            _observe(covariance, numbers.index(number), noise)

    incumbent = int(np.argmin(relative_cost))
    chosen: list[int] = []
    while len(chosen) < count and left.max() > 0:
        worth = _worth_of_a_run(relative_cost, covariance, incumbent, noise)
        row = int(np.argmax(np.where(left > 0, worth, -1)))
        _observe(covariance, row, noise)
        left[row] -= 1
        chosen.append(numbers[row])
    return chosen


def _worth_of_a_run(
    relative_cost: np.ndarray, covariance: np.ndarray, incumbent: int, noise: float
) -> np.ndarray:
    """The share of the variance of a contender's lag that a run removes, times its expected improvement."""
    variance = np.maximum(covariance.diagonal(), 0)
    lag_variance = np.maximum(variance + variance[incumbent] - 2 * covariance[incumbent], 1e-12)
    lag = np.minimum((relative_cost - relative_cost[incumbent]) / np.sqrt(lag_variance), 6)
    improvement = np.sqrt(lag_variance) * (np.exp(-(lag**2) / 2) / np.sqrt(2 * np.pi) - lag * ndtr(-lag))
    improvement[incumbent] = 0
    settled = (variance - covariance[incumbent]) ** 2 / lag_variance * improvement
    # A run of the incumbent serves every comparison, so it gets more than the credit for its best one.
    settled[incumbent] = (
        1.5 * ((variance[incumbent] - covariance[incumbent]) ** 2 / lag_variance * improvement).max()
    )
    return settled / (variance + noise)


def _observe(covariance: np.ndarray, row: int, noise: float) -> None:
    """Shrink the covariance as one more run of that row will, whatever its result."""
    column = covariance[row].copy()
    covariance -= np.outer(column, column) / (max(column[row], 0) + noise)
