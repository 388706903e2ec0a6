"""The racer's way of proposing configurations, as a sampler for Optuna studies of one's own."""

from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from tuner.racing.constants import DEFAULTS
from tuner.racing.distributions import parameter_of
from tuner.racing.encoding import Encoding, coordinate_of, value_at
from tuner.racing.search import Search
from tuner.racing.surrogate import Evidence, Surrogate
from tuner.space import Space

BOLDNESS = 0.7
"""A study does not say how long it will last, so this cannot fall as it does in a race."""


class RaceSampler(optuna.samplers.BaseSampler):
    """Thompson sampling: a local search from the best trials, on a random draw from a Gaussian process.

    It takes mixed and conditional spaces, and one objective, which may be noisy.

    Args:
        n_startup_trials: So many trials are drawn at random first.
        seed: Makes the sampler repeatable.

    Example:
        >>> study = optuna.create_study(sampler=tuner.RaceSampler(seed=1))
        >>> study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, n_trials=30)
    """

    def __init__(self, *, n_startup_trials: int = 10, seed: int | None = None) -> None:
        self._n_startup_trials = max(n_startup_trials, 2)
        self._rng = np.random.default_rng(seed)
        self._random = optuna.samplers.RandomSampler(seed)
        self._models: tuple[dict[str, BaseDistribution], Encoding, Surrogate] | None = None

    def reseed_rng(self) -> None:
        self._rng = np.random.default_rng()
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """All parameters seen so far. One whose range varies between trials is left to chance."""
        if len(study.directions) > 1:
            raise ValueError("RaceSampler takes studies with one objective.")
        seen: dict[str, list[BaseDistribution]] = {}
        for earlier in _finished(study):
            for name, distribution in earlier.distributions.items():
                if distribution not in seen.setdefault(name, []):
                    seen[name].append(distribution)
        return {name: first for name, (first, *others) in seen.items() if not others and not first.single()}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        sign = -1 if study.direction == optuna.study.StudyDirection.MAXIMIZE else 1
        trials = sorted(_finished(study), key=lambda each: sign * each.values[0])
        if not search_space or len(trials) < self._n_startup_trials:
            return {}
        encoding, surrogate = self._model(search_space)
        if len(trials) > (size := DEFAULTS.model_size):
            others = np.linspace(size // 2, len(trials) - 1, size // 2).astype(int)
            trials = trials[: size // 2] + [trials[index] for index in others]
        points = np.array([_point(encoding, each) for each in trials])
        scores = _scores(sign * np.array([each.values[0] for each in trials]))
        no_starts = np.zeros(len(trials), dtype=bool)
        posterior = surrogate.fit(Evidence(points, scores, 1e-4 * np.eye(len(trials)), no_starts), steps=3)
        search, drawn = Search(encoding, DEFAULTS, self._rng), posterior.draw(1, BOLDNESS, self._rng)
        (found,) = search.descend(search.parents(points, 1), drawn, lambda point, _: point)
        is_tried = np.isclose(found[:, None], points, equal_nan=True).all(axis=2).any(axis=1)
        best = found[np.argmin(is_tried)]
        return {
            parameter.name: search_space[parameter.name].to_external_repr(float(value_at(parameter, place)))
            for parameter, place in zip(encoding.space.parameters, best, strict=True)
            if not np.isnan(place)
        }

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_models": None}

    def _model(self, search_space: dict[str, BaseDistribution]) -> tuple[Encoding, Surrogate]:
        models = self._models
        if models is None or models[0] != search_space:
            encoding = Encoding(Space([parameter_of(*entry) for entry in search_space.items()]))
            self._models = models = search_space, encoding, Surrogate(encoding, DEFAULTS)
        return models[1:]


def _finished(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])


def _point(encoding: Encoding, trial: FrozenTrial) -> np.ndarray:
    point = np.full(len(encoding.columns), np.nan)
    for name in trial.params.keys() & encoding.columns.keys():
        value = trial.distributions[name].to_internal_repr(trial.params[name])
        point[encoding.columns[name]] = coordinate_of(encoding.space[name], value)
    return point


def _scores(costs: np.ndarray) -> np.ndarray:
    """Linear among the better half of the costs, and logarithmic beyond, as in a race."""
    finite = costs[np.isfinite(costs)]
    if not len(finite) or not np.ptp(finite):
        return np.where(np.isfinite(costs), 0.0, np.sign(costs))
    gaps = np.clip(costs, finite.min(), finite.max()) - finite.min()
    return np.arcsinh(gaps / np.median(gaps[gaps > 0]))
