"""Writes trials through Optuna's public interface: to journals, and to whatever has no known tables."""

from collections.abc import Callable

from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState, create_trial

from tuner.study.optuna_record.trials import KEY, Snapshot, Trial, TrialMaker


class PublicWriter:
    """Optuna revises no finished trial, and dates a trial's end at the moment when it is told of it.

    So trials stay running during the race, with their estimates as intermediate values. At its end, the study
    is replaced by one with the finished trials, and with all that users have added.

    Args:
        on_progress: Called whenever the storage has answered.
    """

    def __init__(self, storage: BaseStorage, maker: TrialMaker, on_progress: Callable[[], None]) -> None:
        self._storage, self._maker, self._on_progress = storage, maker, on_progress

    def write(self, study_id: int, snapshot: Snapshot) -> int:
        """Bring the study up to date, and return its id, which is new if it was replaced."""
        stored = self._storage.get_all_trials(study_id, deepcopy=False)
        of_race = {trial.system_attrs.get(KEY): trial for trial in stored if _is_of_race(trial)}
        if not snapshot.is_final:
            self._show_progress(study_id, snapshot, of_race)
            return study_id
        others = [t for t in stored if not (_is_of_race(t) or _is_settled(t, snapshot))]
        if (
            len(others) < len(stored)
            or self._storage.get_study_directions(study_id) != self._maker.directions
        ):
            study_id = self._replace(study_id)
        else:
            others = []
        for trial in snapshot.trials:
            earlier = of_race.get(trial.key)
            self._add(study_id, self._frozen(trial, trial.state, earlier.user_attrs if earlier else {}))
        for other in others:
            self._add(study_id, other)
        return study_id

    def _show_progress(
        self, study_id: int, snapshot: Snapshot, stored: dict[str | None, FrozenTrial]
    ) -> None:
        if None in stored or stored.keys() - {trial.key for trial in snapshot.trials}:
            return  # Optuna refuses to mix the choices of an earlier space with those of this one
        for trial in snapshot.trials:
            known, runs = stored.get(trial.key), trial.user_attrs["runs"]
            if known is None:
                self._add(study_id, self._frozen(trial, TrialState.RUNNING, {}))
            elif known.state == TrialState.RUNNING and known.user_attrs["runs"] != runs:
                trial_id = self._storage.get_trial_id_from_study_id_trial_number(study_id, known.number)
                for key in "runs", "failed_runs":
                    self._storage.set_trial_user_attr(trial_id, key, trial.user_attrs[key])
                if trial.values:
                    self._storage.set_trial_intermediate_value(trial_id, runs, trial.values[0])
                self._on_progress()

    def _replace(self, study_id: int) -> int:
        """Put an empty study with the same name and attributes in this one's place."""
        storage = self._storage
        name = storage.get_study_name_from_id(study_id)
        user_attrs = storage.get_study_user_attrs(study_id)
        system_attrs = storage.get_study_system_attrs(study_id)
        storage.delete_study(study_id)
        study_id = storage.create_new_study(self._maker.directions, name)
        for key, value in system_attrs.items():
            storage.set_study_system_attr(study_id, key, value)
        for key, value in user_attrs.items():
            storage.set_study_user_attr(study_id, key, value)
        return study_id

    def _frozen(self, trial: Trial, state: TrialState, user_attrs: dict[str, object]) -> FrozenTrial:
        is_running = state == TrialState.RUNNING
        estimates = {trial.user_attrs["runs"]: trial.values[0]} if is_running and trial.values else {}
        frozen = create_trial(
            state=state,
            values=None if is_running else trial.values,
            params=dict(trial.params),
            distributions=self._maker.distributions(trial.params),
            user_attrs=user_attrs | trial.user_attrs,
            system_attrs={KEY: trial.key},
            intermediate_values=estimates,
        )
        frozen.datetime_start, frozen.datetime_complete = trial.start, None if is_running else trial.end
        return frozen

    def _add(self, study_id: int, trial: FrozenTrial) -> None:
        self._storage.create_new_trial(study_id, trial)
        self._on_progress()


def _is_of_race(trial: FrozenTrial) -> bool:
    return "failed_runs" in trial.user_attrs  # unlike the key, earlier releases set it too


def _is_settled(trial: FrozenTrial, snapshot: Snapshot) -> bool:
    return trial.state == TrialState.WAITING and snapshot.settles(trial.system_attrs.get("fixed_params", {}))
