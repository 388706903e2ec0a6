"""Where all configurations tie, runs belong to the search and not to ranking the ties."""

import numpy as np

from tuner.racing.scores import Runs, Scores

TIED_SHARE = 0.6
TREND = 0.55
"""The correlation of predicted and observed scores that shows a trend. Fitting gives pure noise some too."""


def on_plateau(runs: Runs, scores: Scores, is_random: np.ndarray, predicted: np.ndarray) -> bool:
    """Say whether most random configurations did as well as the best, with no trend among them.

    ``predicted`` is each configuration's score as predicted from the others, and NaN outside the model.
    """
    firsts = np.unique(runs.configuration, return_index=True)[1]
    drawn, predicted = scores.score[firsts[is_random]], predicted[is_random]
    repeats = np.delete(scores.score - scores.score[firsts][runs.configuration], firsts)
    if min(len(repeats), len(drawn)) < 5:
        return False
    deviation = np.median(np.abs(repeats))  # for normal noise, about the standard deviation of one run
    best = (scores.quality + 3 * deviation / np.sqrt(np.bincount(runs.configuration))).min()
    tied = drawn <= best + deviation + 1e-9
    known = ~np.isnan(predicted) & (drawn <= best + 3 * deviation + 1e-9)
    if tied.mean() < TIED_SHARE or known.sum() < 3:
        return False
    if np.ptp(drawn[known]) < 1e-9 or np.ptp(predicted[known]) == 0:
        return True
    return bool(np.corrcoef(drawn[known], predicted[known])[0, 1] < TREND)
