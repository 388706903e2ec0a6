"""What a configuration's own few runs may hide: rare failures, and rare disastrous costs.

Its mean cost is taken as ``usual cost + rate of disasters * their size``. The surrogate models the first
term, and the rate comes from the configuration's region.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tuner.racing.hazard import Hazard
from tuner.racing.history import History
from tuner.racing.scores import Runs, Scores

DISASTER = 2.0
"""A disaster costs this many scales more than its configuration's first run, and more for a poor one."""
SUSPECT_RATE = 0.02
"""A region is avoided if runs fail there this often, and twice as often as in the safest region."""
CLEARING_FAILURES = 6
"""A configuration in such a region is cleared by as many good runs as would have held so many failures."""
PROHIBITIVE = 100.0


class Risks:
    """Arrays have a row for each of the points. ``failed`` marks the runs that count as failures.

    While ``searching``, a rate is the median over the trees, so that the search bisects its way to the edge
    of a risky region. A winner is judged by their mean, which keeps it away from an edge that is uncertain.
    """

    def __init__(
        self,
        history: History,
        points: np.ndarray,
        runs: Runs,
        scores: Scores,
        failed: np.ndarray,
        searching: bool,
    ) -> None:
        choices, rows = history.encoding.choices, runs.configuration
        self._average = partial(np.median if searching else np.mean, axis=1)
        counts, failures = np.bincount(rows), np.bincount(rows, failed)
        self.unreliable = failures > 0
        # Configurations that always fail show it at once, and need no margin of safety around them.
        sporadic = (self.unreliable & (failures < counts)).any()
        self._failing = Hazard(choices, points, failures * sporadic, counts)
        by_tree = self._failing.rates(points)
        self._failure_rates, rates = by_tree.mean(axis=1), self._average(by_tree)
        self._tolerated = max(SUSPECT_RATE, 2 * rates.min())
        self._cleared = rates * counts >= CLEARING_FAILURES
        self.suspect = (rates > self._tolerated) & ~self._cleared

        # A first run cannot tell a disaster from a configuration that is always poor.
        linear = np.sinh(scores.score)
        first = np.maximum(linear[np.unique(rows, return_index=True)[1]], 0)[rows]
        struck = linear - first > DISASTER * (1 + first)
        usual = np.where(
            struck, (np.bincount(rows, scores.score * ~struck) / np.bincount(rows, ~struck))[rows], 0
        )
        self.usual_scores = replace(scores, score=np.where(struck, usual, scores.score))
        """The scores with each disaster replaced by its configuration's mean without disasters."""
        sizes = struck * (linear - np.sinh(usual)) * scores.weight
        self._disasters = Hazard(choices, points, np.bincount(rows, struck), counts - 1)
        self._size = sizes[struck].mean() if struck.any() else 0.0
        self._regional, weight = (
            self._size * self._average(self._disasters.rates(points)),
            history.rules.constants.hazard_runs,
        )
        own = (np.bincount(rows, sizes) + weight * self._regional) / (counts + weight)
        self.excess = np.maximum(self._regional, own)
        """What disasters add to the mean cost, in units of score."""

    def surcharge(self, points: np.ndarray) -> np.ndarray:
        """What to add to the predicted score of untried configurations."""
        avoided = self._average(self._failing.rates(points)) > self._tolerated
        return self._size * self._average(self._disasters.rates(points)) + PROHIBITIVE * avoided

    def alternative(self, incumbent: int, relative_cost: np.ndarray, margin: float) -> int | None:
        """A row that would beat the incumbent's if its region proved free of the risk that they share.

        Without its runs, a race that favours a risky region never learns that there is a safe one.
        """
        if self._failure_rates[incumbent] > SUSPECT_RATE and not self._cleared[incumbent]:
            rates = self._failure_rates
            hopeful = np.isfinite(relative_cost) & ~self.unreliable & (rates < 0.95 * rates[incumbent])
        else:
            rates, usual = self._regional, relative_cost - self.excess
            # Those that usually cost what the incumbent does get their runs anyway.
            hopeful = (usual[incumbent] + margin < usual) & (usual < usual[incumbent] + 2 * rates[incumbent])
            hopeful &= (
                (self.excess == rates) & (rates < 1.1 * rates[incumbent]) & (rates[incumbent] > 2 * margin)
            )
        rows = np.flatnonzero(hopeful)
        return int(rows[np.argmin(rates[rows])]) if len(rows) else None
