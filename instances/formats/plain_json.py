"""The JSON format: one object with ``profits``, ``weights``, ``capacity`` and 0-based ``conflicts``."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError, suggestion
from instances.formats.numbers import Numbers, error_at, format_rows
from instances.instance import EntryError, Instance

_REQUIRED = ("profits", "weights", "capacity")
_KEYS = (*_REQUIRED, "conflicts")
_DESCRIPTIVE = ("name", "comment", "n")
_STRING_OR_MARK = re.compile(r'"(?:[^"\\]|\\.)*+"|[][{},]')
_KEY_OR_BRACKET = re.compile(r'"((?:[^"\\]|\\.)*+)"\s*+(:\s*+\[?)?|[{}]')
_PAIR = r"\s*+\[\s*+\d{1,9}+\s*+,\s*+\d{1,9}+\s*+\]"
_PAIRS = re.compile(rf"{_PAIR}(?:,{_PAIR})*+(?=\s*+\])", re.ASCII)
_LIST_MARKS = str.maketrans("[,]", "   ")
_BLANKS = re.compile(r"\s*")


def recognises(head: str) -> bool:
    """Whether ``head`` opens an object with an instance's lists at its top level, as no export does."""
    if not head.lstrip().startswith("{"):
        return False
    return any(
        key.lower() in ("profits", "weights", "conflicts") and is_list for key, is_list, _ in _keys(head)
    )


def check_header(head: str, source: str) -> None:
    """This format announces no counts."""


def parse(text: str, source: str) -> Instance:
    """The instance in a text that ``recognises`` accepted."""
    rest, pairs = _lift_pairs(text, source)
    fields = _fields(rest, source)
    conflicts = fields.get("conflicts") if pairs is None else pairs
    try:
        for key in ("profits", "weights"):
            _refuse_booleans(fields[key], key)
        return Instance(
            fields["profits"], fields["weights"], fields["capacity"], () if conflicts is None else conflicts
        )
    except EntryError as error:
        raise error_at(text, source, _entry_offset(text, error), str(error)) from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def render(instance: Instance) -> Iterator[str]:
    """The pieces of the instance's text."""
    yield f'{{\n  "capacity": {instance.capacity},\n'
    yield f'  "profits": {instance.profits.tolist()},\n  "weights": {instance.weights.tolist()},\n'
    yield '  "conflicts": ['
    yield from format_rows(instance.conflicts[:-1], "[%d, %d], ")
    yield from format_rows(instance.conflicts[-1:], "[%d, %d]")
    yield "]\n}\n"


def load(text: str, source: str) -> Any:
    """Any JSON value, or an error with the line at which the text stops being JSON."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = "the file is truncated" if not text[error.pos :].strip() else error.msg
        raise InputError(f"{source}, line {error.lineno}: not valid JSON ({cause}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: the JSON is nested too deeply, or a number is too long.") from None


def _lift_pairs(text: str, source: str) -> tuple[str, NDArray[np.int64] | None]:
    """Take a well-formed list of conflicts out of the text, whose other lines keep their numbers.

    As Python lists, the pairs would need five times the memory.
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
    fields = {key.lower(): value for key, value in load(text, source).items()}
    seen = set()
    for key, _, offset in _keys(text):
        # Further keys are harmless, unless one may be the conflicts under another name.
        if key.lower() not in _KEYS + _DESCRIPTIVE and not all(known in fields for known in _KEYS):
            raise error_at(text, source, offset, f"unknown key {key!r}. {suggestion(key, _KEYS)}")
        if key.lower() in seen:
            raise error_at(text, source, offset, f"the key {key!r} is given twice.")
        seen.add(key.lower())
    for key in _REQUIRED:
        if key not in seen:
            raise InputError(f"{source}: the key {key!r} is missing.")
    return fields


def _keys(text: str) -> Iterator[tuple[str, bool, int]]:
    """Each key of the outermost object, whether it holds a list, and the offset just inside its value."""
    depth = 0
    for token in _KEY_OR_BRACKET.finditer(text):
        if token[1] is None:
            depth += 1 if token[0] == "{" else -1
        elif token[2] and depth == 1:
            yield token[1], token[2].endswith("["), token.end()


def _refuse_booleans(values: Any, field: str) -> None:
    """numpy would take ``true`` among integers for 1."""
    if isinstance(values, list):
        for index, value in enumerate(values):
            if isinstance(value, bool):
                raise EntryError(field, index, f"{json.dumps(value)} is not a whole number.")


def _entry_offset(text: str, error: EntryError) -> int:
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
