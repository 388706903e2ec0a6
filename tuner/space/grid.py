"""The values of a number with a step. They are computed in decimals, so three steps of 0.1 make 0.3."""

import math
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Grid:
    """``low``, ``low + step`` and so on, up to ``high``."""

    low: float
    high: float
    step: float

    @property
    def size(self) -> int:
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1

    def at(self, index: int) -> float:
        if isinstance(self.step, int):
            return int(self.low) + index * self.step
        return float(Decimal(f"{self.low:.15g}") + index * Decimal(repr(self.step)))

    def nearest(self, number: float) -> float:
        inside = min(max(number, self.low), self.high)
        return self.at(min(round((inside - self.low) / self.step), self.size - 1))
