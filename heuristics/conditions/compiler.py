"""Compile an expression to nested closures, which are cheap to evaluate and never run a user's code."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from heuristics.conditions.functions import find_function
from heuristics.conditions.syntax import Call, Literal, Name, Node, parse_expression
from heuristics.conditions.tokens import ExpressionError
from heuristics.conditions.values import NONE, Scalar, as_number, as_truth, equal
from instances.errors import suggestion

Evaluate = Callable[[Mapping[str, Scalar]], Scalar]
"""Maps the values of the active parameters to a result; ``None`` means undefined."""

MAX_RANGE = 10_000
CONSTANTS: dict[str, Scalar] = {
    **dict.fromkeys(["TRUE", "True", "true", "T"], True),
    **dict.fromkeys(["FALSE", "False", "false", "F"], False),
    "NA": None,
    "None": NONE,
    "Inf": math.inf,
    "pi": math.pi,
}
_MEMBERSHIPS = ("%in%", "in", "not in")
_ORDERINGS = ("<", "<=", ">", ">=")
_COMPARISONS = ("==", "!=", *_MEMBERSHIPS, *_ORDERINGS)


class Comparison(NamedTuple):
    """A parameter tested against a literal value, for equality or for order."""

    name: str
    value: Scalar
    ordering: bool


class Expression(NamedTuple):
    """A compiled expression."""

    evaluate: Evaluate
    names: frozenset[str]
    """The parameters that it reads."""
    comparisons: tuple[Comparison, ...]


def compile_expression(text: str, known: Collection[str]) -> Expression:
    """Compile ``text`` over the parameters ``known``, which hide constants of the same name, such as F.

    Raises:
        ExpressionError: If the text is outside the grammar, or names an unknown parameter or function.
    """
    compiler = _Compiler(known)
    return compiler.finish(compiler.scalar(parse_expression(text)))


def compile_condition(text: str, known: Collection[str]) -> Expression:
    """Compile ``text`` like ``compile_expression``, to a function that returns True, False or None."""
    compiler = _Compiler(known)
    return compiler.finish(compiler.truth(parse_expression(text)))


class _Compiler:
    def __init__(self, known: Collection[str]) -> None:
        self._known = known
        self._names: set[str] = set()
        self._comparisons: list[Comparison] = []

    def finish(self, evaluate: Evaluate) -> Expression:
        return Expression(evaluate, frozenset(self._names), tuple(self._comparisons))

    def truth(self, node: Node) -> Evaluate:
        """Compile a node, and convert its result to True, False or None."""
        evaluate = self.scalar(node)
        if isinstance(node, Call) and node.function in ("&", "|", "!", *_COMPARISONS):
            return evaluate
        return lambda params: as_truth(evaluate(params))

    def scalar(self, node: Node) -> Evaluate:
        """Compile a node that has a single value."""
        if isinstance(node, Literal):
            return _constant(node.value)
        if isinstance(node, Name):
            return self._name(node.name)
        if node.function in _COMPARISONS:
            self._note_comparisons(node)
        if node.function in ("&", "|"):
            return _connective([self.truth(part) for part in node.arguments], decisive=node.function == "|")
        if node.function in _MEMBERSHIPS:
            return self._membership(node.function, *node.arguments)
        if node.function in ("c", ":"):
            raise ExpressionError("a list of values can only follow 'in' or '%in%'")
        return self._function(node)

    def _note_comparisons(self, call: Call) -> None:
        """Record comparisons of a parameter with literals, so that a space can warn of misspelt values."""
        subject, other = call.arguments
        ordering = call.function in _ORDERINGS
        if isinstance(subject, Name) and subject.name in self._known:
            items = other.arguments if isinstance(other, Call) and other.function == "c" else (other,)
            values = [item.value for item in items if isinstance(item, Literal)]
            self._comparisons += [Comparison(subject.name, value, ordering) for value in values]

    def _name(self, name: str) -> Evaluate:
        if name in self._known:
            self._names.add(name)
            return lambda params: NONE if (value := params.get(name)) is None and name in params else value
        if name in CONSTANTS:
            return _constant(CONSTANTS[name])
        raise ExpressionError(
            f"unknown parameter {name!r} (a value needs quotes). {suggestion(name, self._known)}"
        )

    def _function(self, call: Call) -> Evaluate:
        function = find_function(call.function)
        if function.variadic:
            arguments = [item for argument in call.arguments for item in self._items(argument)]
        else:
            arguments = [self.scalar(argument) for argument in call.arguments]
        apply = function.checked(call.function, len(arguments))
        match call:
            # Most conditions have this form, and the racer evaluates them for every candidate.
            case Call("==", (Name(name), Literal(str(text)))) if name in self._known:
                read = arguments[0]
                return lambda params: (
                    value == text if type(value := params.get(name)) is str else equal(read(params), text)
                )
        if len(arguments) == 2:
            left, right = arguments
            return lambda params: apply(left(params), right(params))
        return lambda params: apply(*[argument(params) for argument in arguments])

    def _items(self, node: Node) -> list[Evaluate]:
        """Compile the members of ``c(...)``, a tuple, a list or ``1:5``. A single value is a list of one."""
        if isinstance(node, Call) and node.function == "c":
            items: list[Evaluate] = []
            for argument in node.arguments:
                items += self._items(argument)
                if len(items) > MAX_RANGE:
                    raise ExpressionError(f"a list may have at most {MAX_RANGE} values")
            return items
        if isinstance(node, Call) and node.function == ":":
            # Without parameters, an end that is not constant is undefined.
            ends = [self.scalar(end)({}) for end in node.arguments]
            return [_constant(value) for value in number_range(*ends)]
        return [self.scalar(node)]

    def _membership(self, operator: str, subject: Node, collection: Node) -> Evaluate:
        evaluate, items = self.scalar(subject), self._items(collection)
        wanted = operator != "not in"

        def test(params: Mapping[str, Scalar]) -> Scalar:
            value = evaluate(params)
            if value is None:
                # R's %in% is never undefined, so in irace !(x %in% ...) holds for an inactive x.
                return any(item(params) is None for item in items) if operator == "%in%" else None
            for item in items:
                if equal(value, item(params)):
                    return wanted
            return not wanted

        return test


def _constant(value: Scalar) -> Evaluate:
    return lambda params: value


def _connective(parts: list[Evaluate], *, decisive: bool) -> Evaluate:
    """Combine parts by three-valued "or" if ``decisive`` is True, and otherwise by three-valued "and"."""

    def evaluate(params: Mapping[str, Scalar]) -> Scalar:
        result: bool | None = not decisive
        for part in parts:
            truth = part(params)
            if truth is decisive:
                return decisive
            if truth is None:
                result = None
        return result

    return evaluate


def number_range(start: Scalar, stop: Scalar) -> list[float]:
    """Return R's ``start:stop``, which includes both ends and may count down."""
    first, last = as_number(start), as_number(stop)
    if first is None or last is None or not abs(last - first) < MAX_RANGE:
        raise ExpressionError(f"a range a:b needs two constant numbers less than {MAX_RANGE} apart")
    return [first + math.copysign(step, last - first) for step in range(int(abs(last - first)) + 1)]
