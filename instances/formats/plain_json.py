"""The JSON format: one object with ``profits``, ``weights``, ``capacity`` and 0-based ``conflicts``."""

import json
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError, suggestion
from instances.formats.numbers import Numbers, error_at, format_rows, integer_of
from instances.instance import EntryError, Instance
from instances.units import MAX_DECIMALS, Units

_REQUIRED = ("profits", "weights", "capacity")
_KEYS = (*_REQUIRED, "conflicts")
_UNITS = ("profit_decimals", "weight_decimals")
_DESCRIPTIVE = ("name", "comment", "n", "names", *_UNITS)
_STRING_OR_MARK = re.compile(r'"(?:[^"\\]|\\.)*+"|[][{},]')
_KEY_OR_BRACKET = re.compile(r'"((?:[^"\\]|\\.)*+)"\s*+(:\s*+\[?)?|[{}]')
_PAIR = r"\s*+\[\s*+\d{1,9}+\s*+,\s*+\d{1,9}+\s*+\]"
_PAIRS = re.compile(rf"{_PAIR}(?:,{_PAIR})*+(?=\s*+\])", re.ASCII)
_LIST_MARKS = str.maketrans("[,]", "   ")
_BLANKS = re.compile(r"\s*")
_PREAMBLE = re.compile(r"(?:\s*+(?://|#|```).*+)++(?=\s*+[{\[])")
_CLOSING_FENCE = re.compile(r"```\s*+\Z")

_log = logging.getLogger(__name__)


def unwrapped(text: str) -> str:
    """Remove the comment lines before a JSON value and a Markdown fence around it, keeping line numbers."""
    if preamble := _PREAMBLE.match(text):
        return "\n" * preamble[0].count("\n") + _CLOSING_FENCE.sub("", text[preamble.end() :])
    return text


def recognises(head: str) -> bool:
    """Return whether ``head`` opens an object with a top-level list of profits, weights or conflicts."""
    head = unwrapped(head)
    if not head.lstrip().startswith("{"):
        return False
    return any(
        key.lower() in ("profits", "weights", "conflicts") and is_list for key, is_list, _ in _keys(head)
    )


def check_header(head: str, source: str) -> None:
    """Do nothing, because this format has no header with counts."""


def parse(text: str, source: str) -> Instance:
    """Parse a text that ``recognises`` accepted."""
    text = unwrapped(text)
    rest, pairs = _extract_pairs(text, source)
    fields = _fields(rest, source)
    try:
        profits, weights, listed = (
            _entries(fields.get(key), key) for key in ("profits", "weights", "conflicts")
        )
        return Instance(
            profits,
            weights,
            _unquoted(fields["capacity"], "capacity", 0),
            next(given for given in (pairs, listed, ()) if given is not None),
            names=_names(fields),
            units=_units(fields),
        )
    except EntryError as error:
        raise error_at(text, source, _entry_offset(text, error), str(error)) from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def render(instance: Instance) -> Iterator[str]:
    """Yield the text of the instance's file, in pieces."""
    yield f'{{\n  "capacity": {instance.capacity},\n'
    yield f'  "profits": {instance.profits.tolist()},\n  "weights": {instance.weights.tolist()},\n'
    if instance.names is not None:
        yield f'  "names": {json.dumps(instance.names)},\n'
    yield from (f'  "{key}": {places},\n' for key, places in asdict(instance.units).items() if places)
    yield '  "conflicts": ['
    yield from format_rows(instance.conflicts[:-1], "[%d, %d], ")
    yield from format_rows(instance.conflicts[-1:], "[%d, %d]")
    yield "]\n}\n"


def load(text: str, source: str, parse_float: Callable[[str], Any] | None = None) -> Any:
    """Parse any JSON value. Raise ``InputError`` with the line number if the text is not valid JSON."""
    try:
        return json.loads(text, parse_float=parse_float)
    except json.JSONDecodeError as error:
        cause = "the file is truncated" if not text[error.pos :].strip() else error.msg
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({cause}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: the JSON is nested too deeply, or a number is too long.") from None


def _extract_pairs(text: str, source: str) -> tuple[str, NDArray[np.int64] | None]:
    """Parse a well-formed list of conflicts with numpy, and return the remaining text and the pairs.

    As Python lists, the pairs would need five times the memory. The remaining text keeps its line numbers.
    """
    start = next(
        (offset for key, is_list, offset in _keys(text) if is_list and key.lower() == "conflicts"), None
    )
    pairs = None if start is None else _PAIRS.match(text, start)
    if pairs is None:
        return text, None
    ends = Numbers(pairs[0].translate(_LIST_MARKS), source).values
    return text[: pairs.start()] + "\n" * pairs[0].count("\n") + text[pairs.end() :], ends.reshape(-1, 2)


def _fields(text: str, source: str) -> dict[str, Any]:
    """Return the top-level fields with lower-case keys. Raise for a missing, repeated or misspelt key."""
    fields = {key.lower(): value for key, value in load(text, source).items()}
    seen = set()
    for key, _, offset in _keys(text):
        # Further keys only get a warning, unless one may be the conflicts under another name.
        if key.lower() not in _KEYS + _DESCRIPTIVE and not all(known in fields for known in _KEYS):
            raise error_at(text, source, offset, f"unknown key {key!r}. {suggestion(key, _KEYS)}")
        if key.lower() in seen:
            raise error_at(text, source, offset, f"the key {key!r} is given twice.")
        seen.add(key.lower())
    for key in _REQUIRED:
        if key not in seen:
            raise InputError(f"{source}: the key {key!r} is missing.")
    if unused := [key for key in fields if key not in _KEYS + _DESCRIPTIVE]:
        _log.warning("%s: not used: %s.", source, ", ".join(f"key {key!r:.60}" for key in unused))
    return fields


def _keys(text: str) -> Iterator[tuple[str, bool, int]]:
    """Yield each top-level key, whether its value is a list, and the offset just inside the value."""
    depth = 0
    for token in _KEY_OR_BRACKET.finditer(text):
        if token[1] is None:
            depth += 1 if token[0] == "{" else -1
        elif token[2] and depth == 1:
            yield token[1], token[2].endswith("["), token.end()


def _entries(values: Any, field: str) -> Any:
    """Convert the quoted numbers in a list, or in a list of pairs, to integers."""
    if not isinstance(values, list):
        return values
    return [
        [_unquoted(end, field, index) for end in entry]
        if isinstance(entry, list)
        else _unquoted(entry, field, index)
        for index, entry in enumerate(values)
    ]


def _unquoted(value: Any, field: str, index: int) -> Any:
    if isinstance(value, bool):  # numpy would take it for 1 or 0
        raise EntryError(field, index, f"{json.dumps(value)} is not a whole number.")
    try:
        return integer_of(value.strip()) if isinstance(value, str) else value
    except InputError as error:
        raise EntryError(field, index, str(error)) from None


def _names(fields: dict[str, Any]) -> list[str] | None:
    """Return ``names`` if it holds a distinct string for each item, and otherwise None."""
    names, profits = fields.get("names"), fields["profits"]
    if isinstance(names, list) and isinstance(profits, list) and all(isinstance(name, str) for name in names):
        return names if len(set(names)) == len(names) == len(profits) else None
    return None


def _units(fields: dict[str, Any]) -> Units:
    places = {key: _unquoted(fields[key], key, 0) for key in _UNITS if key in fields}
    for key, count in places.items():
        if type(count) is not int or not 0 <= count <= MAX_DECIMALS:
            raise InputError(f"{key} must be a whole number from 0 to {MAX_DECIMALS}, not {count!r:.40}.")
    return Units(**places)


def _entry_offset(text: str, error: EntryError) -> int:
    """Return the offset in the text of the list entry that the error is about."""
    offset = next(offset for key, _, offset in _keys(text) if key.lower() == error.field)
    depth = entries = 0
    for token in _STRING_OR_MARK.finditer(text, offset):
        if entries == error.index:
            break
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0] == "," and depth == 0:
            entries, offset = entries + 1, token.end()
    blanks = _BLANKS.match(text, offset)
    return blanks.end() if blanks else offset
