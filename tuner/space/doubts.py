"""Finds comparisons that are probably mistakes: a misspelt value, or an order that is only alphabetical."""

import operator

from heuristics.conditions.compiler import Comparison
from heuristics.conditions.values import NONE, Scalar, as_number, equal, ordering
from tuner.space.choices import Choice, Ordinal
from tuner.space.parameters import Parameter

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
