"""The shifted geometric mean of solving times, which the MIP community reports.

It is ``exp(mean(log(t + shift))) - shift``, where a timeout counts as the time limit. The logarithm keeps
a few hard instances from deciding the mean, and the shift keeps very easy ones from doing so.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Mean = Literal["arithmetic", "geometric"]

SHIFT_SHARE = 1e-3
"""The shift, as a share of the time limit: 3.6 seconds for a limit of an hour."""


def shifted_logs(times: ArrayLike, cutoff: float) -> np.ndarray:
    """Return ``log(t + shift)`` of each time. Their arithmetic mean ranks as the geometric mean does.

    A time above ``cutoff``, such as a penalised timeout, counts as ``cutoff``.
    """
    return np.log(np.clip(times, 0, cutoff) + SHIFT_SHARE * cutoff)


def times_from_shifted_logs(logs: ArrayLike, cutoff: float) -> np.ndarray:
    """Invert ``shifted_logs``."""
    return np.maximum(np.exp(logs) - SHIFT_SHARE * cutoff, 0)


def shifted_geometric_mean(times: ArrayLike, cutoff: float) -> float:
    """Return the shifted geometric mean of times that were limited to ``cutoff``."""
    return float(times_from_shifted_logs(shifted_logs(times, cutoff).mean(), cutoff))
