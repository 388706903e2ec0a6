"""The Optuna sampler that proposes the challengers of our races, and the trials of users' own studies."""

import threading
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from tuner.core.target import Params
from tuner.racing.distributions import distribution_of
from tuner.racing.estimates import estimate
from tuner.racing.proposals import Proposal, Proposer, Situation
from tuner.racing.study_history import StudyHistory, finished_trials, recent_distributions
from tuner.racing.surrogate import Surrogate
from tuner.space import Numeric

STUDY_EXPLORATION = 0.7
"""The exploration scale outside a race. A study does not say how long it will last, so it is not annealed."""


class RaceSampler(optuna.samplers.BaseSampler):
    """Propose trials by Thompson sampling: search from the best trials on a draw from a Gaussian process.

    It takes mixed and conditional spaces, ranges that change, and one objective, which may be noisy. Where
    trials report a cost for each instance, as for ``WilcoxonPruner``, it compares them instance by instance,
    so a pruned trial is evidence too. It keeps away from trials that failed, broke a constraint or were
    pruned without a report, and repeats no trial while it finds new ones.

    Args:
        n_startup_trials: The number of trials that are drawn at random first.
        seed: Makes the sampler repeatable.

    Raises:
        ValueError: On sampling, if the study has several objectives.

    Example:
        >>> study = optuna.create_study(sampler=tuner.RaceSampler(seed=1))
        >>> study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, n_trials=30)
    """

    def __init__(self, *, n_startup_trials: int = 10, seed: int | None = None) -> None:
        self._n_startup_trials = max(n_startup_trials, 2)
        self._rng = np.random.default_rng(seed)
        self._random = optuna.samplers.RandomSampler(seed)
        self._lock = threading.Lock()
        self._model: tuple[StudyHistory, Proposer, Surrogate] | None = None
        self._race: tuple[Proposer, Situation, int] | None = None
        self._race_space: dict[str, BaseDistribution] = {}
        self._batch: list[Proposal] = []
        self._last = Proposal({}, "random")

    def follow_race(self, proposer: Proposer, situation: Situation, batch_size: int) -> None:
        """Sample from a race's estimates, which it revises with every run, as a study's values cannot be."""
        self._race, self._batch = (proposer, situation, batch_size), []
        self._race_space = self._race_space or {
            parameter.name: distribution_of(parameter)
            for parameter in proposer.space.parameters
            if not (isinstance(parameter, Numeric) and parameter.dependent)
        }

    @property
    def last_origin(self) -> str:
        """How the last trial of a race was found: ``random`` or ``local``."""
        return self._last.origin

    def reseed_rng(self) -> None:
        self._rng.bit_generator.state = np.random.default_rng().bit_generator.state
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        if len(study.directions) > 1:
            raise ValueError("RaceSampler takes studies with one objective.")
        return self._race_space if self._race else recent_distributions(finished_trials(study))

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if self._race is None:
            with self._lock:
                params = self._propose_for_study(study, trial, search_space)
            return {name: search_space[name].to_external_repr(float(value)) for name, value in params.items()}
        proposer, situation, batch_size = self._race
        self._batch = self._batch or proposer.propose(situation, batch_size)
        self._last = self._batch.pop(0) if self._batch else Proposal({}, "random")
        return {name: value for name, value in self._last.params.items() if name in search_space}

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        # In a race, a parameter whose range depends on others was chosen together with them.
        if param_name in self._last.params:
            return self._last.params[param_name]
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_model": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A sampler that release 1.1 pickled has fewer attributes.
        vars(self).update(
            vars(RaceSampler()) | {name: value for name, value in state.items() if value is not None}
        )

    def _propose_for_study(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> Params:
        trials = finished_trials(study)
        if not search_space:
            return {}
        if self._model is None or not self._model[0].describes(study, search_space, trials):
            history = StudyHistory(study, search_space, trials)
            is_same_space = self._model and list(self._model[0].search_space) == list(search_space)
            surrogate = Surrogate(history.encoding, history.rules.constants)
            if self._model and is_same_space:
                surrogate.resume_from(self._model[2])
            self._model = history, Proposer(history, self._rng), surrogate
        history, proposer, surrogate = self._model
        history.update(trials)
        estimates = estimate(history, surrogate, steps=3) if len(trials) >= self._n_startup_trials else None
        for proposal in proposer.propose(Situation(estimates, STUDY_EXPLORATION), 1):
            history.running[trial.number] = proposal.params
            return proposal.params
        return {}
