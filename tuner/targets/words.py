"""Split a command line into the arguments that a shell would pass, without starting one.

irace hands its command line to ``sh``, so set-ups rely on quotes, ``~`` and ``$NAME``.
"""

import os
import re
import shlex
from pathlib import Path

from tuner.core.errors import InputError

_VARIABLE = r"\$(?:[A-Za-z_]\w*|\{[A-Za-z_]\w*\})"
_TOKEN = re.compile(
    rf"""
      (?P<blank>[ \t\n]+)
    | '(?P<literal>[^']*)'
    | "(?P<quoted>(?:[^"\\]|\\.)*+)"
    | \\(?P<escaped>.)
    | (?P<variable>{_VARIABLE})
    | (?P<plain>[^ \t\n'"\\$`;&|<>()]+)
    """,
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_HOME = re.compile(r"~(?:/|\s|\Z)")
_IN_DOUBLE_QUOTES = re.compile(rf'\\[\\"$`\n]|{_VARIABLE}|`|\$(?=[\w({{@*#?$!-])', re.ASCII)


def split_words(text: str) -> list[str]:
    """Return the arguments in ``text``. Raise InputError for syntax that needs a shell, such as a pipe."""
    words: list[str] = []
    in_word, position = False, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise _needs_shell(text[position], text)
        for piece in _expand(match, in_word):
            if piece is not None:
                words.append(words.pop() + piece if in_word else piece)
            in_word = piece is not None
        position = match.end()
    return words


def quote_word(word: str) -> str:
    """Quote ``word``, only if necessary, so that ``split_words`` reads it as one unchanged argument."""
    return shlex.quote(word) if re.search(r"""[ \t\n'"\\$`;&|<>()]|^~|^$""", word) else word


def _expand(match: re.Match[str], in_word: bool) -> list[str | None]:
    """Expand one token into pieces of text, with None wherever an argument ends."""
    kind = str(match.lastgroup)
    text = match[kind]
    if kind == "blank":
        return [None]
    if kind == "variable":
        parts = re.split(r"([ \t\n]+)", _value_of(text))
        return [None if index % 2 else part for index, part in enumerate(parts) if part]
    if kind == "quoted":
        return [_IN_DOUBLE_QUOTES.sub(_expand_quoted, text)]
    if kind == "escaped" and text == "\n":
        return []
    if kind == "plain" and not in_word and _HOME.match(match.string, match.start()):
        return [str(Path.home()) + text[1:]]
    return [text]


def _expand_quoted(match: re.Match[str]) -> str:
    text = match.group()
    if text in ("`", "$"):
        raise _needs_shell(text, match.string)
    return text[1].strip("\n") if text.startswith("\\") else _value_of(text)


def _value_of(variable: str) -> str:
    return os.environ.get(variable.strip("${}"), "")


def _needs_shell(character: str, text: str) -> InputError:
    if character in "'\"":
        return InputError(f"the quote {character} is never closed in {text[:200]!r}")
    return InputError(
        f"{character!r} in {text[:200]!r} needs a shell, and none is used; "
        "put it in single quotes, or move it into the target runner"
    )
