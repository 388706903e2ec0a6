"""Format numbers for messages and tables. All numbers in one column get the same number of decimals."""

import math
from collections.abc import Iterable

MOST_DECIMALS = 6
SMALLEST_P = 0.0001


def rounded(value: float, digits: int = 3) -> str:
    """Format a number with ``digits`` significant digits, with an exponent only below 1e-6 or from 1e12."""
    if not value or not 1e-6 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def column_format(values: Iterable[float], digits: int) -> str:
    """Return one format specification for a column of numbers.

    The largest value gets ``digits`` significant digits. Up to four more decimals are added to give the
    smallest value two, and decimals that are zero in every value are dropped.
    """
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if not sizes:
        return "z.0f"
    if not 10.0**-MOST_DECIMALS * 10 <= max(sizes) < 1e12:
        return f"z.{digits - 1}e"
    largest, smallest = (math.floor(math.log10(size)) for size in (max(sizes), min(sizes)))
    usual = digits - 1 - largest
    decimals = max(0, usual, min(1 - smallest, usual + 4, MOST_DECIMALS))
    while decimals and all(round(size, decimals - 1) == round(size, decimals) for size in sizes):
        decimals -= 1
    return f"z.{decimals}f"


def p_text(p_value: float | None) -> str:
    """Format a p-value with four decimals, or as "<0.0001"."""
    if p_value is None:
        return ""
    return f"<{SMALLEST_P:.4f}" if p_value < SMALLEST_P else f"{p_value:.4f}"


def interval_text(interval: tuple[float, float], template: str = "", no_effect: float = 0) -> str:
    """Format an interval as "low to high", by ``template`` or else with three significant digits.

    A limit gets more digits if rounding would turn it into ``no_effect``, and so hide a significant result.
    """

    def limit_text(limit: float) -> str:
        text = format(limit, template) if template else rounded(limit)
        if float(text) != no_effect or limit == no_effect:
            return text
        return rounded(limit, 1 - math.floor(math.log10(abs(limit - no_effect))) if no_effect else 2)

    return " to ".join(map(limit_text, interval))
