"""Describes the configurations of a race as Optuna trials, such that Optuna's best trial is the winner."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import TrialState

from tuner.core.target import Params
from tuner.racing.distributions import distribution_of, distributions_of
from tuner.racing.interface import Configuration, Standing
from tuner.space import Numeric, Space

KEY = "dckp-tuner:configuration"
"""The system attribute of a trial that holds its ``Trial.key``."""
LINKS = "configuration", "origin", "runs", "failed_runs"
"""The user attributes that link a trial to the race."""


@dataclass(frozen=True)
class Trial:
    """A configuration as Optuna shall show it. All but its key and its parameters may be revised."""

    key: str
    """A digest of the configuration and the space. Stored parameters are still right while it is the same."""
    params: Params
    state: TrialState
    values: list[float] | None
    start: datetime
    end: datetime | None
    user_attrs: dict[str, Any]


@dataclass(frozen=True)
class Snapshot:
    """What an Optuna study shall hold, at one moment of the race."""

    trials: list[Trial]
    is_final: bool
    dismissed: frozenset[str] = field(default_factory=frozenset)
    """The enqueued trials, by ``request_text``, that will get no trial: they are invalid."""
    keys_of_enqueued: Mapping[str, str] = field(default_factory=dict)
    """For an enqueued trial, by ``request_text``, the key of the trial that has come of it."""

    @cached_property
    def digest(self) -> str:
        """Changes whenever there is something to write."""
        revisable = [(t.key, t.state, t.values, t.user_attrs) for t in self.trials]
        return _digest([revisable, self.is_final])

    def settles(self, fixed_params: Mapping[str, Any]) -> bool:
        """Tell whether an enqueued trial has no more reason to wait."""
        text = request_text(fixed_params)
        return text in self.dismissed or text in self.keys_of_enqueued


def request_text(fixed_params: Mapping[str, Any]) -> str:
    """Identify an enqueued trial by the values that it asks for."""
    return json.dumps(fixed_params, sort_keys=True, default=repr)


class TrialMaker:
    """Turns the standings of one race into trials.

    Args:
        maximizes: Costs are the target's values with the sign changed, which the trials change back.
        time_parameter: The parameter that is the second objective, if the time limit is tuned.
    """

    def __init__(self, space: Space, maximizes: bool, time_parameter: str | None) -> None:
        self._space, self._sign, self._time_parameter = space, -1 if maximizes else 1, time_parameter
        first = StudyDirection.MAXIMIZE if maximizes else StudyDirection.MINIMIZE
        self.directions = [first] + [StudyDirection.MINIMIZE] * bool(time_parameter)
        self._space_digest = _digest([space.to_json(), self.directions])
        self._keys: dict[int, str] = {}
        self._constant_distributions = {
            p.name: distribution_of(p) for p in space.declared if not (isinstance(p, Numeric) and p.dependent)
        }

    def distributions(self, params: Params) -> dict[str, BaseDistribution]:
        if params.keys() <= self._constant_distributions.keys():
            return {name: self._constant_distributions[name] for name in params}
        return distributions_of(self._space, params)

    def trials(
        self,
        configurations: Sequence[Configuration],
        standings: Sequence[Standing],
        best: Sequence[Standing],
        periods: Mapping[int, tuple[float, float]],
    ) -> list[Trial]:
        """Return a trial for each configuration. One that has no standing yet is running.

        Args:
            best: The winner alone or, if the time limit is tuned, the front that ends in it. May be empty.
            periods: By configuration, the Unix times at which its first run began and its last one ended.
        """
        by_number = {standing.configuration.number: standing for standing in standings}
        front = self._undominated(best)
        trials, now = [], datetime.now()
        for entry in configurations:
            standing, period = by_number.get(entry.number), periods.get(entry.number)
            start, end = map(datetime.fromtimestamp, period) if period else (now, now)
            state, values = self._result(standing, front) if standing else (TrialState.RUNNING, None)
            counts = (standing.runs, standing.failed) if standing else (0, 0)
            links = dict(zip(LINKS, (entry.number, entry.origin, *map(int, counts)), strict=True))
            finished = end if standing else None
            trials.append(Trial(self._key(entry), entry.params, state, values, start, finished, links))
        return trials

    def _result(
        self, standing: Standing, front: Mapping[int, list[float]]
    ) -> tuple[TrialState, list[float] | None]:
        """Optuna's best trial is simply the complete one of least value, whereas a race wants evidence.

        So a configuration that did not win, although its estimate is lower, is pruned. One that ties with
        the winner gets the next floating-point number.
        """
        if not math.isfinite(standing.cost) or standing.runs == standing.failed:
            return TrialState.FAIL, None
        point, state = self._point(standing), TrialState.COMPLETE
        if standing.configuration.number not in front:
            if standing.ruled_out or not any(_is_no_worse(other, point) for other in front.values()):
                state = TrialState.PRUNED
            elif point in front.values():
                point[0] = math.nextafter(point[0], math.inf)
        return state, [self._sign * point[0], *point[1:]]

    def _undominated(self, best: Sequence[Standing]) -> dict[int, list[float]]:
        """Return the points of the front by number, except those whose estimates would hide the winner."""
        points = {standing.configuration.number: self._point(standing) for standing in best}
        winner = self._point(best[-1]) if best else []
        return {n: point for n, point in points.items() if point == winner or not _is_no_worse(point, winner)}

    def _point(self, standing: Standing) -> list[float]:
        time = [standing.configuration.params[self._time_parameter]] if self._time_parameter else []
        return list(map(float, [standing.cost, *time]))

    def _key(self, entry: Configuration) -> str:
        if entry.number not in self._keys:
            self._keys[entry.number] = _digest([self._space_digest, entry.number, entry.params])
        return self._keys[entry.number]


def _is_no_worse(point: Sequence[float], other: Sequence[float]) -> bool:
    return all(a <= b for a, b in zip(point, other, strict=True))


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]
