"""The format of set I: ``n m capacity``, n profits, n weights, and m pairs of items numbered from 1."""

import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np

from instances import published
from instances.formats.numbers import (
    CUT_OFF,
    Numbers,
    blank_comments,
    error_at,
    format_rows,
    integer_at,
    last_number_is_cut,
    refuse_negative_profits,
)
from instances.instance import EntryError, Instance
from instances.limits import MAX_CONFLICTS, MAX_ITEMS

_HEADER = re.compile(r'\s*+("?[-+]?\d\S*+)\s++("?[-+]?\d\S*+)\s++(\S++)')
_THREE_NUMBERS = re.compile(r'\s*+(?:"?[-+]?\d[\d.eE+]*+"?(?:\s++|\Z)){3}')
_HEADER_NUMBERS = 3
_PUBLISHED_LINE_WIDTH = 10


def recognises(head: str) -> bool:
    """Return whether a file that begins with ``head`` may be in this format."""
    return bool(_THREE_NUMBERS.match(blank_comments(head)))


def has_header_line(head: str) -> bool:
    """Return whether the three numbers of the header stand on one line."""
    return len(blank_comments(head).lstrip().partition("\n")[0].split()) >= _HEADER_NUMBERS


def check_header(head: str, source: str) -> None:
    """Refuse counts that are past the limits, before the rest of the file is read."""
    head = blank_comments(head)
    if header := _HEADER.match(head):
        for group, what, limit in ((1, "items", MAX_ITEMS), (2, "conflicts", MAX_CONFLICTS)):
            count = integer_at(head, source, *header.span(group))
            if not 0 <= count <= limit:
                cause = f"the header announces {count:,} {what}; the limit is 0 to {limit:,}."
                raise error_at(head, source, header.start(group), cause)


def parse(text: str, source: str) -> Instance:
    """Parse a text that ``recognises`` accepted."""
    text = blank_comments(text)
    check_header(text, source)
    numbers = Numbers(text, source)
    n, m, capacity = numbers.values[:_HEADER_NUMBERS].tolist()
    weights_at, pairs_at = _HEADER_NUMBERS + n, _HEADER_NUMBERS + 2 * n
    _check_count(numbers, n, m, text, source)
    profits, weights, ends = np.split(numbers.values, [_HEADER_NUMBERS, weights_at, pairs_at])[1:]
    if m and not 1 <= ends.min() <= ends.max() <= n:
        index = int(np.argmax((ends < 1) | (ends > n)))
        cause = f"item {ends[index]} is out of range: items are numbered from 1 to {n}."
        raise numbers.error(pairs_at + index, cause)
    pairs = ends.reshape(m, 2)
    if not text[-1].isspace() and last_number_is_cut(pairs, n):
        raise numbers.error(len(numbers.values), CUT_OFF)
    pairs -= 1
    try:
        return refuse_negative_profits(Instance(profits, weights, capacity, pairs))
    except EntryError as error:
        index = {
            "capacity": _HEADER_NUMBERS - 1,
            "profits": _HEADER_NUMBERS + error.index,
            "weights": weights_at + error.index,
            "conflicts": pairs_at + 2 * error.index,
        }[error.field]
        raise numbers.error(index, error.cause) from None


def render(instance: Instance) -> Iterator[str]:
    """Yield the text of the instance's file, in pieces."""
    yield f"{instance.n} {len(instance.conflicts)} {instance.capacity}\n\n"
    for values in (instance.profits.tolist(), instance.weights.tolist()):
        for start in range(0, instance.n, 10):
            yield " ".join(map(str, values[start : start + 10])) + "\n"
        yield "\n"
    yield from format_rows(instance.conflicts + 1, "%d %d\n")


def _check_count(numbers: Numbers, n: int, m: int, text: str, source: str) -> None:
    """Raise ``InputError`` unless the file has as many numbers as its header announces."""
    found, pairs_at = len(numbers.values), _HEADER_NUMBERS + 2 * n
    expected = pairs_at + 2 * m
    if found == expected:
        return
    header = f"the header announces {n} items and {m} conflicts"
    is_set_i = published.is_published_name(Path(source).name) or _has_the_layout(text, n)
    if not is_set_i:
        header = (
            f"the format is not recognised. If it is 'n m capacity', profits, weights and pairs, {header}"
        )
    if abs(found - expected) == 1:
        odd_line = numbers.first_irregular_line(pairs_at, 2)
        if odd_line is not None and odd_line < found - 1:
            raise numbers.error(odd_line, f"{header}, but this line is not a pair of items.")
    if found > expected:
        raise numbers.error(expected, f"{header}, but {found - expected} more number(s) follow from here.")
    if found < pairs_at:
        missing = "the profits" if found < _HEADER_NUMBERS + n else "the weights"
        where = f"within {missing}"
    else:
        where = f"after {(found - pairs_at) // 2} conflicts"
    verdict = " It is truncated, or a count is wrong." if is_set_i else ""
    raise numbers.error(found, f"{header}, but the file ends {where}.{verdict}")


def _has_the_layout(text: str, n: int) -> bool:
    """Return whether the lines are laid out as in set I, so that a wrong count means a damaged file.

    The header, the profits and the weights must each end a line, and lines of pairs must follow. A file
    that ends earlier is recognised by its long, even lines of profits, which other formats do not have.
    """
    header, *widths = [count for line in text.split("\n") if (count := len(line.split()))]
    ends = list(accumulate(widths))
    if header != _HEADER_NUMBERS or not widths or widths[0] < min(n, 3):
        return False
    if ends[-1] <= 2 * n:
        is_even = all(width == widths[0] or end == n for width, end in zip(widths[:-1], ends, strict=False))
        return widths[0] >= _PUBLISHED_LINE_WIDTH and is_even and (ends[-1] < n or n in ends)
    if n not in ends or 2 * n not in ends:
        return False
    pair_widths = widths[ends.index(2 * n) + 1 :]
    return 2 * pair_widths.count(2) >= len(pair_widths) - 1 and pair_widths[0] <= 2
