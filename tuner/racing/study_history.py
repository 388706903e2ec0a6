"""Read a user's Optuna study as the history of a race, so that ``RaceSampler`` can model it alike."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from tuner.core.target import Params
from tuner.racing.distributions import parameter_of
from tuner.racing.encoding import Encoding
from tuner.racing.history import History, Rules
from tuner.racing.interface import Request
from tuner.space import Space

RECENT_TRIALS = 10
"""A parameter's range is the widest that it had in this many of its latest trials."""


def finished_trials(study: optuna.Study) -> list[FrozenTrial]:
    states = TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL
    return [trial for trial in study.get_trials(deepcopy=False, states=states) if trial.params]


def recent_distributions(trials: Sequence[FrozenTrial]) -> dict[str, BaseDistribution]:
    """Return a distribution for each parameter that varies, spanning the ranges that it had lately."""
    seen: dict[str, list[Any]] = defaultdict(list)
    for trial in trials:
        for name, distribution in trial.distributions.items():
            seen[name].append(distribution)
    spans = {name: _span(distributions[-RECENT_TRIALS:]) for name, distributions in seen.items()}
    return {name: span for name, span in spans.items() if not span.single()}


def _span(distributions: list[Any]) -> BaseDistribution:
    last = distributions[-1]
    if isinstance(last, CategoricalDistribution):
        return last
    low, high = min(each.low for each in distributions), max(each.high for each in distributions)
    if last.step:
        low = last.low - last.step * math.floor((last.low - low) / last.step + 1e-9)
        high = last.high + last.step * math.floor((high - last.high) / last.step + 1e-9)
    return type(last)(low, high, log=last.log, step=last.step)


class StudyHistory(History):
    """A trial is a configuration, with Optuna's internal values. A reported step is an instance."""

    def __init__(
        self, study: optuna.Study, search_space: dict[str, BaseDistribution], trials: Sequence[FrozenTrial]
    ) -> None:
        self.search_space, self._study_name = search_space, study.study_name
        self._sign = -1 if study.direction == optuna.study.StudyDirection.MAXIMIZE else 1
        self._instances = {step: instance for instance, step in enumerate(_instance_steps(study, trials))}
        self._read: dict[int, FrozenTrial] = {}
        self._name_sets: set[frozenset[str]] = set()
        self.running: dict[int, Params] = {}
        """By trial number, the proposals that have no result yet."""
        space = Space([parameter_of(*entry) for entry in search_space.items()])
        super().__init__(
            Encoding(space), Rules(np.zeros(len(self._instances) or 1, dtype=int), deterministic=True)
        )

    def describes(
        self, study: optuna.Study, search_space: dict[str, BaseDistribution], trials: Sequence[FrozenTrial]
    ) -> bool:
        """Say whether ``update`` is enough to bring this history up to date."""
        is_same = (study.study_name, search_space) == (self._study_name, self.search_space)
        return (
            is_same
            and len(trials) >= len(self._read)
            and _instance_steps(study, trials) == list(self._instances)
        )

    def update(self, trials: Sequence[FrozenTrial]) -> None:
        """Enter the trials that have finished since the last call."""
        for trial in trials:
            if trial.number in self._read:
                continue
            self._read[trial.number] = trial
            self.running.pop(trial.number, None)
            params = {
                name: distribution.to_internal_repr(trial.params[name])
                for name, distribution in self.search_space.items()
                if name in trial.params
            }
            self._name_sets.add(frozenset(params))
            number = self.enter(params, "trial")
            for instance, cost in self._costs(trial).items():
                self.finish(Request(number, instance + 1, instance, 0), cost)

    def number_of(self, params: Params) -> int | None:
        """Find the trial that these values would repeat. It need not have asked for all of them."""
        for names in self._name_sets:
            if number := super().number_of({name: params.get(name) for name in names}):
                return number
        return 0 if params in self.running.values() else None

    def _costs(self, trial: FrozenTrial) -> dict[int, float]:
        """Return a trial's costs by instance. One without a usable result failed on the first instance."""
        if trial.state != TrialState.FAIL and all(value <= 0 for value in trial.constraints.values()):
            if self._instances and trial.intermediate_values:
                return {
                    self._instances[step]: self._sign * v for step, v in trial.intermediate_values.items()
                }
            if trial.state == TrialState.COMPLETE:
                return {} if self._instances else {0: self._sign * trial.values[0]}
        return {0: math.inf}


def _instance_steps(study: optuna.Study, trials: Sequence[FrozenTrial]) -> list[int]:
    """Return the reported steps if they stand for instances, and none if they form a learning curve.

    They are instances if the study has Wilcoxon's pruner, or its values are the means of the reports.
    """
    complete = [t for t in trials if t.state == TrialState.COMPLETE and t.intermediate_values][
        -RECENT_TRIALS:
    ]
    are_means = all(
        math.isclose(t.values[0], fmean(t.intermediate_values.values()), rel_tol=1e-6) for t in complete
    )
    if isinstance(study.pruner, optuna.pruners.WilcoxonPruner) or (complete and are_means):
        return list(dict.fromkeys(step for trial in trials for step in trial.intermediate_values))
    return []
