"""Works out the values that a scenario file assigns. Its R code is never run."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from tuner.core.conditions import (
    CONSTANTS,
    Call,
    ExpressionError,
    Literal,
    Name,
    Node,
    Scalar,
    as_text,
    find_function,
    number_range,
    parse_assignments,
    parse_expression,
)
from tuner.targets.scenario.files import located, read_file

MAX_CHARACTERS = 1_000_000
"""For one value. Assignments that double an earlier value would otherwise exhaust the memory."""

_SEPARATORS = {"file.path": "/", "paste": " ", "paste0": ""}


class Assignment(NamedTuple):
    values: Sequence[Scalar]
    """As in R, every value is a vector; NULL is the empty one."""
    line: int


def read_assignments(path: Path) -> dict[str, Assignment]:
    """The last assignment to each name."""
    text = read_file(path)
    assignments: dict[str, Assignment] = {}
    evaluator = _Evaluator(assignments, path.absolute().parent.resolve())
    with located(path):
        for name, node, line in parse_assignments(text):
            try:
                assignments[name] = Assignment(evaluator.vector(node), line)
            except ExpressionError as error:
                raise ExpressionError(f"{name}: {error}", line) from None
    return assignments


def evaluate(text: str, folder: Path) -> Sequence[Scalar]:
    """One value, as a scenario file in ``folder`` would assign it."""
    return _Evaluator({}, folder).vector(parse_expression(text))


class _Evaluator:
    def __init__(self, earlier: Mapping[str, Assignment], folder: Path) -> None:
        self._earlier = earlier
        self._folder = folder

    def vector(self, node: Node) -> Sequence[Scalar]:
        if isinstance(node, Literal):
            return [node.value]
        if isinstance(node, Name):
            return self._variable(node.name)
        return self._call(node)

    def _variable(self, name: str) -> Sequence[Scalar]:
        if name in self._earlier:
            return self._earlier[name].values
        if name == "NULL":
            return []
        if name in CONSTANTS:
            return [CONSTANTS[name]]
        raise ExpressionError(f"{name!r} has not been assigned; text needs quotes")

    def _call(self, call: Call) -> Sequence[Scalar]:
        arguments, size = [], 0
        for argument in call.arguments:
            arguments.append(self.vector(argument))
            size = _checked_size(size + _size(arguments[-1]))
        values = [value for argument in arguments for value in argument]
        if call.function == "c":
            return values
        if call.function in _SEPARATORS:
            return _join(_SEPARATORS[call.function], [argument for argument in arguments if argument])
        match call.function, values:
            case "getwd", []:
                return [str(self._folder)]  # irace reads a scenario file from the folder that holds it
            case "Sys.getenv", [str(name)]:
                return [os.environ.get(name, "")]
            case "Sys.getenv", [str(name), unset]:
                return [os.environ.get(name, unset)]
            case ":", [start, stop]:
                return number_range(start, stop)
        function = find_function(call.function)
        if not function.variadic and any(len(argument) != 1 for argument in arguments):
            raise ExpressionError(f"{call.function} takes single values only")
        return [function.checked(call.function, len(values))(*values)]


def _join(separator: str, parts: list[Sequence[Scalar]]) -> list[Scalar]:
    """R's ``paste``, which repeats the shorter vectors."""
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
