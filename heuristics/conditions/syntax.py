"""Parse expressions to syntax trees: R's operators with R's precedence, and their Python spellings."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from heuristics.conditions.tokens import ExpressionError, Token, tokenize, unquote
from heuristics.conditions.values import Scalar

MAX_LENGTH = 20_000
MAX_DEPTH = 60

_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SPECIAL, _RANGE, _SIGN, _POWER = range(1, 11)
_BINARY = {
    **dict.fromkeys(["|", "||", "or"], (_OR, "|")),
    **dict.fromkeys(["&", "&&", "and"], (_AND, "&")),
    **{symbol: (_COMPARE, symbol) for symbol in ["==", "!=", "<", "<=", ">", ">=", "in"]},
    "not": (_COMPARE, "not in"),
    "is": (_COMPARE, "is"),
    **{symbol: (_SUM, symbol) for symbol in "+-"},
    **{symbol: (_PRODUCT, symbol) for symbol in "*/"},
    "%": (_PRODUCT, "%%"),
    "//": (_PRODUCT, "%/%"),
    **{symbol: (_SPECIAL, symbol) for symbol in ["%in%", "%%", "%/%"]},
    ":": (_RANGE, ":"),
    **dict.fromkeys(["^", "**"], (_POWER, "^")),
}


@dataclass(frozen=True)
class Literal:
    value: Scalar
    depth = 1


@dataclass(frozen=True)
class Name:
    name: str
    depth = 1


@dataclass(frozen=True)
class Call:
    """A function or an operator with its arguments. Tuples, lists and sets are calls of ``c``."""

    function: str
    arguments: tuple["Node", ...]
    depth: int


Node = Literal | Name | Call


def parse_expression(text: str) -> Node:
    """Parse one expression, which may span lines. Raise ExpressionError if it is outside the grammar."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"an expression may have at most {MAX_LENGTH} characters")
    parser = _Parser(token for token in tokenize(text) if token.kind != "newline")
    node = parser.expression()
    if parser.next.kind != "end":
        raise parser.unexpected()
    return node


def parse_assignments(text: str) -> Iterator[tuple[str, Node, int]]:
    """Yield the name, the tree and the line of each ``name = value`` or ``name <- value``."""
    parser = _Parser(tokenize(text))
    while parser.next.kind != "end":
        if parser.accept("\n") or parser.accept(";"):
            continue
        name = parser.take()
        if name.kind != "name" or parser.next.text not in ("=", "<-"):
            raise ExpressionError(f"{name.text!r} does not start an assignment (name = value)", name.line)
        try:
            parser.take()
            node = parser.expression()
            if parser.next.text not in ("\n", ";", ""):
                raise parser.unexpected()
        except ExpressionError as error:
            raise ExpressionError(f"{name.text}: {error}", name.line) from None
        yield name.text, node, name.line


class _Parser:
    """A precedence-climbing parser with one token of look-ahead."""

    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens = tokens
        self._nesting = 0
        self.next = next(tokens)

    def take(self) -> Token:
        token, self.next = self.next, next(self._tokens, self.next)
        return token

    def accept(self, text: str) -> bool:
        """Consume the next token if it is ``text``, and return whether it was."""
        found = self.next.text == text
        if found:
            self.take()
        return found

    def unexpected(self) -> ExpressionError:
        if self.next.kind == "end":
            return ExpressionError("the expression ends too early", self.next.line)
        hints = {"=": "; compare with ==", "<-": "; write '< -' to compare with a negative number"}
        return ExpressionError(
            f"unexpected {self.next.text!r}{hints.get(self.next.text, '')}", self.next.line
        )

    def expression(self, weakest: int = _OR) -> Node:
        """Parse an expression whose operators bind at least as tightly as ``weakest``."""
        self._nesting += 1
        self._check_depth(self._nesting)
        node = self._operand()
        while (level := self._next_level()) >= weakest:
            node = self._comparisons(node) if level == _COMPARE else self._operation(node, level)
        self._nesting -= 1
        return node

    def _next_level(self) -> int:
        return _BINARY.get(self.next.text, (0, ""))[0]

    def _operation(self, left: Node, level: int) -> Node:
        operator = _BINARY[self.take().text][1]
        operands = [left, self.expression(level if level == _POWER else level + 1)]
        # A long list of alternatives is one wide node, so that it does not count as nesting.
        while level in (_OR, _AND) and self._next_level() == level:
            self.take()
            operands.append(self.expression(level + 1))
        return self._call(operator, *operands)

    def _comparisons(self, first: Node) -> Node:
        """Parse the rest of a comparison, or of a chain such as ``1 < x < 5``."""
        operators, operands = [], [first]
        while self._next_level() == _COMPARE:
            operators.append(_BINARY[self.take().text][1])
            if operators[-1] == "not in" and not self.accept("in"):
                raise self.unexpected()
            if operators[-1] == "is":
                operators[-1] = "!=" if self.accept("not") else "=="
            operands.append(self.expression(_COMPARE + 1))
        links = [self._call(op, *pair) for op, pair in zip(operators, pairwise(operands), strict=True)]
        return links[0] if len(links) == 1 else self._call("&", *links)

    def _operand(self) -> Node:
        while self.accept("\n"):
            pass
        if self.accept("!") or self.accept("not"):
            return self._call("!", self.expression(_NOT))
        if self.next.text in ("-", "+"):
            return self._call(self.take().text, Literal(0), self.expression(_SIGN))
        for opening, closing in ("[", "]"), ("{", "}"):
            if self.accept(opening):
                return self._call("c", *self._list(closing)[0])
        if self.accept("("):
            items, has_comma = self._list(")")
            return items[0] if len(items) == 1 and not has_comma else self._call("c", *items)
        if self.next.kind in ("symbol", "end"):
            raise self.unexpected()
        return self._word(self.take())

    def _word(self, token: Token) -> Node:
        if token.kind == "number":
            digits = token.text.removesuffix("L")
            return Literal(int(digits) if digits.isdigit() and len(digits) < 19 else float(digits))
        if token.kind == "string":
            return Literal(unquote(token.text, token.line))
        if token.text == "function":
            raise ExpressionError("R functions are not supported, since R code is never run", token.line)
        if self.accept("("):
            return self._call(token.text, *self._list(")")[0])
        return Name(token.text.strip("`"))

    def _list(self, closing: str) -> tuple[list[Node], bool]:
        """Parse the items up to the closing bracket. Return them, and whether there was a comma."""
        items, has_comma = [], False
        while not self.accept(closing):
            items.append(self.expression())
            if self.accept(","):
                has_comma = True
            elif self.next.text == "=":
                raise ExpressionError("unexpected '='; compare with ==, and leave arguments unnamed")
            elif self.next.text != closing:
                raise self.unexpected()
        return items, has_comma

    def _call(self, function: str, *arguments: Node) -> Call:
        depth = 1 + max((argument.depth for argument in arguments), default=0)
        self._check_depth(depth)
        return Call(function, arguments, depth)

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ExpressionError(f"the expression is nested more than {MAX_DEPTH} deep", self.next.line)
