"""Split the text of an expression, or of an irace scenario file, into tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from instances.errors import InputError

_TOKEN = re.compile(
    r"""
      (?P<blank>[^\S\n]+|\#[^\n]*)
    | (?P<newline>\n)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
    | (?P<name>(?:[^\W\d]|\.)[\w.]*)
    | (?P<quoted_name>`[^`\n]+`)
    | (?P<string>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')
    | (?P<symbol>%in%|%/%|%%|\*\*|//|<-|[<>=!]=|&&|\|\||[-+*/^%:<>=!&|()\[\]{},;])
    """,
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"} | {character: character for character in "\\\"'` \n"}


class ExpressionError(InputError):
    """The text is outside the grammar. The caller adds the file's name to the message."""

    def __init__(self, cause: str, line: int = 1) -> None:
        super().__init__(cause)
        self.line = line


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    start: int


def tokenize(text: str) -> Iterator[Token]:
    """Yield the tokens of ``text`` and a final "end". As in R, a line break inside brackets is a blank."""
    position, line, brackets = 0, 1, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise ExpressionError(_describe_bad_character(text[position]), line)
        kind, lexeme = str(match.lastgroup), match.group()
        brackets += (lexeme in ("(", "[", "{")) - (lexeme in (")", "]", "}"))
        if kind != "blank" and not (kind == "newline" and brackets > 0):
            yield Token(kind, lexeme, line, position)
        position, line = match.end(), line + lexeme.count("\n")
    yield Token("end", "", line, position)


def split_expressions(text: str) -> Iterator[tuple[str, int]]:
    """Yield the text and first line of each expression. It continues after an operator or an open bracket."""
    tokens: list[Token] = []
    for token in tokenize(text):
        complete = bool(tokens) and (tokens[-1].kind != "symbol" or tokens[-1].text in (")", "]", "}"))
        if token.kind == "end" or token.text == ";" or (token.kind == "newline" and complete):
            if tokens:
                yield text[tokens[0].start : tokens[-1].start] + tokens[-1].text, tokens[0].line
            tokens = []
        elif token.kind != "newline":
            tokens.append(token)


def unquote(literal: str, line: int = 1) -> str:
    """Return the text that a string literal stands for."""

    def unescape(match: re.Match[str]) -> str:
        if match[1] not in _ESCAPES:
            raise ExpressionError(f"unknown escape {match[0]} in a string; write a backslash as \\\\", line)
        return _ESCAPES[match[1]]

    return re.sub(r"\\(.)", unescape, literal[1:-1], flags=re.DOTALL)


def _describe_bad_character(character: str) -> str:
    if character in "\"'`":
        return f"the quote {character} is never closed"
    if character in "\u201c\u201d\u2018\u2019":
        return f"the typographic quote {character} must be a plain one"
    return f"unexpected character {character!r}"
