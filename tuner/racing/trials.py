"""Challengers from any Optuna sampler: each is a trial that is asked from a study in memory.

A trial's value is final, but estimates are revised with every run. So whenever the race has grown by a
quarter, the trials move to a new study with their current estimates.
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from instances.errors import InputError, suggestion
from tuner.core.target import Params, Value
from tuner.racing.bands import Band
from tuner.racing.distributions import distribution_of, quiet_optuna, suggest
from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.space import Parameter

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


class Trials:
    def __init__(self, history: History, sampler: str | BaseSampler, rng: np.random.Generator) -> None:
        self.name, self._history = name_of(sampler), history
        with quiet_optuna():
            seed = int(rng.integers(2**31))
            self._sampler = NAMED_SAMPLERS[self.name](seed=seed) if isinstance(sampler, str) else sampler
            self._storage = optuna.storages.InMemoryStorage()
            self._study = optuna.create_study(storage=self._storage, sampler=self._sampler, study_name="race")
        self._params: list[Params] = []
        """Of each trial, as the race runs it."""
        self._running: set[int] = set()
        self._mirrored = 0
        self._revised_at = 0

    def ask(self, estimates: Estimates | None, count: int, band: Band) -> list[Params]:
        """Up to ``count`` configurations that are allowed and new."""
        space, found = self._history.encoding.space, list[Params]()
        with quiet_optuna():
            self._tell(estimates)
            for _ in range(ASKS_PER_CHALLENGER * count):
                try:
                    trial = self._study.ask()
                    params = space.build(partial(suggest, trial))
                except ImportError as error:
                    raise InputError(f"The sampler {self.name} needs a further package: {error}") from None
                params = next(band.confine([params], space), params)
                self._params.append(params)
                self._running.add(trial.number)
                is_new = self._history.number_of(params) is None and params not in found
                if is_new and band.admits(params) and not space.is_forbidden(params):
                    found.append(params)
                if len(found) == count:
                    break
        return found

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
        while self._mirrored < len(history.configurations) and self._mirrored + 1 not in waiting:
            params = history.configurations[self._mirrored].params
            self._mirrored += 1
            if params not in self._params:
                self._study.add_trial(self._finished_trial(params, value(params)))
                self._params.append(params)
        if history.finished >= GROWTH * self._revised_at:
            self._revised_at = history.finished
            self._revise([value(params) for params in self._params])

    def _revise(self, values: list[float]) -> None:
        """Samplers keep their state in the system attributes of trials and study, so those move too."""
        storage = optuna.storages.InMemoryStorage()
        study = optuna.create_study(storage=storage, sampler=self._sampler, study_name="race")
        old_id, new_id = (each.get_study_id_from_name("race") for each in (self._storage, storage))
        for key, state in self._storage.get_study_system_attrs(old_id).items():
            storage.set_study_system_attr(new_id, key, state)
        for trial, value in zip(map(copy.copy, self._study.get_trials(deepcopy=False)), values, strict=True):
            if trial.state == TrialState.COMPLETE:
                trial.value = value
            study.add_trial(trial)
        self._storage, self._study = storage, study

    def _finished_trial(self, params: Params, value: float) -> FrozenTrial:
        distributions = {}

        def note(parameter: Parameter) -> Value:
            distributions[parameter.name] = distribution_of(parameter)
            return params[parameter.name]

        self._history.encoding.space.build(note)
        return optuna.trial.create_trial(params=dict(params), distributions=distributions, value=value)
