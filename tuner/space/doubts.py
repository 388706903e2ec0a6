"""Finds what is probably a mistake: a misspelt value, an order that is only alphabetical, a cut range."""

import operator
from decimal import Decimal

from tuner.core.conditions import NONE, Comparison, Scalar, as_number, equal, ordering
from tuner.core.parameters import Choice, Ordinal, Parameter, Real

_less = ordering(operator.lt)


def doubt_about(comparison: Comparison, parameter: Parameter) -> str | None:
    """What is odd about the comparison, as the predicate of a sentence."""
    if not isinstance(parameter, Choice):
        return None
    subject = f"compares {parameter.name} with {comparison.value!r}"
    if comparison.ordering:
        if _order_surprises(parameter, comparison.value):
            return f"{subject} alphabetically; use as.numeric(), or list the values that are meant"
    elif not any(equal(NONE if member is None else member, comparison.value) for member in parameter.values):
        return f"{subject}, which equals none of its values"
    return None


def cut_range(parameter: Parameter) -> str | None:
    if not isinstance(parameter, Real) or not parameter.cut_bounds:
        return None
    needed = max(-int(Decimal(f"{bound:.15g}").as_tuple().exponent) for bound in parameter.cut_bounds)
    remedy = f"set digits = {needed}" if needed <= 15 else "no number of digits reaches it"
    return (
        f"parameter {parameter.name!r}: with digits = {parameter.digits} the search never reaches "
        f"{' or '.join(f'{bound:.15g}' for bound in parameter.cut_bounds)}; {remedy}"
    )


def _order_surprises(parameter: Choice, value: Scalar) -> bool:
    """Whether other values lie below ``value`` than their numbers or their places in the list suggest."""
    members = [member for member in parameter.values if member is not None]
    if all(as_number(item) is not None for item in (value, *members)):
        expected = [_less(as_number(member), as_number(value)) for member in members]
    elif isinstance(parameter, Ordinal) and value in members:
        expected = [index < members.index(value) for index in range(len(members))]
    else:
        return False
    return expected != [_less(member, value) for member in members]
