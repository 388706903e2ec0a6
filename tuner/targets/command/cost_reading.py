"""Find the cost in what a program printed."""

import json
import re
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tuner.core.errors import suggestion

_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?+(?!\.\d)|(?:inf(?:inity)?|nan)\b)",
    re.IGNORECASE,
)
_SHOWN_CHARACTERS = 80
_TERMINAL_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_OBJECT_START = re.compile(r"^[ \t]*(?=\{)", re.MULTILINE)


class NoCostError(ValueError):
    """The output does not hold a cost. The message says what is missing."""


@dataclass(frozen=True)
class CostReader:
    """Reads the last match of ``regex``, the value at ``json_key``, or else the last number."""

    regex: str | None = None
    json_key: str | None = None

    @property
    def is_explicit(self) -> bool:
        return self.regex is not None or self.json_key is not None

    def read(self, output: str) -> float:
        return self.find(output)[0]

    def find(self, output: str) -> tuple[float, str]:
        """The cost, and the line that it stands in."""
        output = plain_text(output)
        if self.json_key is not None:
            value = _last_json_value(self.json_key, output)
            return value, f'"{self.json_key}": {value:g}'
        pattern = _NUMBER if self.regex is None else re.compile(self.regex, re.MULTILINE)
        last = deque(pattern.finditer(output), maxlen=1)
        if not last and self.regex is None:
            raise NoCostError("the program printed no number on standard output")
        if not last:
            raise NoCostError(f"nothing on standard output matches '{self.regex}'")
        match, group = last[0], "cost" if "cost" in pattern.groupindex else min(1, pattern.groups)
        return _as_number(match[group]), _line_around(output, match.start(group))


def plain_text(output: str) -> str:
    return _TERMINAL_COLOUR.sub("", output).replace("\r\n", "\n")


def _line_around(output: str, position: int) -> str:
    before = output[max(0, position - _SHOWN_CHARACTERS) : position].rpartition("\n")[2]
    after = output[position : position + _SHOWN_CHARACTERS].partition("\n")[0]
    return " ".join((before + after).split())


def _last_json_value(key: str, output: str) -> float:
    documents = _json_objects(output)
    if not documents:
        raise NoCostError("the program printed no JSON object on standard output")
    for document in reversed(documents):
        with suppress(LookupError, TypeError):
            return _as_number(_value_at(document, key))
    hint = suggestion(key, documents[-1]) if documents[-1] else ""
    raise NoCostError(f"the program's JSON output has no {key!r}. {hint}".strip())


def _json_objects(output: str) -> list[dict[str, Any]]:
    """The objects that begin a line, each on one line or spread over several, among any other text."""
    decoder, documents, end = json.JSONDecoder(), [], 0
    while start := _OBJECT_START.search(output, end):
        end = start.end() + 1
        with suppress(ValueError, RecursionError):
            document, end = decoder.raw_decode(output, start.end())
            documents.append(document)
    return documents


def _value_at(document: Any, key: str) -> Any:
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
    raise NoCostError(f"the cost is not a number: {str(value)[:80]!r}")
