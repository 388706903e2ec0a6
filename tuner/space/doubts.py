"""Find declarations that are valid, but probably mistakes."""

import operator
from decimal import Decimal

from tuner.core.conditions import NONE, Comparison, Scalar, as_number, equal, ordering
from tuner.core.parameters import Choice, Ordinal, Parameter, Real

_less = ordering(operator.lt)


def doubt_about_comparison(comparison: Comparison, parameter: Parameter) -> str | None:
    """Describe a comparison with a misspelt value or in alphabetical order, or return None if it is sound.

    The text continues a sentence whose subject is the expression.
    """
    if not isinstance(parameter, Choice):
        return None
    subject = f"compares {parameter.name} with {comparison.value!r}"
    if comparison.ordering:
        if _is_order_misleading(parameter, comparison.value):
            return f"{subject} alphabetically; use as.numeric(), or list the values that are meant"
    elif not any(equal(NONE if member is None else member, comparison.value) for member in parameter.values):
        return f"{subject}, which equals none of its values"
    return None


def doubt_about_bounds(parameter: Parameter) -> str | None:
    """Return a warning if rounding to ``digits`` keeps the search from reaching a declared bound."""
    if not isinstance(parameter, Real) or not parameter.cut_bounds:
        return None
    needed = max(-int(Decimal(f"{bound:.15g}").as_tuple().exponent) for bound in parameter.cut_bounds)
    remedy = f"set digits = {needed}" if needed <= 15 else "no number of digits reaches it"
    return (
        f"parameter {parameter.name!r}: with digits = {parameter.digits} the search never reaches "
        f"{' or '.join(f'{bound:.15g}' for bound in parameter.cut_bounds)}; {remedy}"
    )


def _is_order_misleading(parameter: Choice, value: Scalar) -> bool:
    """Test whether ``< value``, which compares strings alphabetically, contradicts numeric or list order."""
    members = [member for member in parameter.values if member is not None]
    if all(as_number(item) is not None for item in (value, *members)):
        expected = [_less(as_number(member), as_number(value)) for member in members]
    elif isinstance(parameter, Ordinal) and value in members:
        expected = [index < members.index(value) for index in range(len(members))]
    else:
        return False
    return expected != [_less(member, value) for member in members]
