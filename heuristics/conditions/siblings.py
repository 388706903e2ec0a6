"""Conditions between the parameters of one stage, whose names have the stage's prefix in a configuration."""

import ast
from contextlib import suppress
from functools import cache
from itertools import pairwise

from heuristics.conditions.compiler import Expression, compile_condition
from heuristics.conditions.tokens import tokenize


@cache
def prefixed(text: str, siblings: tuple[str, ...], prefix: str) -> str:
    """Return ``text`` with ``prefix`` inserted before each name that is in ``siblings``."""
    with suppress(SyntaxError, ValueError):  # normalises Python spellings such as 1_000 and x<-1
        text = ast.unparse(ast.parse(text.strip(), mode="eval"))
    tokens = list(tokenize(text))
    for token, following in reversed(list(pairwise(tokens))):
        if token.kind == "name" and token.text in siblings and following.text != "(":
            text = text[: token.start] + prefix + text[token.start :]
    return text


@cache
def condition(text: str, siblings: tuple[str, ...], prefix: str) -> Expression:
    """Compile a stage's condition, to be evaluated on the prefixed names."""
    return compile_condition(prefixed(text, siblings, prefix), [prefix + name for name in siblings])
