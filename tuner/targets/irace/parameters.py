"""Reads irace's parameter file, and the forbidden file of irace 3."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

from tuner.core.conditions import compile_condition, compile_expression, split_expressions
from tuner.core.errors import InputError, suggestion
from tuner.space import Categorical, Integer, Numeric, Ordinal, Parameter, Real, Space
from tuner.targets.scenario.files import content_lines, located, read_file

DEFAULT_DIGITS = 4

_TYPES = ("c", "o", "i", "r", "i,log", "r,log")
_SECTIONS = ("forbidden", "global")
_NAME = re.compile(r'([\w.]+)(?:\s+|(?="))')
_SWITCH = re.compile(r'"([^"]*)"\s*')
_PIECE = re.compile(r'"[^"]*"|[^",()]+|.')
_BEFORE_CONDITION = re.compile(r'(?:"[^"]*"|[^"|])*+')


@dataclass(frozen=True)
class ParameterFile:
    space: Space
    switches: dict[str, str]
    """What goes in front of each parameter's value, in the order of the file."""


@dataclass
class _Sections:
    """The numbered lines of each part of the file."""

    parameters: list[tuple[int, str]] = field(default_factory=list)
    forbidden: list[tuple[int, str]] = field(default_factory=list)
    settings: list[tuple[int, str]] = field(default_factory=list)


def read_parameters(
    path: Path, *, digits: int = DEFAULT_DIGITS, forbidden_file: Path | None = None
) -> ParameterFile:
    """``digits`` and ``forbidden_file`` are irace 3's scenario options; irace 4 has sections for them."""
    sections = _split_sections(path)
    for number, line in sections.settings:
        with located(path, number):
            digits = _digits(line)
    parameters: list[Parameter] = []
    switches: dict[str, str] = {}
    for number, line in sections.parameters:
        with located(path, number):
            parameter, switch = _parameter(line, digits)
            if parameter.name in switches:
                raise parameter.error("it is declared twice")
        parameters.append(parameter)
        switches[parameter.name] = switch
    # Expressions may refer forward, so they can be checked only now.
    for (number, _), parameter in zip(sections.parameters, parameters, strict=True):
        with located(path, number):
            _check_expressions(parameter, switches)
    rules = list(_rules(path, _at_their_lines(sections.forbidden), switches))
    if forbidden_file:
        rules += _rules(forbidden_file, read_file(forbidden_file), switches)
    with located(path):
        return ParameterFile(Space(parameters, rules), switches)


def _split_sections(path: Path) -> _Sections:
    sections = _Sections()
    current = sections.parameters
    for number, line in content_lines(read_file(path)):
        if line.startswith("[") and line.endswith("]"):
            name = line[1:-1].strip().lower()
            if name not in _SECTIONS:
                raise InputError(
                    f"{path}, line {number}: unknown section {line}. {suggestion(name, _SECTIONS)}"
                )
            current = sections.forbidden if name == "forbidden" else sections.settings
        else:
            current.append((number, line))
    return sections


def _digits(line: str) -> int:
    match = re.fullmatch(r"digits\s*(?:=|<-)\s*([0-9]{1,2})L?", line)
    if match is None or not 1 <= int(match[1]) <= 15:
        raise InputError(f"[global] holds only 'digits = N', with N from 1 to 15, not {line[:80]!r}")
    return int(match[1])


def _parameter(line: str, digits: int) -> tuple[Parameter, str]:
    """The parameter and the switch of a line ``name "switch" type (domain) | condition``."""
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
    try:
        kind, domain, when = _declaration(line[switch.end() :])
    except InputError as error:
        raise InputError(f"parameter {name!r}: {error}") from None
    if kind in ("c", "o"):
        return (Categorical if kind == "c" else Ordinal)(name, domain, when=when), switch[1]
    if kind.startswith("i"):
        return Integer(name, *domain, log=kind == "i,log", when=when), switch[1]
    return Real(name, *domain, log=kind == "r,log", digits=digits, when=when), switch[1]


def _declaration(text: str) -> tuple[str, list[str], str | None]:
    """Type, values and condition."""
    match = _BEFORE_CONDITION.match(text)
    assert match
    rest = text[match.end() :]
    if rest.startswith('"'):
        raise InputError('the quote " is never closed')
    kind, _, domain = match.group().strip().partition("(")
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
    """Whether a parenthesis outside quotes ends the list before its end, as when the ``|`` is forgotten."""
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
    try:
        if parameter.when:
            compile_condition(parameter.when, names)
        if isinstance(parameter, Numeric) and parameter.dependent:
            for bound in (parameter.low, parameter.high):
                compile_expression(str(bound), names)
    except InputError as error:
        raise parameter.error(str(error)) from None


def _at_their_lines(lines: list[tuple[int, str]]) -> str:
    """A text with each line at its number, so that errors point into the file."""
    by_number = dict(lines)
    return "\n".join(by_number.get(number, "") for number in range(1, max(by_number, default=0) + 1))


def _rules(path: Path, text: str, names: Collection[str]) -> Iterator[str]:
    with located(path):
        expressions = list(split_expressions(text))
    for rule, number in expressions:
        with located(path, number):
            compile_condition(rule, names)
        yield rule
