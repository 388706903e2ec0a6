"""Write the conditions and forbidden clauses of PCS and ConfigSpace as expressions in our grammar."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tuner.core.conditions import as_number
from tuner.core.errors import InputError
from tuner.core.parameters import Choice, Numeric, Ordinal, Parameter, plain
from tuner.space.space import Space

_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_KEYWORDS = ("and", "or", "not", "in", "function")


class _Compound(str):
    """An expression that needs parentheses when it is a part of another."""


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Report any fault in the data that is being read as an InputError that starts with ``place``."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{place}: {error} is missing or unknown") from None
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(f"{place}: {' '.join(str(error).split())[:500]}") from None


def assemble(unconditional: Space, conditions: list[tuple[str, str]], forbidden: list[str]) -> Space:
    """Add conditions, as pairs of a child's name and an expression, and forbidden rules to a space.

    All conditions of one child must hold.

    Raises:
        InputError: If the conditions form a cycle, or the default configuration is forbidden.
    """
    by_child: dict[str, list[str]] = {}
    for child, expression in conditions:
        by_child.setdefault(child, []).append(expression)
    parameters = [
        replace(parameter, when=str(join("&", by_child.get(parameter.name, []))) or None)
        for parameter in unconditional.declared
    ]
    space = Space(parameters, map(str, forbidden))
    space.complete({})
    return space


def join(symbol: str, parts: list[str]) -> str:
    """Join expressions with ``&`` or ``|``."""
    if len(parts) == 1:
        return parts[0]
    return _Compound(
        f" {symbol} ".join(f"({part})" if isinstance(part, _Compound) else part for part in parts)
    )


def membership(parameter: Parameter, values: Iterable[Any]) -> str:
    """Write the test that a parameter is active and has one of ``values``."""
    return f"{quoted_name(parameter)} %in% c({', '.join(_literal(parameter, value) for value in values)})"


def comparison(parameter: Parameter, symbol: str, value: Any) -> str:
    """Write the comparison of a parameter with a value. It fails if the parameter is inactive.

    An ordinal's values compare by their positions in its list.
    """
    if symbol in ("==", "!="):
        return f"{quoted_name(parameter)} {symbol} {_literal(parameter, value)}"
    if isinstance(parameter, Numeric):
        is_no_member = (number := as_number(value)) is not None and parameter.nearest(number) != number
        return f"{quoted_name(parameter)} {symbol} {number if is_no_member else _literal(parameter, value)}"
    if not isinstance(parameter, Ordinal):
        raise parameter.error(
            f"its values have no order, so {symbol} cannot compare them; make it an ordinal"
        )
    limit = parameter.values.index(parameter.coerce(value))
    holds = _OPERATORS[symbol]
    return membership(
        parameter, [each for position, each in enumerate(parameter.values) if holds(position, limit)]
    )


def relation(left: Parameter, symbol: str, right: Parameter) -> str:
    """Write the comparison of two parameters by their values, as Python makes it."""
    if not (isinstance(left, Choice) and isinstance(right, Choice)) or not any(
        isinstance(value, str) for value in (*left.values, *right.values)
    ):
        return f"{quoted_name(left)} {symbol} {quoted_name(right)}"
    # Our grammar orders strings as R does, so the pairs for which the test holds are listed.
    holds = _OPERATORS[symbol]
    matches = {one: [other for other in right.values if holds(one, other)] for one in left.values}
    return join("|", [f"{membership(left, [one])} & {membership(right, matches[one])}" for one in matches])


def quoted_name(parameter: Parameter) -> str:
    """Return the parameter's name, in backticks unless it is a plain identifier."""
    name = parameter.name
    if "`" in name or "\n" in name:
        raise parameter.error("a name with a backtick or a line break cannot be in a condition")
    return name if re.fullmatch(r"[A-Za-z_][\w.]*", name) and name not in _KEYWORDS else f"`{name}`"


def _literal(parameter: Parameter, value: Any) -> str:
    """Spell a value in our grammar, after checking that the parameter can take it."""
    member = parameter.coerce(value)
    if isinstance(member, str):
        return '"' + member.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return repr(member if isinstance(value, str) else plain(value))
