"""Which configurations deserve another run.

Nothing is ever eliminated by a test. A run goes where it best settles whether a contender beats the leader,
weighted by how much that contender might gain. A plainly poor configuration therefore never runs again,
and elites keep gaining pairs.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from tuner.racing.estimates import Estimates

CONTENDERS = 30


def allocate(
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
    merit = estimates.merit[estimates.modelled]
    if finalists is None:
        rows = np.argsort(merit - estimates.error[estimates.modelled] / 2, kind="stable")[:CONTENDERS]
    else:
        rows = np.argsort(estimates.cautious_merit()[estimates.modelled], kind="stable")[:finalists]
    rows = rows[np.isfinite(merit[rows])]
    if not len(rows):
        return []
    merit, numbers = merit[rows], estimates.numbers[estimates.modelled[rows]].tolist()
    covariance = estimates.posterior.covariance(rows)
    noise = 1.3 * estimates.noise  # A run is read against its pair's reference, which is noisy too.
    left = np.array([room(number) for number in numbers], dtype=float)
    for number in pending:
        if number in numbers:
            _observe(covariance, numbers.index(number), noise)

    leader = int(np.argmin(merit))
    chosen: list[int] = []
    while len(chosen) < count and left.max() > 0:
        worth = _worth_of_a_run(merit, covariance, leader, noise)
        row = int(np.argmax(np.where(left > 0, worth, -1)))
        _observe(covariance, row, noise)
        left[row] -= 1
        chosen.append(numbers[row])
    return chosen


def _worth_of_a_run(merit: np.ndarray, covariance: np.ndarray, leader: int, noise: float) -> np.ndarray:
    """The share of the doubt about a contender's lag that a run removes, times its expected improvement."""
    variance = np.maximum(covariance.diagonal(), 0)
    doubt = np.maximum(variance + variance[leader] - 2 * covariance[leader], 1e-12)
    lag = np.minimum((merit - merit[leader]) / np.sqrt(doubt), 6)
    improvement = np.sqrt(doubt) * (np.exp(-(lag**2) / 2) / np.sqrt(2 * np.pi) - lag * ndtr(-lag))
    improvement[leader] = 0
    settled = (variance - covariance[leader]) ** 2 / doubt * improvement
    # A run of the leader serves every comparison, so it gets more than the credit for its best one.
    settled[leader] = 1.5 * ((variance[leader] - covariance[leader]) ** 2 / doubt * improvement).max()
    return settled / (variance + noise)


def _observe(covariance: np.ndarray, row: int, noise: float) -> None:
    """Shrink the covariance as one more run of that row will, whatever its result."""
    column = covariance[row].copy()
    covariance -= np.outer(column, column) / (max(column[row], 0) + noise)
