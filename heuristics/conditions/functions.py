"""The operators and functions that expressions may use. Nothing outside this table can be called."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from heuristics.conditions.tokens import ExpressionError
from heuristics.conditions.values import (
    Scalar,
    as_number,
    as_text,
    as_truth,
    equal,
    negate,
    ordering,
    unequal,
)
from instances.errors import suggestion


class Function(NamedTuple):
    apply: Callable[..., Scalar]
    fewest: int = 1
    most: float = 1
    """``fewest`` and ``most`` bound the number of arguments."""

    @property
    def variadic(self) -> bool:
        return math.isinf(self.most)

    def checked(self, name: str, count: int) -> Callable[..., Scalar]:
        """Return ``apply``, or raise ExpressionError if it cannot take ``count`` arguments."""
        if not self.fewest <= count <= self.most:
            raise ExpressionError(f"{name}() cannot take {count} arguments")
        return self.apply


def find_function(name: str) -> Function:
    """Return the function or operator of this name, or raise ExpressionError."""
    if name not in _FUNCTIONS:
        named = [known for known in _FUNCTIONS if known[0].isalpha()]
        raise ExpressionError(f"{name}() is not supported here. {suggestion(name, named)}")
    return _FUNCTIONS[name]


def _numeric(calculate: Callable[..., float], fewest: int = 1, most: float = 1) -> Function:
    """Wrap a function of numbers, so that it is undefined if an argument is or if the calculation fails."""

    def apply(*arguments: Scalar) -> Scalar:
        numbers = [as_number(argument) for argument in arguments]
        if None in numbers:
            return None
        try:
            return as_number(calculate(*numbers))
        except (ArithmeticError, ValueError):
            return None

    return Function(apply, fewest, most)


def _divide(dividend: float, divisor: float) -> float:
    return dividend / divisor if divisor else dividend * math.inf


def _logarithm(number: float, base: float = math.e) -> float:
    exact = {2.0: math.log2, 10.0: math.log10}.get(base)
    if number == 0:
        return -math.inf
    return exact(number) if exact else math.log(number, base)


def _if_else(test: Scalar, yes: Scalar, no: Scalar) -> Scalar:
    truth = as_truth(test)
    return None if truth is None else yes if truth else no


_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_FUNCTIONS = {
    "==": Function(equal, 2, 2),
    "!=": Function(unequal, 2, 2),
    "<": Function(ordering(operator.lt), 2, 2),
    "<=": Function(ordering(operator.le), 2, 2),
    ">": Function(ordering(operator.gt), 2, 2),
    ">=": Function(ordering(operator.ge), 2, 2),
    "!": Function(negate),
    "+": _numeric(operator.add, 2, 2),
    "-": _numeric(operator.sub, 2, 2),
    "*": _numeric(operator.mul, 2, 2),
    "/": _numeric(_divide, 2, 2),
    "%%": _numeric(operator.mod, 2, 2),
    "%/%": _numeric(operator.floordiv, 2, 2),
    "^": _numeric(math.pow, 2, 2),
    "abs": _numeric(abs),
    "ceiling": _numeric(math.ceil),
    "exp": _numeric(math.exp),
    "floor": _numeric(math.floor),
    "log": _numeric(_logarithm, 1, 2),
    "log2": _numeric(lambda number: _logarithm(number, 2)),
    "log10": _numeric(lambda number: _logarithm(number, 10)),
    "max": _numeric(lambda *numbers: max(numbers), 1, math.inf),
    "min": _numeric(lambda *numbers: min(numbers), 1, math.inf),
    "round": _numeric(lambda number, digits=0: round(number, int(digits)), 1, 2),
    "sqrt": _numeric(math.sqrt),
    "trunc": _numeric(math.trunc),
    **{name: _numeric(getattr(math, name)) for name in _TRIGONOMETRIC},
    "cbrt": _numeric(math.cbrt),
    "ceil": _numeric(math.ceil),
    "pow": _numeric(math.pow, 2, 2),
    "as.character": Function(lambda value: None if value is None else as_text(value)),
    "as.integer": _numeric(math.trunc),
    "as.logical": Function(as_truth),
    "as.numeric": Function(as_number),
    "ifelse": Function(_if_else, 3, 3),
    "is.na": Function(lambda value: value is None),
    "isTRUE": Function(lambda value: value is True),
    "xor": Function(lambda left, right: unequal(as_truth(left), as_truth(right)), 2, 2),
}
