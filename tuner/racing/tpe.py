"""Proposals from Optuna's TPE sampler.

A trial's value is final, but estimates are revised with every run, and asking slows down as trials gather.
So each batch of proposals comes from a small new study that holds the current estimates.
"""

from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from tuner.core.target import Params
from tuner.racing.distributions import quiet_optuna
from tuner.racing.encoding import Encoding

BEST_TRIALS = 10
OTHER_TRIALS = 22


def propose_by_tpe(
    encoding: Encoding, ranked_points: list[np.ndarray], count: int, rng: np.random.Generator
) -> list[Params]:
    """Ask TPE, given the points of all configurations from best to worst. Some may be forbidden."""
    distributions: list[BaseDistribution] = [
        CategoricalDistribution(range(choices)) if choices else FloatDistribution(0, 1)
        for choices in encoding.choices.tolist()
    ]
    others = rng.permutation(np.arange(BEST_TRIALS, len(ranked_points)))[:OTHER_TRIALS].tolist()
    with quiet_optuna():
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=1, multivariate=True, group=True, seed=int(rng.integers(2**31))
        )
        study = optuna.create_study(sampler=sampler, study_name="proposals")
        for rank in [*range(min(BEST_TRIALS, len(ranked_points))), *others]:
            point = ranked_points[rank]
            active = np.flatnonzero(~np.isnan(point) & encoding.free).tolist()
            trial = optuna.trial.create_trial(
                params={str(column): float(point[column]) for column in active},
                distributions={str(column): distributions[column] for column in active},
                value=rank,
            )
            study.add_trial(trial)
        return [_suggest(study.ask(), encoding) for _ in range(count)]


def _suggest(trial: optuna.Trial, encoding: Encoding) -> Params:
    def coordinate(column: int, _: Any) -> float:
        if not encoding.free[column]:
            return 0
        if choices := int(encoding.choices[column]):
            return trial.suggest_categorical(str(column), range(choices))
        return trial.suggest_float(str(column), 0, 1)

    return encoding.decode(coordinate)
