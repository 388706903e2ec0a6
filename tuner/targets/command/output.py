"""Find the cost in what a program printed."""

import json
import re
from collections import deque
from contextlib import suppress
from typing import Any

from tuner.core.errors import suggestion
from tuner.targets.program import NoResultError

_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?+(?!\.\d)|(?:inf(?:inity)?|nan)\b)",
    re.IGNORECASE,
)
_SHOWN_CHARACTERS = 80
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_OBJECT_START = re.compile(r"^[ \t]*(?=\{)", re.MULTILINE)


def find_cost(output: str, regex: str | None = None, json_key: str | None = None) -> tuple[float, str]:
    """Return the value at ``json_key``, the last match of ``regex``, or else the last number in ``output``.

    The second result is the line that holds the number. Raise NoResultError if there is no such number.
    """
    output = plain_text(output)
    if json_key is not None:
        value = _last_json_value(json_key, output)
        return value, f'"{json_key}": {value:g}'
    pattern = _NUMBER if regex is None else re.compile(regex, re.MULTILINE)
    last = deque(pattern.finditer(output), maxlen=1)
    if not last and regex is None:
        raise NoResultError("the program printed no number on standard output")
    if not last:
        raise NoResultError(f"nothing on standard output matches '{regex}'")
    match, group = last[0], "cost" if "cost" in pattern.groupindex else min(1, pattern.groups)
    return _as_number(match[group]), _line_around(output, match.start(group))


def plain_text(output: str) -> str:
    """Remove terminal colours and Windows line ends."""
    return _TERMINAL_COLOUR.sub("", output).replace("\r\n", "\n")


def _line_around(output: str, position: int) -> str:
    before = output[max(0, position - _SHOWN_CHARACTERS) : position].rpartition("\n")[2]
    after = output[position : position + _SHOWN_CHARACTERS].partition("\n")[0]
    return " ".join((before + after).split())


def _last_json_value(key: str, output: str) -> float:
    documents = _json_objects(output)
    if not documents:
        raise NoResultError("the program printed no JSON object on standard output")
    for document in reversed(documents):
        with suppress(LookupError, TypeError):
            return _as_number(_value_at(document, key))
    hint = suggestion(key, documents[-1]) if documents[-1] else ""
    raise NoResultError(f"the program's JSON output has no {key!r}. {hint}".strip())


def _json_objects(output: str) -> list[dict[str, Any]]:
    """Return the JSON objects that begin a line. They may span several lines, among any other text."""
    decoder, documents, end = json.JSONDecoder(), [], 0
    while start := _OBJECT_START.search(output, end):
        end = start.end() + 1
        with suppress(ValueError, RecursionError):
            document, end = decoder.raw_decode(output, start.end())
            documents.append(document)
    return documents


def _value_at(document: Any, key: str) -> Any:
    """Look up ``key`` as it is, or else as a path such as ``runs.-1.gap``."""
    if key in document:
        return document[key]
    for part in key.split("."):
        is_index = isinstance(document, list) and part.removeprefix("-").isdecimal()
        document = document[int(part) if is_index else part]
    return document


def _as_number(value: object) -> float:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    raise NoResultError(f"the cost is not a number: {str(value)[:80]!r}")
