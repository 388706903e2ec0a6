"""Everything the racer knows for a fact: its configurations, the runs it asked for, and their costs."""

import math
from dataclasses import dataclass

import numpy as np

from tuner.core.target import Params
from tuner.racing.constants import DEFAULTS, RaceConstants
from tuner.racing.encoding import Encoding
from tuner.racing.interface import Configuration, Request

COST_DIGITS = 60
"""Costs are cut to this many digits on either side of the point, so that their ratios stay finite."""

RESULT = np.dtype([("number", int), ("pair", int), ("instance", int), ("cost", float), ("capped", bool)])


@dataclass(frozen=True)
class Rules:
    """What holds for the whole race; ``Racer`` explains the fields."""

    strata: np.ndarray
    deterministic: bool
    block_size: int = 1
    cutoff: float | None = None
    geometric: bool = False
    failure_cost: float | None = None
    constants: RaceConstants = DEFAULTS


class History:
    def __init__(self, encoding: Encoding, rules: Rules) -> None:
        self.encoding, self.rules = encoding, rules
        self.configurations: list[Configuration] = []
        self.points: list[np.ndarray] = []
        self.costs: list[dict[int, float | None]] = []
        """Per configuration, the cost on each pair: None while in flight, infinite if it failed."""
        self.capped: list[dict[int, int]] = []
        """Per configuration, the pairs whose cost is a lower bound, each with its row in ``results``."""
        self.rejected: set[int] = set()
        self.in_flight: set[Request] = set()
        self.finished = 0
        self._numbers: dict[frozenset, int] = {}
        self._results = np.empty(64, RESULT)
        self._rows = 0

    @property
    def started(self) -> int:
        return self.finished + len(self.in_flight)

    @property
    def results(self) -> np.ndarray:
        """The finished runs. One that was capped and made again has the later result."""
        return self._results[: self._rows]

    def number_of(self, params: Params) -> int | None:
        return self._numbers.get(frozenset(params.items()))

    def origin(self, number: int) -> str:
        return self.configurations[number - 1].origin

    def room(self, number: int) -> float:
        """Return how many more blocks a configuration can run."""
        if number in self.rejected:
            return 0
        if not self.rules.deterministic:
            return math.inf
        return math.ceil((len(self.rules.strata) - len(self.costs[number - 1])) / self.rules.block_size)

    def enter(self, params: Params, origin: str) -> int:
        number = len(self.configurations) + 1
        self.configurations.append(Configuration(number, params, origin))
        self.points.append(self.encoding.encode(params))
        self.costs.append({})
        self.capped.append({})
        self._numbers[frozenset(params.items())] = number
        return number

    def start(self, request: Request) -> None:
        self.in_flight.add(request)
        self.costs[request.configuration - 1][request.pair] = None

    def finish(self, request: Request, cost: float, capped: bool = False) -> None:
        if not math.isfinite(cost):
            cost, capped = math.inf, False
        else:
            cost = round(min(max(float(cost), -(10.0**COST_DIGITS)), 10.0**COST_DIGITS), COST_DIGITS)
        self.in_flight.discard(request)
        self.costs[request.configuration - 1][request.pair] = cost
        row = self.capped[request.configuration - 1].pop(request.pair, self._rows)
        if capped:
            self.capped[request.configuration - 1][request.pair] = row
        if row == len(self._results):
            self._results = np.concatenate([self._results, np.empty_like(self._results)])
        self._results[row] = request.configuration, request.pair, request.instance, cost, capped
        self._rows = max(self._rows, row + 1)
        self.finished += 1
