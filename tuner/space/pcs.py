"""Reads a PCS file, in the old syntax or the new, through ConfigSpace one line at a time.

Given a whole file, ConfigSpace's readers pass over lines and ends of lines that they do not understand, name
no line in an error, and refuse conditions that SMAC takes: two lines for one child, ``in`` beside ``&&`` and
``||``, and in the old syntax a numeric parent.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any

import ConfigSpace as cs
from ConfigSpace.conditions import ConditionLike
from ConfigSpace.hyperparameters import Hyperparameter, IntegerHyperparameter, NumericalHyperparameter

from tuner.core.errors import InputError, suggestion
from tuner.space.configspace import from_parts
from tuner.space.space import Space

with warnings.catch_warnings(action="ignore"):  # deprecated, with the promise that they stay
    from ConfigSpace.read_and_write import pcs, pcs_new

MAX_LINE_CHARACTERS = 20_000

_HEADING = re.compile(r"(conditionals|forbidden)\s*:", re.IGNORECASE)
_DECLARATIONS = (
    (pcs, pcs.pp_cat_param),
    (pcs, pcs.pp_cont_param),
    (pcs_new, pcs_new.pp_cat_param),
    (pcs_new, pcs_new.pp_ord_param),
    (pcs_new, pcs_new.pp_cont_param),
)


def parse_pcs(text: str, source: str) -> Space:
    """``source`` names the file in errors."""
    declared = _Declared()
    conditions: dict[str, list[ConditionLike]] = {}
    clauses = []
    # Declarations come first, since the other lines may refer forward.
    lines = sorted(_content_lines(text), key=lambda entry: not _is_declaration(entry[1]))
    for number, line in lines:
        with _reading(f"{source}, line {number}"):
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError(f"longer than the limit of {MAX_LINE_CHARACTERS} characters")
            if _is_declaration(line):
                declared.add(_hyperparameter(line))
            elif "|" in line and not line.startswith("{"):
                condition = _condition(line, declared)
                conditions.setdefault(condition.child.name, []).append(condition)
            else:
                clauses.append(_forbidden_clause(line, declared))
    with _reading(source):
        joined = [_joined(cs.AndConjunction, each) for each in conditions.values()]
        space = from_parts(list(declared.values()), joined, clauses)
        space.complete({})  # refuses defaults that are forbidden
    return space


class _Declared(dict[str, Hyperparameter]):
    def add(self, hyperparameter: Hyperparameter) -> None:
        if hyperparameter.name in self:
            raise InputError(f"parameter {hyperparameter.name!r} is declared twice")
        self[hyperparameter.name] = hyperparameter

    def __missing__(self, name: str) -> Hyperparameter:
        raise InputError(f"unknown parameter {name!r}. {suggestion(name, self)}")


def _content_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        content = " ".join(re.sub("[\"']", "", line.partition("#")[0]).split())
        if content and not _HEADING.fullmatch(content):
            yield number, content


def _is_declaration(line: str) -> bool:
    return "|" not in line and not line.startswith("{")


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ValueError, TypeError, ArithmeticError, NotImplementedError) as error:
        cause = f"{error}: {error.__cause__}" if error.__cause__ else str(error)
        raise InputError(f"{place}: {' '.join(cause.split())[:500]}") from None


def _hyperparameter(line: str) -> Hyperparameter:
    for reader, grammar in _DECLARATIONS:
        if grammar.matches(line):
            (hyperparameter,) = reader.read([line]).values()
            return hyperparameter
    raise InputError(
        "expected a parameter such as 'x [1, 9] [3]i', 'x integer [1, 9] [3]' or 'x {a, b} [a]', "
        f"not {line[:80]!r}"
    )


def _condition(line: str, declared: Any) -> ConditionLike:
    complaint = (
        f"expected a condition such as 'x | a in {{u, v}}' or 'x | a == u && n > 2', not {line[:80]!r}"
    )
    if not pcs_new.pp_condition.matches(line):
        raise InputError(complaint)
    child, _, *words = pcs_new.pp_condition.parse_string(line)

    def test(words: list[str]) -> ConditionLike:
        _, operator, *values = words
        is_list = operator == "in" and (values[0], values[-1]) == ("{", "}")
        if not is_list and not (operator in ("==", "!=", "<", ">") and len(values) == 1):
            raise InputError(complaint)
        return pcs_new.condition_specification(child, words, declared)

    def all_of(words: list[str]) -> ConditionLike:
        return _joined(cs.AndConjunction, [test(part) for part in _split(words, "&&")])

    return _joined(cs.OrConjunction, [all_of(part) for part in _split(words, "||")])


def _forbidden_clause(line: str, declared: _Declared) -> cs.ForbiddenAndConjunction:
    complaint = f"expected a forbidden clause such as '{{a=u, b=v}}', not {line[:80]!r}"
    # ConfigSpace's grammar for these takes the 2 of "2opt" for a number, and fails.
    if not re.fullmatch(r"\{[^{}=,]+=[^{}=,]+(,[^{}=,]+=[^{}=,]+)*\}", line):
        raise InputError(complaint)
    clauses = []
    for pair in line[1:-1].split(","):
        name, value = map(str.strip, pair.split("="))
        clauses.append(cs.ForbiddenEqualsClause(declared[name], _typed(declared[name], value)))
    return cs.ForbiddenAndConjunction(*clauses)


def _typed(hyperparameter: Hyperparameter, text: str) -> int | float | str:
    if isinstance(hyperparameter, IntegerHyperparameter):
        return int(text)
    return float(text) if isinstance(hyperparameter, NumericalHyperparameter) else text


def _split(words: list[str], separator: str) -> list[list[str]]:
    return [list(part) for separates, part in groupby(words, lambda word: word == separator) if not separates]


def _joined(conjunction: Callable[..., ConditionLike], parts: Sequence[ConditionLike]) -> ConditionLike:
    return parts[0] if len(parts) == 1 else conjunction(*parts)
