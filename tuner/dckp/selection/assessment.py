"""Compare a selector with the single best configuration and with the oracle (the virtual best solver)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tuner.analysis.inference import Interval, mean_interval, sign_flip_test, signed_rank_test
from tuner.dckp.selection.fitting import NEGLIGIBLE
from tuner.dckp.selection.selector import Features, Selector


@dataclass(frozen=True)
class Assessment:
    """A selector's held-out results. Each "gap" is a mean of its objective, by default the gap in percent."""

    instances: int
    unfamiliar: int
    """The number of instances that got the single best because no training instance is similar."""
    configuration_gaps: dict[str, float]
    single_best_gap: float
    selector_gap: float
    oracle_gap: float
    """The gap when each instance gets its best configuration. Optimistic, as it also picks lucky runs."""
    cross_seed_oracle_gap: float | None
    """The gap when each seed gets the best configuration of the other seeds. None with one seed."""
    share_closed: float | None
    """(single best - selector) / (single best - oracle). None if the oracle is no better."""
    cross_seed_share_closed: float | None
    """The same share, with the cross-seed oracle."""
    gain_interval: Interval | None
    """95% confidence interval of the single best's gap minus the selector's."""
    wins: int
    """The number of instances on which the selector beats the single best."""
    ties: int
    losses: int
    p_value: float
    """The two-sided p-value of the paired sign-flip test against the single best."""
    wilcoxon_p_value: float


def assess(
    selector: Selector,
    features: Sequence[Features],
    gaps: NDArray[np.float64],
    names: Sequence[str],
    units: Sequence[str] | None = None,
) -> Assessment:
    """Score the selector's choices on instances that every configuration has run.

    ``gaps`` is indexed by instance, configuration (in the order of ``names``) and seed. Instances with the
    same label in ``units`` count as one observation in the tests and the interval.
    """
    choices = [selector.choose(row) for row in features]
    means = gaps.mean(axis=2)
    single_best = means[:, names.index(selector.single_best)]
    chosen = means[np.arange(len(means)), [names.index(choice.name) for choice in choices]]
    gains = (single_best - chosen).round(12)
    oracle = float(means.min(axis=1).mean())
    cross_seed = _cross_seed_oracle(gaps) if gaps.shape[2] > 1 else None

    def share_closed(goal: float | None) -> float | None:
        distance = 0.0 if goal is None else float(single_best.mean()) - goal
        return float(gains.mean()) / distance if distance > NEGLIGIBLE else None

    return Assessment(
        instances=len(means),
        unfamiliar=sum(choice.unfamiliar for choice in choices),
        configuration_gaps=dict(zip(names, means.mean(axis=0).tolist(), strict=True)),
        single_best_gap=float(single_best.mean()),
        selector_gap=float(chosen.mean()),
        oracle_gap=oracle,
        cross_seed_oracle_gap=cross_seed,
        share_closed=share_closed(oracle),
        cross_seed_share_closed=share_closed(cross_seed),
        gain_interval=mean_interval(gains.tolist(), units),
        wins=int((gains > 0).sum()),
        ties=int((gains == 0).sum()),
        losses=int((gains < 0).sum()),
        p_value=sign_flip_test(gains.tolist(), units),
        wilcoxon_p_value=signed_rank_test(gains.tolist(), units)[0],
    )


def _cross_seed_oracle(gaps: NDArray[np.float64]) -> float:
    """Return the oracle's mean gap under leave-one-seed-out cross-validation."""
    scores = []
    for seed in range(gaps.shape[2]):
        others = np.delete(gaps, seed, axis=2).mean(axis=2)
        # Ties are common; they go to the configuration that is best overall with the other seeds.
        best_first = np.argsort(others.mean(axis=0), kind="stable")
        picked = best_first[others[:, best_first].argmin(axis=1)]
        scores.append(gaps[np.arange(len(gaps)), picked, seed].mean())
    return float(np.mean(scores))
