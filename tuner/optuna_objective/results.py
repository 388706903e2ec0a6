"""Shows an Optuna study that our objective made as a ``Study``, for ``validate`` and ``export``."""

from collections.abc import Iterator
from contextlib import contextmanager

import optuna
from optuna.trial import FrozenTrial, TrialState

from tuner.core.errors import InputError
from tuner.core.lock import PATIENCE_SECONDS
from tuner.optuna_objective.link import linked_study
from tuner.racing.interface import Configuration, Standing
from tuner.study.standings import Standings
from tuner.study.store import Store
from tuner.study.study import Study


class StudyOfTrials(Study):
    """The objective's folder, with the Optuna study's trials in place of a race.

    A configuration has the number of its trial.

    Raises:
        InputError: If our objective did not make the study, or no trial is complete.
    """

    def __init__(self, optuna_study: optuna.Study) -> None:
        if not isinstance(optuna_study, optuna.Study):
            raise InputError(f"Expected a study, its directory or an Optuna study, not {optuna_study!r:.60}.")
        folder = linked_study(optuna_study)
        super().__init__(folder.directory)
        self.kind, self.live_payloads = folder.kind, folder.live_payloads
        self._trials = optuna_study.get_trials(deepcopy=False)
        complete = [t for t in self._trials if t.state == TrialState.COMPLETE and _is_feasible(t)]
        if not complete:
            raise InputError(
                f"The Optuna study {optuna_study.study_name!r} has no complete and feasible trial, so there "
                "is no best configuration. Optimize it further."
            )
        if len(optuna_study.directions) == 1:
            best = optuna_study.best_trial  # among equals, each kind of storage has its own choice
            complete.sort(key=lambda trial: trial.number != best.number)
        self._ranked = sorted(complete, key=lambda trial: (self._cost(trial), *trial.values[1:]))
        if "runs" not in self._ranked[0].user_attrs:
            raise InputError(
                f"The best trial of the Optuna study {optuna_study.study_name!r}, number "
                f"{self._ranked[0].number}, was not made by tuner.objective."
            )

    def standings(self) -> Standings:
        """Rank by the first value. The front holds each configuration that beats all with less time."""
        distinct: dict[frozenset, Standing] = {}
        for trial in self._ranked:
            if "runs" in trial.user_attrs:
                params = dict(trial.user_attrs.get("params", trial.params))
                counts = trial.user_attrs["runs"], trial.user_attrs.get("failed", 0)
                standing = Standing(Configuration(trial.number, params, "optuna"), self._cost(trial), *counts)
                distinct.setdefault(frozenset(params.items()), standing)
        front: list[Standing] = []
        if name := self.definition.time_parameter:
            for standing in distinct.values():
                if not front or standing.configuration.params[name] < front[0].configuration.params[name]:
                    front.insert(0, standing)
        return Standings(list(distinct.values()), front, finished=True)

    def count_runs(self) -> int:
        return sum(trial.user_attrs.get("runs", 0) for trial in self._trials)

    @contextmanager
    def writing(self, patience: float = PATIENCE_SECONDS) -> Iterator[Store]:
        """As in any study, except that Python objects come back through ``tuner.objective``."""
        try:
            with super().writing(patience) as store:
                yield store
        except InputError as error:
            advice = "tuner.tune, and use the study that it returns"
            if advice not in str(error):
                raise
            raise InputError(str(error).replace(advice, "tuner.objective in this process")) from None

    def _cost(self, trial: FrozenTrial) -> float:
        return 0.0 - trial.values[0] if self.kind.maximizes else trial.values[0]


def _is_feasible(trial: FrozenTrial) -> bool:
    return all(value <= 0 for value in trial.constraints.values())
