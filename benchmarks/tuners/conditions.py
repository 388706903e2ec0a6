"""Conditions in Python spelling as plain trees, which irace and SMAC3 get in their own languages."""

import ast
import json
from typing import Any

from tuner.space import Choice, Space

Tree = list[Any]
"""``["and" | "or", tree, ...]``, ``["in", name, values]`` or ``["<" | ">", name, number]``."""


def tree_of(condition: str, space: Space) -> Tree:
    return _convert(ast.parse(condition, mode="eval").body, space)


def _convert(node: ast.expr, space: Space) -> Tree:
    match node:
        case ast.BoolOp(op=operator, values=parts):
            return ["and" if isinstance(operator, ast.And) else "or", *(_convert(p, space) for p in parts)]
        case ast.Compare(left=left, ops=[ast.Lt() | ast.Gt() as operator], comparators=[right]):
            return ["<" if isinstance(operator, ast.Lt) else ">", ast.unparse(left), ast.literal_eval(right)]
        case ast.Compare(left=ast.Name(id=one), ops=[ast.Eq()], comparators=[ast.Name(id=other)]):
            values = [str(value) for value in _choice(space, one).values]
            return ["or", *(["and", ["in", one, [value]], ["in", other, [value]]] for value in values)]
        case ast.Compare(left=left, ops=[ast.Eq() | ast.NotEq() | ast.In() | ast.NotIn() as operator]):
            parameter, given = _choice(space, ast.unparse(left)), ast.literal_eval(node.comparators[0])
            listed = given if isinstance(given, tuple | list) else [given]
            wanted = isinstance(operator, ast.Eq | ast.In)
            return ["in", parameter.name, [str(v) for v in parameter.values if (v in listed) == wanted]]
    raise ValueError(f"cannot translate the condition {ast.unparse(node)!r}")


def _choice(space: Space, name: str) -> Choice:
    parameter = space[name]
    assert isinstance(parameter, Choice)
    return parameter


def in_r(tree: Tree) -> str:
    match tree:
        case ["and" | "or" as operator, *parts]:
            return "(" + (" & " if operator == "and" else " | ").join(map(in_r, parts)) + ")"
        case ["in", name, values]:
            return f"{name} %in% c({', '.join(map(json.dumps, values))})"
    return f"{tree[1]} {tree[0]} {tree[2]}"
