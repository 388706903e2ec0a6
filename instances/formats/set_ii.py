"""The AMPL-like format of set II: two parameters, a table of items numbered from 0, and a set of pairs."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from instances.formats.numbers import (
    Numbers,
    blank_comments,
    error_at,
    format_rows,
    integer_at,
    refuse_negative_profits,
)
from instances.instance import EntryError, Instance
from instances.limits import MAX_CONFLICTS, MAX_ITEMS

_OPENING = re.compile(r"\s*+(?:data\s*+;\s*+)?(?=param\s++[nc]\s*+(?::|=|\Z))", re.IGNORECASE)
# The published C and R files have no semicolon after the capacity.
_PARAMETER = re.compile(r"\s*+param\s++([nc])\s*+:?=\s*+([^\s;]++)\s*+;?", re.IGNORECASE)
_ITEMS = re.compile(r"\s*+param\s*+:\s*+V\s*+:\s*+(p\s++w|w\s++p)\s*+:=", re.IGNORECASE)
_CONFLICTS = re.compile(r"\s*+set\s++E\s*+:=", re.IGNORECASE)
_CLOSING = re.compile(r"\s*+(?:end\s*+;?\s*+)?", re.IGNORECASE)
_BLANKS = re.compile(r"\s*")
_TUPLE_MARKS = str.maketrans("(,)", "   ")


def recognises(head: str) -> bool:
    """Return whether a file that begins with ``head`` is meant to be in this format."""
    return bool(_OPENING.match(blank_comments(head)))


def check_header(head: str, source: str) -> None:
    """Refuse a number of items that is past the limit, before the rest of the file is read."""
    _parameters(blank_comments(head), source)


def parse(text: str, source: str) -> Instance:
    """Parse a text that ``recognises`` accepted."""
    text = blank_comments(text)
    n, capacity, offset = _parameters(text, source)
    table = _expect(_ITEMS, "'param : V : p w :='", text, source, offset)
    items, offset = _section(text, source, table.end(), "table of items", width=3)
    labels, profits, weights = _item_rows(items, n).T
    if table[1][0] in "wW":
        profits, weights = weights, profits
    opening = _expect(_CONFLICTS, "'set E :=' (write 'set E := ;' for no conflicts)", text, source, offset)
    if "(" in text:
        text = text.translate(_TUPLE_MARKS)
    conflicts, offset = _section(text, source, opening.end(), "set of conflicts", width=2)
    if not _CLOSING.fullmatch(text, offset):
        raise error_at(text, source, _next_word(text, offset), "there is more text after the conflicts.")
    if len(conflicts.values) > 2 * MAX_CONFLICTS:
        raise conflicts.error(2 * MAX_CONFLICTS, f"the conflicts pass the limit of {MAX_CONFLICTS:,}.")
    try:
        instance = refuse_negative_profits(
            Instance(profits, weights, capacity, conflicts.values.reshape(-1, 2))
        )
    except EntryError as error:
        if error.field == "conflicts":
            raise conflicts.error(2 * error.index, error.cause) from None
        raise items.error(3 * error.index, error.cause) from None
    if (labels == np.arange(n)).all():
        return instance
    # Pairs refer to the labels, and solutions to positions in the file.
    return Instance(profits, weights, capacity, np.argsort(labels)[instance.conflicts])


def render(instance: Instance) -> Iterator[str]:
    """Yield the text of the instance's file, in pieces."""
    yield f"param n := {instance.n};\nparam c := {instance.capacity};\nparam : V : p w :=\n"
    rows = np.column_stack((np.arange(instance.n), instance.profits, instance.weights))
    yield from format_rows(rows, "%4d\t%4d\t%4d\n")
    yield ";\n\nset E :=\n"
    yield from format_rows(instance.conflicts, "%4d\t%4d\n")
    yield ";\n"


def _parameters(text: str, source: str) -> tuple[int, int, int]:
    """Parse ``param n`` and ``param c``. Return their values and the offset after them."""
    offset = _expect(_OPENING, "'param n :='", text, source, 0).end()
    values: dict[str, int] = {}
    while missing := [name for name in "nc" if name not in values]:
        parameter = _expect(_PARAMETER, f"'param {missing[0]} :=' and a number", text, source, offset)
        name, value = parameter[1].lower(), integer_at(text, source, *parameter.span(2))
        if name in values:
            raise error_at(text, source, parameter.start(1), f"'param {name}' is given twice.")
        if name == "n" and not 0 <= value <= MAX_ITEMS:
            cause = f"the header announces {value:,} items; the limit is 0 to {MAX_ITEMS:,}."
            raise error_at(text, source, parameter.start(2), cause)
        if value < 0:
            raise error_at(text, source, parameter.start(2), f"the capacity {value} is negative.")
        values[name], offset = value, parameter.end()
    return values["n"], values["c"], offset


def _expect(pattern: re.Pattern[str], what: str, text: str, source: str, offset: int) -> re.Match[str]:
    """Match ``pattern`` at ``offset``, or raise an error that says ``what`` was expected."""
    if match := pattern.match(text, offset):
        return match
    offset = _next_word(text, offset)
    if offset == len(text):
        raise error_at(text, source, len(text.rstrip()), f"the file is truncated: it ends before {what}.")
    found = text[offset : offset + 30].partition("\n")[0]
    raise error_at(text, source, offset, f"expected {what}, found {found!r}.")


def _next_word(text: str, offset: int) -> int:
    blanks = _BLANKS.match(text, offset)
    return blanks.end() if blanks else offset


def _section(text: str, source: str, start: int, what: str, width: int) -> tuple[Numbers, int]:
    """Parse rows of ``width`` numbers up to the next semicolon. Return them and the offset after it."""
    stop = text.find(";", start)
    if stop < 0:
        cause = f"the file is truncated: the {what} has no closing ';'."
        raise error_at(text, source, len(text.rstrip()), cause)
    numbers = Numbers(text, source, start, stop)
    if len(numbers.values) % width:
        odd_line = numbers.first_irregular_line(0, width)
        index = len(numbers.values) if odd_line is None else odd_line
        raise numbers.error(index, f"each row of the {what} needs {width} numbers.")
    return numbers, stop + 1


def _item_rows(items: Numbers, n: int) -> NDArray[np.int64]:
    """Return the rows (label, value, value), after checking that the labels are 0 to n - 1, once each."""
    rows = items.values.reshape(-1, 3)
    if len(rows) != n:
        raise items.error(3 * n, f"'param n' announces {n} items, but the table has {len(rows)}.")
    labels = rows[:, 0]
    outside = (labels < 0) | (labels >= n)
    if outside.any():
        row = int(outside.argmax())
        raise items.error(
            3 * row, f"item {labels[row]} is out of range: items are numbered from 0 to {n - 1}."
        )
    repeated = np.bincount(labels, minlength=n) > 1
    if repeated.any():
        row = int(np.flatnonzero(labels == repeated.argmax())[1])
        raise items.error(3 * row, f"item {labels[row]} is listed twice.")
    return rows
