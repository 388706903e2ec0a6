"""Every configuration is a trial that is asked from an Optuna study in memory, whichever sampler proposes it.

A trial's value is final, but estimates are revised with every run. So whenever the race has grown by a
quarter, the trials move to a new study with their current estimates.
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.trial import TrialState, create_trial

from tuner.core.errors import InputError, suggestion
from tuner.core.target import Params
from tuner.racing.bands import Band
from tuner.racing.distributions import distributions_of, quiet_optuna, suggest
from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.proposals import Proposal

GROWTH = 1.25
ASKS_PER_CHALLENGER = 3
"""A suggestion may be forbidden, or tried already."""
NAMED_SAMPLERS: dict[str, Callable[..., BaseSampler]] = {
    "tpe": partial(optuna.samplers.TPESampler, multivariate=True, group=True),
    "random": optuna.samplers.RandomSampler,
    "qmc": partial(optuna.samplers.QMCSampler, scramble=True),
    "cmaes": optuna.samplers.CmaEsSampler,
    "gp": optuna.samplers.GPSampler,
    "nsgaii": optuna.samplers.NSGAIISampler,
}


def name_of(sampler: str | BaseSampler) -> str:
    """``TPESampler``, ``"TPE"`` and ``"tpe"`` are all tpe. A name must be one that can be made."""
    if not isinstance(sampler, str | BaseSampler):
        raise InputError(f"expected a name or one of Optuna's samplers, not {sampler!r}.")
    name = (
        (sampler.strip() if isinstance(sampler, str) else type(sampler).__name__)
        .lower()
        .removesuffix("sampler")
    )
    if isinstance(sampler, str) and name not in (known := ["race", *NAMED_SAMPLERS]):
        raise InputError(f"unknown name {sampler!r}. {suggestion(name, known)}")
    return name or "sampler"


class _RoundSampler(BaseSampler):
    """The race's own proposals. They are made a round at a time, from more than a study can hold."""

    proposal: Proposal

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        return {}

    def sample_relative(self, study: Any, trial: Any, search_space: Any) -> dict[str, Any]:
        return {}

    def sample_independent(self, study: Any, trial: Any, param_name: str, param_distribution: Any) -> Any:
        return self.proposal.params[param_name]


class Trials:
    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history, self._space, self._seed = history, history.encoding.space, int(rng.integers(2**31))
        self._name, self._own = "race", _RoundSampler()
        with quiet_optuna():
            self._storage = optuna.storages.InMemoryStorage()
            self._study = optuna.create_study(storage=self._storage, sampler=self._own, study_name="race")
        self._params: list[Params] = []
        """Of each trial, as the race runs it."""
        self._known: set[frozenset] = set()
        self._running: set[int] = set()
        self._restored = list(history.configurations)
        self._revised_at = 0

    def use_sampler(self, sampler: str | BaseSampler) -> None:
        if isinstance(sampler, BaseSampler):
            self._name, self._study.sampler = name_of(sampler), sampler
        elif (name := name_of(sampler)) != "race":
            with quiet_optuna():
                self._name, self._study.sampler = name, NAMED_SAMPLERS[name](seed=self._seed)

    def ask(
        self, estimates: Estimates | None, count: int, band: Band, own: Callable[[], list[Proposal]]
    ) -> list[Proposal]:
        """Up to ``count`` challengers. The race's ``own`` stand in for a sampler that has nothing new."""
        with quiet_optuna():
            self._tell(estimates)
            if self._study.sampler is not self._own:
                return self._sampled(count, band) or own()
            proposals = []
            for proposal in own():
                self._own.proposal = proposal
                proposals.append(Proposal(self._ask(band), proposal.origin))
            return proposals

    def include(self, params: Params) -> None:
        """Make a trial of a configuration that no sampler proposed, such as a start."""
        if frozenset(params.items()) not in self._known:
            with quiet_optuna():
                self._study.enqueue_trial(dict(params))
                self._ask(Band())

    def _sampled(self, count: int, band: Band) -> list[Proposal]:
        found: list[Params] = []
        for _ in range(ASKS_PER_CHALLENGER * count):
            params = self._ask(band)
            is_new = self._history.number_of(params) is None and params not in found
            if is_new and band.admits(params) and not self._space.is_forbidden(params):
                found.append(params)
            if len(found) == count:
                break
        return [Proposal(params, self._name) for params in found]

    def _ask(self, band: Band) -> Params:
        try:
            trial = self._study.ask()
            params = self._space.build(partial(suggest, trial))
        except ImportError as error:
            raise InputError(f"The sampler {self._name} needs a further package: {error}") from None
        params = next(band.confine([params], self._space), params)
        self._params.append(params)
        self._known.add(frozenset(params.items()))
        self._running.add(trial.number)
        return params

    def _tell(self, estimates: Estimates | None) -> None:
        """Give the study what the race knows. What failed or is forbidden counts as the worst."""
        if estimates is None or not np.isfinite(estimates.cost).any():
            return
        history, worst = self._history, float(estimates.cost[np.isfinite(estimates.cost)].max())
        costs = np.where(np.isfinite(estimates.cost) & ~estimates.unreliable, estimates.cost, worst)
        by_number = dict(zip(estimates.numbers.tolist(), costs.tolist(), strict=True))

        def value(params: Params) -> float:
            return by_number.get(history.number_of(params) or 0, worst)

        waiting = {request.configuration for request in history.in_flight} - by_number.keys()
        for trial in sorted(self._running):
            if history.number_of(self._params[trial]) not in waiting:
                self._running.remove(trial)
                with suppress(RuntimeError):  # a grid that is used up tries to stop a loop that we do not run
                    self._study.tell(trial, value(self._params[trial]))
        if self._study.sampler is self._own:
            return
        while self._restored:
            params = dict(self._restored.pop(0).params)
            known = distributions_of(self._space, params)
            self._study.add_trial(create_trial(params=params, distributions=known, value=value(params)))
            self._params.append(params)
        if history.finished >= GROWTH * self._revised_at:
            self._revised_at = history.finished
            self._revise([value(params) for params in self._params])

    def _revise(self, values: list[float]) -> None:
        """Samplers keep their state in the system attributes of trials and study, so those move too."""
        storage = optuna.storages.InMemoryStorage()
        study = optuna.create_study(storage=storage, sampler=self._study.sampler, study_name="race")
        old_id, new_id = (each.get_study_id_from_name("race") for each in (self._storage, storage))
        for key, state in self._storage.get_study_system_attrs(old_id).items():
            storage.set_study_system_attr(new_id, key, state)
        for trial, value in zip(map(copy.copy, self._study.get_trials(deepcopy=False)), values, strict=True):
            if trial.state == TrialState.COMPLETE:
                trial.value = value
            study.add_trial(trial)
        self._storage, self._study = storage, study
