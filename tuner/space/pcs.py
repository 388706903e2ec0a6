"""Read a PCS (parameter configuration space) file of SMAC, in the old syntax or the new.

ConfigSpace's readers are not used: they skip lines that they do not understand, name no line in an error, and
refuse many lines that SMAC accepts.
"""

import re

from tuner.core.errors import InputError
from tuner.core.parameters import Categorical, Integer, Ordinal, Parameter, Real
from tuner.space import clauses
from tuner.space.space import Space

MAX_LINE_CHARACTERS = 20_000

_WORD = r"[^\s,|{}\[\]]+"
_HEADING = re.compile(r"(conditionals|forbidden) ?:", re.IGNORECASE)
_CHOICE = re.compile(rf"({_WORD})(?: (categorical|ordinal))? ?\{{([^{{}}]+)\}} ?\[([^\[\]]+)\]")
_NUMBER = re.compile(
    rf"({_WORD})(?: (integer|real))? ?\[ ?({_WORD}) ?, ?({_WORD}) ?\] ?\[ ?({_WORD}) ?\] ?(log|il|li|i|l|)"
)
_MEMBERSHIP = re.compile(rf"({_WORD}) in ?\{{([^{{}}]+)\}}")
_COMPARISON = re.compile(rf"({_WORD}?) ?(==|!=|<|>) ?({_WORD})")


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
            if "|" in line or line.startswith("{"):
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
        return (Ordinal if kind == "ordinal" else Categorical)(name, _split(values), default=default.strip())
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
    if not re.fullmatch(r"\{[^{}=,]+=[^{}=,]+(,[^{}=,]+=[^{}=,]+)*\}", line):
        raise InputError(f"expected a forbidden clause such as '{{a=u, b=v}}', not {line[:80]!r}")
    pairs = [_split(pair, "=") for pair in _split(line[1:-1])]
    return clauses.join("&", [clauses.comparison(space[name], "==", value) for name, value in pairs])


def _split(text: str, separator: str = ",") -> list[str]:
    parts = [part.strip() for part in text.split(separator)]
    if not all(parts):
        raise InputError(f"nothing stands on one side of {separator!r} in {text[:80]!r}")
    return parts
