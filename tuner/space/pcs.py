"""Read a PCS (parameter configuration space) file of SMAC, in the old syntax or the new.

ConfigSpace's readers are not used: they skip lines that they do not understand, name no line in an error, and
refuse many lines that SMAC accepts.
"""

import re
from typing import Any

from tuner.core.conditions import as_number, compile_condition
from tuner.core.errors import InputError
from tuner.core.parameters import Categorical, Choice, Integer, Ordinal, Parameter, Real
from tuner.space import clauses
from tuner.space.space import Space

MAX_LINE_CHARACTERS = 20_000

_WORD = r"[^\s,|{}\[\]]+"
_VALUE = r" ?([^\s,{}\[\]]+) ?"
_HEADING = re.compile(r"(conditionals|forbidden) ?:", re.IGNORECASE)
_CHOICE = re.compile(rf"({_WORD})(?: (categorical|ordinal))? ?\{{([^{{}}]+)\}} ?\[{_VALUE}\]")
_NUMBER = re.compile(
    rf"({_WORD})(?: (integer|real))? ?\[{_VALUE},{_VALUE}\] ?\[{_VALUE}\] ?(log|i ?l|l ?i|i|l|)"
)
_CONDITION = re.compile(rf"{_WORD} ?\|")
_MEMBERSHIP = re.compile(rf"({_WORD}) in ?\{{([^{{}}]+)\}}")
_COMPARISON = re.compile(rf"({_WORD}?) ?(==|!=|<=|>=|<|>) ?([^\s,{{}}]+)")
_FIRST_ASSIGNMENT = re.compile(r" ?[^\s=]*[^\s=<>!] ?=(?!=)")
_MIRRORED = str.maketrans("<>", "><")


def parse_pcs(text: str, source: str) -> Space:
    """Parse the text of a PCS file.

    Raises:
        InputError: If a line is faulty. The message names ``source`` and the line.
    """
    parameters: dict[str, Parameter] = {}
    other_lines = {}  # read afterwards, since they may name parameters that are declared further down
    for number, written in enumerate(text.split("\n"), 1):
        place = f"{source}, line {number}"
        line = " ".join(re.sub("[\"']", "", written.partition("#")[0]).split())
        with clauses.errors_at(place):
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError(f"longer than the limit of {MAX_LINE_CHARACTERS} characters")
            if _CONDITION.match(line) or line.startswith("{"):
                other_lines[place] = line
            elif line and not _HEADING.fullmatch(line):
                parameter = _parameter(line)
                if parameters.setdefault(parameter.name, parameter) is not parameter:
                    raise parameter.error("it is declared twice")
    with clauses.errors_at(source):
        space = Space(parameters.values())
    conditions, forbidden = [], []
    for place, line in other_lines.items():
        with clauses.errors_at(place):
            if line.startswith("{"):
                forbidden.append(_forbidden_clause(line, space))
            else:
                conditions.append(_condition(line, space))
    with clauses.errors_at(source):
        return clauses.assemble(space, conditions, forbidden)


def _parameter(line: str) -> Parameter:
    if match := _CHOICE.fullmatch(line):
        name, kind, values, default = match.groups()
        if not any(" " in value for value in _split(values)):
            return (Ordinal if kind == "ordinal" else Categorical)(name, _split(values), default=default)
    if match := _NUMBER.fullmatch(line):
        name, kind, low, high, default, flags = match.groups()
        numeric = Integer if kind == "integer" or (not kind and "i" in flags) else Real
        if kind != "real" or "i" not in flags:
            return numeric(name, float(low), float(high), default=default, log="l" in flags)
    raise InputError(
        "expected a parameter such as 'x [1, 9] [3]i', 'x integer [1, 9] [3]' or 'x {a, b} [a]', "
        f"not {line[:80]!r}"
    )


def _condition(line: str, space: Space) -> tuple[str, str]:
    """Return the name of the child and its condition, in which ``&&`` binds more tightly than ``||``."""

    def test(text: str) -> str:
        if match := _MEMBERSHIP.fullmatch(text):
            parent, values = space[match[1]], _split(match[2])
            return (
                clauses.membership(parent, values)
                if values[1:]
                else clauses.comparison(parent, "==", values[0])
            )
        if match := _COMPARISON.fullmatch(text):
            return clauses.comparison(space[match[1]], match[2], match[3])
        raise InputError(
            f"expected a condition such as 'x | a in {{u, v}}' or 'x | a == u && n > 2', not {line[:80]!r}"
        )

    child, _, text = line.partition("|")
    alternatives = [clauses.join("&", list(map(test, _split(part, "&&")))) for part in _split(text, "||")]
    return space[child.strip()].name, clauses.join("|", alternatives)


def _forbidden_clause(line: str, space: Space) -> str:
    """Convert ``{a=u, b=v}``, or an expression of SMAC 2 such as ``{a == u && n > 2}``."""
    if match := re.fullmatch(r"\{([^{}]+)\}", line):
        if not _FIRST_ASSIGNMENT.match(match[1]):
            return _forbidden_expression(match[1], space)
        pairs = [pair.partition("=") for pair in _split(match[1])]
        if all(value for _, _, value in pairs):
            tests = [clauses.comparison(space[name.strip()], "==", value.strip()) for name, _, value in pairs]
            return clauses.join("&", tests)
    raise InputError(f"expected a forbidden clause such as '{{a=u, b=v}}' or '{{a > b}}', not {line[:80]!r}")


def _forbidden_expression(text: str, space: Space) -> str:
    """Convert an expression of SMAC 2. Its values are unquoted, and count as numbers if they can."""
    names = sorted((parameter.name for parameter in space.declared), key=len, reverse=True)
    any_name = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, names))})(?![\w.])")

    def has_text_values(name: str) -> bool:
        return name in space and any(as_number(value) is None for value in getattr(space[name], "values", ()))

    def as_operand(match: re.Match[str]) -> str:
        parameter = space[match[1]]
        if has_text_values(parameter.name):
            raise parameter.error("its values are not numbers, so it can only be compared with one of them")
        name = clauses.quoted_name(parameter)
        return f"as.numeric({name})" if isinstance(parameter, Choice) else name

    def convert(piece: str) -> str:
        if match := _COMPARISON.fullmatch(piece.strip()):
            left, symbol, right = match.groups()
            if has_text_values(left):
                return f" {_compare_text(space[left], symbol, right, space)} "
            if has_text_values(right):
                return f" {_compare_text(space[right], symbol.translate(_MIRRORED), left, space)} "
        return any_name.sub(as_operand, piece.replace("<-", "< -"))

    expression = " ".join("".join(map(convert, re.split(r"(&&|\|\||[()])", text))).split())
    compile_condition(expression, names)  # so that an error names this line
    return expression


def _compare_text(parameter: Any, symbol: str, other: str, space: Space) -> str:
    """Compare a parameter whose values are text with ``other``, which is one of them or another parameter."""
    if other in parameter.values or other not in space:
        return clauses.comparison(parameter, symbol, other)
    name = clauses.quoted_name(space[other])
    if symbol in ("==", "!="):
        return f"{clauses.quoted_name(parameter)} {symbol} {name}"
    if not (values := getattr(space[other], "values", ())):
        raise parameter.error(f"its values are not numbers, so it cannot be compared with {other}")
    cases = [
        f"{clauses.membership(space[other], [value])} & {clauses.comparison(parameter, symbol, value)}"
        for value in values
    ]
    return f"({' | '.join(cases)})"


def _split(text: str, separator: str = ",") -> list[str]:
    parts = [part.strip() for part in text.split(separator)]
    if not all(parts):
        raise InputError(f"nothing stands on one side of {separator!r} in {text[:80]!r}")
    return parts
