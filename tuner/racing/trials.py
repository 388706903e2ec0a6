"""Every configuration is a trial that is asked from an Optuna study in memory, whichever sampler proposes it.

A trial's value is final, but estimates are revised with every run. So whenever the race has grown by a
quarter, the trials move to a new study with their current estimates.
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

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
from tuner.racing.proposals import Proposal, Proposer, Situation
from tuner.racing.sampler import RaceSampler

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
PACKAGES = {"cmaes": "cmaes", "gp": "torch"}
"""What Optuna's samplers import only when they first need it, which may be late in a study or never."""


def name_of(sampler: str | BaseSampler) -> str:
    """Return a sampler's name, such as tpe for ``TPESampler`` or ``"TPE"``; refuse one that cannot run."""
    if not isinstance(sampler, str | BaseSampler):
        raise InputError(f"expected a name or one of Optuna's samplers, not {sampler!r}.")
    name = (
        (sampler.strip() if isinstance(sampler, str) else type(sampler).__name__)
        .lower()
        .removesuffix("sampler")
    )
    if isinstance(sampler, str) and name not in (known := ["race", *NAMED_SAMPLERS]):
        raise InputError(f"unknown name {sampler!r}. {suggestion(name, known)}")
    if name in PACKAGES and find_spec(PACKAGES[name]) is None:
        raise InputError(f"{name} needs the package {PACKAGES[name]}. Install it, or choose another sampler.")
    return name or "sampler"


class Trials:
    """Asks an Optuna study for challengers. Its sampler is ``RaceSampler`` unless another is named."""

    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self._history, self._space, self._seed = history, history.encoding.space, int(rng.integers(2**31))
        self._proposer, self._own = Proposer(history, rng), RaceSampler(seed=self._seed)
        self._sampler: BaseSampler = self._own
        with quiet_optuna():
            self._storage = optuna.storages.InMemoryStorage()
            self._study = optuna.create_study(storage=self._storage, sampler=self._own, study_name="race")
        self._params: list[Params] = []
        """Of each trial, as the race runs it."""
        self._known: set[frozenset] = set()
        self._running: set[int] = set()
        self._restored = list(history.configurations)
        self._repeats_allowed = ASKS_PER_CHALLENGER * len(history.configurations)
        """A seeded sampler begins a resumed study by repeating its earlier suggestions."""
        self._revised_at = 0

    def use_sampler(self, sampler: str | BaseSampler) -> None:
        if (name := name_of(sampler)) != "race":
            with quiet_optuna():
                self._sampler = NAMED_SAMPLERS[name](seed=self._seed) if isinstance(sampler, str) else sampler

    def ask(self, situation: Situation, count: int) -> list[Proposal]:
        """Return up to ``count`` challengers. Our sampler stands in for another that has nothing new."""
        if situation.band in self._proposer.exhausted:
            return []
        with quiet_optuna():
            if self._sampler is not self._own:  # ours reads the estimates themselves
                self._tell(situation.estimates)
            self._own.follow_race(self._proposer, situation, count)
            found = self._sampled(self._sampler, count, situation.band)
            return (
                found
                if found or self._sampler is self._own
                else self._sampled(self._own, count, situation.band)
            )

    def simplified(self, situation: Situation, number: int) -> list[Proposal]:
        """Return a configuration with its idle parameters at their defaults, if that is a new one."""
        assert situation.estimates is not None
        return self._proposer.simplified(situation.estimates, number, situation.band)

    def include(self, params: Params) -> None:
        """Make a trial of a configuration that no sampler proposed, such as a start."""
        if frozenset(params.items()) not in self._known:
            with quiet_optuna():
                self._study.enqueue_trial(dict(params))
                self._ask(Band())

    def _sampled(self, sampler: BaseSampler, count: int, band: Band) -> list[Proposal]:
        self._study.sampler, attempts = sampler, ASKS_PER_CHALLENGER * count
        found: dict[frozenset, Proposal] = {}
        while attempts and len(found) < count:
            params = self._ask(band)
            is_tried = self._history.number_of(params) is not None
            if not is_tried and band.admits(params) and not self._space.is_forbidden(params):
                origin = self._own.last_origin if sampler is self._own else name_of(sampler)
                found.setdefault(frozenset(params.items()), Proposal(params, origin))
            if is_tried and self._repeats_allowed and sampler is not self._own:
                self._repeats_allowed -= 1
            else:
                attempts -= 1
        return list(found.values())

    def _ask(self, band: Band) -> Params:
        try:
            trial = self._study.ask()
            params = self._space.build(partial(suggest, trial))
        except ImportError as error:
            name = name_of(self._sampler)
            raise InputError(f"The sampler {name} needs a further package: {error}") from None
        params = next(band.confine([params], self._space), params)
        self._params.append(params)
        self._known.add(frozenset(params.items()))
        self._running.add(trial.number)
        return params

    def _tell(self, estimates: Estimates | None) -> None:
        """Give the study the race's estimates. What failed or is forbidden counts as the worst."""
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
