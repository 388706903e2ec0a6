"""Convert between the user's decimal numbers and the scaled integers that solvers work on."""

import math
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

MAX_DECIMALS = 18
_FLOAT_DIGITS = 15
_LARGEST_EXACT_FLOAT = 2**53


@dataclass(frozen=True)
class Units:
    """The number of places by which the decimal point was moved to make profits and weights whole."""

    profit_decimals: int = 0
    weight_decimals: int = 0

    def profit(self, scaled: int) -> Decimal:
        """Convert a scaled profit to the user's units, exactly."""
        return unscaled(scaled, self.profit_decimals)

    def weight(self, scaled: int) -> Decimal:
        """Convert a scaled weight or capacity to the user's units, exactly."""
        return unscaled(scaled, self.weight_decimals)


def unscaled(value: int, decimals: int) -> Decimal:
    """Return ``value / 10**decimals`` exactly and without trailing zeros. Print it with the format ``f``."""
    whole, fraction = divmod(abs(int(value)), 10**decimals)
    return Decimal(f"{'-' if value < 0 else ''}{whole}.{fraction:0{decimals}d}".rstrip("0").rstrip("."))


def scaled(value: Decimal | int, decimals: int) -> int:
    """Return ``floor(value * 10**decimals)``, exactly and whatever the decimal context."""
    numerator, denominator = value.as_integer_ratio()
    return numerator * 10**decimals // denominator


def decimals_of(value: Decimal | int) -> int:
    """Return the number of decimal places that ``value`` needs."""
    return 0 if isinstance(value, int) else len(f"{value:f}".partition(".")[2].rstrip("0"))


def plain(value: Decimal) -> int | float:
    """Convert to an int if the value is whole, and otherwise to the nearest float."""
    return float(value) if decimals_of(value) else int(value)


def exact(value: Any) -> Decimal | int | None:
    """Convert a finite Python or numpy number to an int or a Decimal. Return None for anything else.

    A float is rounded to 15 significant digits, as in a spreadsheet, so 0.1 + 0.2 gives 0.3.
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        return None
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Decimal):
        return value if value.is_finite() else None
    number = float(str(value) if isinstance(value, np.floating) else value)
    if not math.isfinite(number):
        return None
    if number.is_integer() and abs(number) <= _LARGEST_EXACT_FLOAT:
        return int(number)
    return Decimal(f"{number:.{_FLOAT_DIGITS}g}")
