"""Read irace's parameter file, and the forbidden file of irace 3."""

import re
from collections.abc import Collection, Iterator
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from tuner.core.conditions import compile_condition, compile_expression, split_expressions
from tuner.core.errors import InputError, suggestion
from tuner.space import Categorical, Integer, Numeric, Ordinal, Parameter, Real, Space
from tuner.space.quoted_lists import unquote_lists
from tuner.targets.scenario.files import content_lines, located, read_file

DEFAULT_DIGITS = 4

_TYPES = ("c", "o", "i", "r", "i,log", "r,log")
_SECTIONS = ("forbidden", "global")
_NAME = re.compile(r'([\w.]+)(?:\s+|(?="))')
_SWITCH = re.compile(r'"([^"]*)"\s*')
_PIECE = re.compile(r'"[^"]*"|[^",()]+|.')
_BEFORE_CONDITION = re.compile(r'(?:"[^"]*"|[^"|])*+')


class ParameterFile(NamedTuple):
    """The content of a ``parameterFile``."""

    space: Space
    switches: dict[str, str]
    """What goes in front of each parameter's value, in the order of the file."""


def read_parameters(
    path: Path, *, digits: int = DEFAULT_DIGITS, forbidden_file: Path | None = None
) -> ParameterFile:
    """Read a parameter file. Raise an InputError that names the line if it is malformed.

    ``digits`` and ``forbidden_file`` are scenario options in irace 3; irace 4 has sections for them.
    """
    sections = _split_sections(path)
    for number, line in sections["global"].items():
        with located(path, number):
            digits = _digits(line)
    parameters: dict[int, Parameter] = {}
    switches: dict[str, str] = {}
    for number, line in sections["parameters"].items():
        with located(path, number):
            parameter, switch = _parameter(line, digits)
            if parameter.name in switches:
                raise parameter.error("it is declared twice")
        parameters[number], switches[parameter.name] = parameter, switch
    # Expressions may name parameters that are declared later, so they can be checked only now.
    for number, parameter in parameters.items():
        with located(path, number), located(f"parameter {parameter.name!r}"):
            _check_expressions(parameter, switches)
    # Blank lines keep each rule at its line number, for the sake of error messages.
    forbidden = sections["forbidden"]
    text = "\n".join(forbidden.get(number, "") for number in range(1, max(forbidden, default=0) + 1))
    rules = list(_rules(path, text, switches))
    if forbidden_file:
        rules += _rules(forbidden_file, read_file(forbidden_file), switches)
    with located(path):
        return ParameterFile(unquote_lists(Space(parameters.values(), rules)), switches)


def _split_sections(path: Path) -> dict[str, dict[int, str]]:
    """Return the lines of each section by their numbers. Those before any heading are the "parameters"."""
    sections: dict[str, dict[int, str]] = {name: {} for name in ("parameters", *_SECTIONS)}
    name = "parameters"
    for number, line in content_lines(path):
        if not (line.startswith("[") and line.endswith("]")):
            sections[name][number] = line
        elif (name := line[1:-1].strip().lower()) not in _SECTIONS:
            raise InputError(f"{path}, line {number}: unknown section {line}. {suggestion(name, _SECTIONS)}")
    return sections


def _digits(line: str) -> int:
    match = re.fullmatch(r"digits\s*(?:=|<-)\s*([0-9]{1,2})L?", line)
    if match is None or not 1 <= int(match[1]) <= 15:
        raise InputError(f"[global] holds only 'digits = N', with N from 1 to 15, not {line[:80]!r}")
    return int(match[1])


def _parameter(line: str, digits: int) -> tuple[Parameter, str]:
    """Return the parameter and the switch of a line ``name "switch" type (domain) | condition``."""
    named = _NAME.match(line)
    if named is None:
        raise InputError(
            'expected name "switch" type (values), with a name of letters, digits, dots and underscores, '
            f"not {line[:80]!r}"
        )
    name = named[1]
    switch = _SWITCH.match(line, named.end())
    if switch is None:
        raise InputError(f'parameter {name!r}: the switch must follow in plain double quotes, as "--{name} "')
    with located(f"parameter {name!r}"):
        kind, domain, when = _declaration(line[switch.end() :])
    if kind in ("c", "o"):
        return (Categorical if kind == "c" else Ordinal)(name, domain, when=when), switch[1]
    if kind.startswith("i"):
        return Integer(name, *domain, log=kind == "i,log", when=when), switch[1]
    return Real(name, *domain, log=kind == "r,log", digits=digits, when=when), switch[1]


def _declaration(text: str) -> tuple[str, list[str], str | None]:
    """Split ``type (domain) | condition`` into the type, the domain's values and the condition."""
    before = _BEFORE_CONDITION.findall(text)[0]
    rest = text[len(before) :]
    if rest.startswith('"'):
        raise InputError('the quote " is never closed')
    kind, _, domain = before.strip().partition("(")
    kind = "".join(kind.lower().split())
    if not domain:
        raise InputError("the values must follow the type in parentheses, as in i (1, 10)")
    if kind not in _TYPES:
        raise InputError(f"unknown type {kind!r}; use c, o, i, r, 'i,log' or 'r,log'")
    if not domain.endswith(")") or _closes_early(domain[:-1]):
        raise InputError("the values must end with ')', and a condition must start with '|'")
    if rest and not rest[1:].strip():
        raise InputError("a condition must follow the '|'")
    numeric = kind not in ("c", "o")
    values = [_unquoted(value) for value in _split_values(domain[:-1], nested=numeric)]
    if numeric and len(values) != 2:
        raise InputError(f"a range needs two bounds with a comma between them, not ({domain[:80]}")
    return kind, values, rest[1:].strip() or None


def _closes_early(values: str) -> bool:
    """Tell whether an unquoted ``)`` closes the list too early, as when the ``|`` is forgotten."""
    steps = ({"(": 1, ")": -1}.get(piece, 0) for piece in _PIECE.findall(values))
    return any(depth < 0 for depth in accumulate(steps))


def _split_values(text: str, *, nested: bool) -> list[str]:
    """Split at commas outside quotes and, if ``nested``, outside the parentheses of a call such as min()."""
    values, depth = [""], 0
    for piece in _PIECE.findall(text):
        if nested:
            depth += (piece == "(") - (piece == ")")
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    return values if values[-1].strip() else values[:-1]


def _unquoted(value: str) -> str:
    value = value.strip()
    if not value:
        raise InputError('a value is missing before a comma; write the empty value as ""')
    if value.startswith('"') and not re.fullmatch(r'"[^"]*"', value):
        raise InputError(f"a comma must follow the closing quote in {value[:80]}")
    if value[0] in "\u201c\u201d\u2018\u2019":
        raise InputError(f"the typographic quotes in {value[:80]} must be plain ones")
    return value[1:-1] if value.startswith('"') else value


def _check_expressions(parameter: Parameter, names: Collection[str]) -> None:
    """Raise InputError if the parameter's condition or bounds are malformed or use an unknown name."""
    if parameter.when:
        compile_condition(parameter.when, names)
    if isinstance(parameter, Numeric) and parameter.dependent:
        for bound in (parameter.low, parameter.high):
            compile_expression(str(bound), names)


def _rules(path: Path, text: str, names: Collection[str]) -> Iterator[str]:
    """Yield the forbidden rules in ``text``, each checked against the parameters' ``names``."""
    with located(path):
        expressions = list(split_expressions(text))
    for rule, number in expressions:
        with located(path, number):
            compile_condition(rule, names)
        yield rule
