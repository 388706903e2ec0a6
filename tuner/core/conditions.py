"""The grammar of conditions and forbidden rules, such as ``restarts == "luby" and depth > 3``.

The code lives in a lower package, so that the heuristics' parameters are declared in the same grammar.
"""

from heuristics.conditions.compiler import (
    CONSTANTS,
    Comparison,
    Evaluate,
    Expression,
    compile_condition,
    compile_expression,
    number_range,
)
from heuristics.conditions.functions import find_function
from heuristics.conditions.syntax import Call, Literal, Name, Node, parse_assignments, parse_expression
from heuristics.conditions.tokens import ExpressionError, split_expressions
from heuristics.conditions.values import NONE, Scalar, as_number, as_text, as_truth, equal, ordering

__all__ = [
    "CONSTANTS",
    "NONE",
    "Call",
    "Comparison",
    "Evaluate",
    "Expression",
    "ExpressionError",
    "Literal",
    "Name",
    "Node",
    "Scalar",
    "as_number",
    "as_text",
    "as_truth",
    "compile_condition",
    "compile_expression",
    "equal",
    "find_function",
    "number_range",
    "ordering",
    "parse_assignments",
    "parse_expression",
    "split_expressions",
]
