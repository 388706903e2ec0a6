"""Everything the racer knows for a fact: its configurations, the runs it asked for, and their costs."""

import math

import numpy as np

from tuner.core.target import Params
from tuner.racing.encoding import Encoding
from tuner.racing.interface import Configuration, Request

COST_DIGITS = 60
"""Costs are cut to so many digits on either side of the point, so that their ratios stay finite."""


class History:
    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.configurations: list[Configuration] = []
        self.points: list[np.ndarray] = []
        self.costs: list[dict[int, float | None]] = []
        """Per configuration, the cost on each pair: None while in flight, infinite if it failed."""
        self.rejected: set[int] = set()
        self.in_flight: set[Request] = set()
        self.finished = 0
        self._numbers: dict[frozenset, int] = {}
        self._runs = np.empty((64, 4))

    @property
    def started(self) -> int:
        return self.finished + len(self.in_flight)

    def number_of(self, params: Params) -> int | None:
        return self._numbers.get(frozenset(params.items()))

    def enter(self, params: Params, origin: str) -> int:
        number = len(self.configurations) + 1
        self.configurations.append(Configuration(number, params, origin))
        self.points.append(self.encoding.encode(params))
        self.costs.append({})
        self._numbers[frozenset(params.items())] = number
        return number

    def start(self, request: Request) -> None:
        self.in_flight.add(request)
        self.costs[request.configuration - 1][request.pair] = None

    def finish(self, request: Request, cost: float) -> None:
        limit = 10.0**COST_DIGITS
        cost = round(min(max(float(cost), -limit), limit), COST_DIGITS) if math.isfinite(cost) else math.inf
        self.in_flight.discard(request)
        self.costs[request.configuration - 1][request.pair] = cost
        if self.finished == len(self._runs):
            self._runs = np.concatenate([self._runs, np.empty_like(self._runs)])
        self._runs[self.finished] = request.configuration, request.pair, request.instance, cost
        self.finished += 1

    def columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The configuration number, pair, instance and cost of every finished run."""
        numbers, pairs, instances = self._runs[: self.finished, :3].T.astype(int)
        return numbers, pairs, instances, self._runs[: self.finished, 3]
