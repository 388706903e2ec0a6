"""The conditions under which a parameter is active, written as Python expressions over its siblings."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from instances.errors import InputError

_COMPARISONS: dict[type, Callable[[Any, Any], bool]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda value, values: value in values,
    ast.NotIn: lambda value, values: value not in values,
}


class Condition:
    """Comparisons of a parameter with constants, joined by ``and`` and ``or``.

    A flag may stand alone or after ``not``. A comparison of an inactive parameter is false.
    """

    def __init__(self, text: str) -> None:
        self.names: set[str] = set()
        try:
            self._tree = self._read(ast.parse(text.strip(), mode="eval").body)
        except (SyntaxError, ValueError) as error:
            raise InputError(
                f"cannot read the condition {text!r}: compare a parameter with a constant, "
                "as in \"order == 'random' and restarts > 1\""
            ) from error

    def holds(self, values: Mapping[str, Any]) -> bool:
        return _holds(self._tree, values)

    def spelt(self, prefix: str) -> str:
        """The condition with ``prefix`` before each name."""
        return _spelt(self._tree, prefix)

    def _read(self, node: ast.expr) -> tuple:
        match node:
            case ast.BoolOp(op=joint, values=parts):
                return "and" if isinstance(joint, ast.And) else "or", [self._read(part) for part in parts]
            case ast.Name(id=name):
                return self._comparison(name, ast.Eq(), True)
            case ast.UnaryOp(op=ast.Not(), operand=ast.Name(id=name)):
                return self._comparison(name, ast.Eq(), False)
            case ast.Compare(left=ast.Name(id=name), ops=[op], comparators=[right]):
                return self._comparison(name, op, ast.literal_eval(right))
        raise ValueError("not a comparison")

    def _comparison(self, name: str, op: ast.cmpop, constant: Any) -> tuple:
        if type(op) not in _COMPARISONS:
            raise ValueError("not a comparison")
        self.names.add(name)
        return name, op, constant


@cache
def condition(text: str) -> Condition:
    return Condition(text)


def _holds(tree: tuple, values: Mapping[str, Any]) -> bool:
    match tree:
        case "and", parts:
            return all(_holds(part, values) for part in parts)
        case "or", parts:
            return any(_holds(part, values) for part in parts)
    name, op, constant = tree
    return name in values and _COMPARISONS[type(op)](values[name], constant)


def _spelt(tree: tuple, prefix: str) -> str:
    match tree:
        case joint, parts:
            return "(" + f" {joint} ".join(_spelt(part, prefix) for part in parts) + ")"
    name, op, constant = tree
    return ast.unparse(ast.Compare(ast.Name(prefix + name), [op], [ast.Constant(constant)]))
