"""Convert and compare values as R does. ``None`` is R's NA, the value of an inactive parameter."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

Scalar = bool | int | float | str | None


class _NoneChoice(str):
    __slots__ = ()


NONE = _NoneChoice("None")
"""The value of a parameter that is active, and set to Python's None. It is false, and has no order."""

_TRUTH_OF_TEXT = {
    **dict.fromkeys(["TRUE", "True", "true", "T"], True),
    **dict.fromkeys(["FALSE", "False", "false", "F"], False),
}


def as_truth(value: Scalar) -> bool | None:
    """Convert as R's ``as.logical`` does. Return None for a text that spells no truth value."""
    if value is None or value is NONE:
        return None if value is None else False
    return _TRUTH_OF_TEXT.get(value) if isinstance(value, str) else bool(value)


def as_number(value: Scalar) -> float | None:
    """Convert as R's ``as.numeric`` does. Return None for a text that spells no number."""
    if value is None:
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return None if math.isnan(number) else number


def as_text(value: bool | int | float | str) -> str:
    """Convert as R's ``as.character`` does: 15 significant digits, in scientific notation if shorter."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    rounded = Decimal(f"{value + 0:.15g}").normalize()
    mantissa, exponent = f"{rounded:e}".split("e")
    return min(f"{rounded:f}", f"{mantissa}e{int(exponent):+03d}", key=len)


def equal(left: Scalar, right: Scalar) -> bool | None:
    """Test for equality, comparing as strings if either side is one. Return None if either side is None."""
    if left is None or right is None:
        return None
    if isinstance(left, str) != isinstance(right, str):
        return as_text(left) == as_text(right)
    return left == right


def unequal(left: Scalar, right: Scalar) -> bool | None:
    return negate(equal(left, right))


def negate(value: Scalar) -> bool | None:
    truth = as_truth(value)
    return None if truth is None else not truth


def ordering(holds: Callable[[Any, Any], bool]) -> Callable[[Scalar, Scalar], bool | None]:
    """Return R's version of an operator such as ``<``. Strings compare alphabetically, so "10" < "9"."""

    def compare(left: Scalar, right: Scalar) -> bool | None:
        if left is None or right is None or left is NONE or right is NONE:
            return None
        if isinstance(left, str) or isinstance(right, str):
            return holds(_alphabetical(as_text(left)), _alphabetical(as_text(right)))
        return holds(left, right)

    return compare


def _alphabetical(text: str) -> tuple[str, str]:
    return text.casefold(), text.swapcase()
