"""Evaluate the R assignments of a scenario file, without running R. Every value is a vector, as in R."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from tuner.core import conditions
from tuner.core.conditions import ExpressionError, Scalar, as_text
from tuner.targets.scenario.files import located, read_file
from tuner.targets.scenario.options import Entry

MAX_CHARACTERS = 1_000_000
"""The longest value. Without a limit, assignments that keep doubling a value would exhaust the memory."""

_SEPARATORS = {"file.path": "/", "paste": " ", "paste0": ""}


def read_assignments(path: Path) -> dict[str, Entry]:
    """Return the last assignment to each name."""
    text, folder = read_file(path), path.absolute().parent.resolve()
    assignments: dict[str, Entry] = {}
    with located(path):
        for name, node, line in conditions.parse_assignments(text):
            try:
                assignments[name] = Entry(name, evaluate(node, assignments, folder), line)
            except ExpressionError as error:
                raise ExpressionError(f"{name}: {error}", line) from None
    return assignments


def evaluate(node: conditions.Node, variables: Mapping[str, Entry], folder: Path) -> Sequence[Scalar]:
    """Evaluate an expression of a scenario file that lies in ``folder``. NULL is the empty vector."""
    if isinstance(node, conditions.Literal):
        return [node.value]
    if isinstance(node, conditions.Name):
        return _variable(node.name, variables)
    arguments, size = [], 0
    for argument in node.arguments:
        arguments.append(evaluate(argument, variables, folder))
        size = _checked_size(size + _size(arguments[-1]))
    values = [value for argument in arguments for value in argument]
    match node.function, values:
        case "c", _:
            return values
        case name, _ if name in _SEPARATORS:
            return _join(_SEPARATORS[name], [argument for argument in arguments if argument])
        case "getwd", []:
            return [str(folder)]  # irace reads a scenario file from the folder that holds it
        case "Sys.getenv", [str(name), *unset] if len(unset) <= 1:
            return [os.environ.get(name, unset[0] if unset else "")]
        case ":", [start, stop]:
            return conditions.number_range(start, stop)
    function = conditions.find_function(node.function)
    if not function.variadic and any(len(argument) != 1 for argument in arguments):
        raise ExpressionError(f"{node.function} takes single values only")
    return [function.checked(node.function, len(values))(*values)]


def _variable(name: str, variables: Mapping[str, Entry]) -> Sequence[Scalar]:
    if name in variables:
        return variables[name].values
    if name == "NULL":
        return []
    if name in conditions.CONSTANTS:
        return [conditions.CONSTANTS[name]]
    raise ExpressionError(f"{name!r} has not been assigned; text needs quotes")


def _join(separator: str, parts: list[Sequence[Scalar]]) -> list[Scalar]:
    """Join vectors element by element like R's ``paste``, which repeats the shorter ones."""
    joined: list[Scalar] = []
    size = 0
    for index in range(max(map(len, parts), default=0)):
        pieces = (part[index % len(part)] for part in parts)
        joined.append(separator.join("NA" if piece is None else as_text(piece) for piece in pieces))
        size = _checked_size(size + len(parts) + _size(joined[-1:]))
    return joined


def _size(values: Sequence[Scalar]) -> int:
    return sum(1 + len(value) if isinstance(value, str) else 1 for value in values)


def _checked_size(size: int) -> int:
    if size > MAX_CHARACTERS:
        raise ExpressionError(f"the value is longer than the limit of {MAX_CHARACTERS} characters")
    return size
