"""Between the user's decimal numbers and the integers that are solved."""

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
    """By how many places the decimal point was moved to make profits, and weights, whole."""

    profit_decimals: int = 0
    weight_decimals: int = 0

    def profit(self, scaled: int) -> Decimal:
        """A profit of the instance, exactly, in the user's units."""
        return unscaled(scaled, self.profit_decimals)

    def weight(self, scaled: int) -> Decimal:
        """A weight or capacity of the instance, exactly, in the user's units."""
        return unscaled(scaled, self.weight_decimals)


def unscaled(value: int, decimals: int) -> Decimal:
    """``value`` with the point moved back, and no trailing zeros. The format ``f`` prints it plainly."""
    whole, fraction = divmod(int(value), 10**decimals)
    return Decimal(f"{whole}.{fraction:0{decimals}d}".rstrip("0").rstrip("."))


def scaled(value: Decimal | int, decimals: int) -> int:
    """``value`` with the point moved right, rounded down. No decimal context takes part."""
    numerator, denominator = value.as_integer_ratio()
    return numerator * 10**decimals // denominator


def decimals_of(value: Decimal | int) -> int:
    """The places after the point that ``value`` needs."""
    return 0 if isinstance(value, int) else len(f"{value:f}".partition(".")[2].rstrip("0"))


def plain(value: Decimal) -> int | float:
    """An integer if the value is whole, and otherwise the nearest float."""
    return float(value) if decimals_of(value) else int(value)


def exact(value: Any) -> Decimal | int | None:
    """The decimal that a number of Python or numpy stands for; None for anything else.

    A float counts to 15 digits, as in a spreadsheet, so 0.1 + 0.2 is 0.3.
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
