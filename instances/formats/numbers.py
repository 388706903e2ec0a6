"""Read and write long runs of integers at numpy's speed, and find the line of one that is wrong."""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from instances.errors import InputError
from instances.instance import EntryError, Instance
from instances.limits import MAX_TOTAL
from instances.text import line_at

_WORD = re.compile(r"\S+")
_DECIMAL = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]{1,3})?")
_DOT_FOR_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_QUOTED = re.compile(r"""(["']).+\1""")
_BLANK = re.compile(r"\s")
# Small blocks stay in the processor's cache, and bound the work of the slow path.
_BLOCK_CHARACTERS = 1 << 17
_BLOCK_ROWS = 1 << 16
# Fewer pairs than this can be in ascending order by chance.
_MIN_PAIRS_FOR_ORDER = 10
CUT_OFF = "the file seems cut off inside its last number. If it is complete, end it with a line break."


class Numbers:
    """The whitespace-separated integers of ``text[start:stop]``."""

    def __init__(self, text: str, source: str, start: int = 0, stop: int | None = None) -> None:
        self._text, self._source = text, source
        self._stop = len(text) if stop is None else stop
        self._spans = list(_block_spans(text, start, self._stop))
        blocks = [self._parse(*span) for span in self._spans]
        self._counts = [len(block) for block in blocks]
        self.values: NDArray[np.int64] = np.concatenate(blocks)

    def error(self, index: int, cause: str) -> InputError:
        """Build an error at the line of ``values[index]``, or of the last number if there are fewer."""
        index = min(index, len(self.values) - 1)
        for span, count in zip(self._spans, self._counts, strict=True):
            if 0 <= index < count:
                word = list(_WORD.finditer(self._text, *span))[index]
                return error_at(self._text, self._source, word.start(), cause)
            index -= count
        return error_at(self._text, self._source, self._stop, cause)

    def first_irregular_line(self, skipped: int, width: int) -> int | None:
        """Return the index of the first number on the first line that does not have ``width`` numbers.

        The first ``skipped`` numbers are ignored. Return None if no line, or most lines, are irregular.
        """
        index, regular, irregular = 0, 0, []
        for line in self._text[self._spans[0][0] : self._stop].split("\n"):
            count = len(line.split())
            if count and index >= skipped:
                if count == width:
                    regular += 1
                else:
                    irregular.append(index)
            index += count
        return irregular[0] if irregular and regular >= len(irregular) else None

    def _parse(self, start: int, stop: int) -> NDArray[np.int64]:
        block = self._text[start:stop].encode()
        if block.strip() and not block.translate(None, b"0123456789 \t\n"):
            values = np.fromstring(block, np.int64, sep=" ")
            # numpy clips a number that is too long, where the slow path reports it.
            if values.max() <= MAX_TOTAL:
                return values
        words = _WORD.finditer(self._text, start, stop)
        return np.array([integer_at(self._text, self._source, *word.span()) for word in words], np.int64)


def integer_at(text: str, source: str, start: int, stop: int) -> int:
    """Parse ``text[start:stop]`` as an integer, which may be written ``12.0``, ``1.2e+01`` or ``"12"``."""
    word = text[start:stop]
    try:
        return integer_of(word[1:-1] if _QUOTED.fullmatch(word) else word)
    except InputError as error:
        raise error_at(text, source, start, str(error)) from None


def integer_of(word: str) -> int:
    """Parse a word as an integer. The caller adds the file and line to the ``InputError``."""
    if not _DECIMAL.fullmatch(word):
        cause = "is not a whole number."
    elif _DOT_FOR_THOUSANDS.fullmatch(word):
        cause = "is ambiguous. Write whole numbers, without a decimal point or thousands separator."
    elif (value := Decimal(word)).copy_abs() > MAX_TOTAL:
        cause = "is above the limit of 10^18."
    elif value != int(value):
        cause = "is not a whole number. Scale the values to integers."
    else:
        return int(value)
    raise InputError(f"{word[:30]!r} {cause}")


def error_at(text: str, source: str, offset: int, cause: str) -> InputError:
    """Build an error at the line that holds ``text[offset]``."""
    return InputError(f"{source}, line {line_at(text, offset)}: {cause}")


def blank_comments(text: str) -> str:
    """Remove the ``#`` comments, keeping the line numbers."""
    return re.sub(r"#.*", "", text) if "#" in text else text


def format_rows(rows: NDArray[np.integer], template: str) -> Iterator[str]:
    """Format each row with ``template``, which has one ``%d`` per column, and yield the text in blocks."""
    for start in range(0, len(rows), _BLOCK_ROWS):
        block = rows[start : start + _BLOCK_ROWS]
        yield template * len(block) % tuple(block.ravel().tolist())


def last_number_is_cut(pairs: NDArray[np.int64], n: int) -> bool:
    """Return whether the file seems to be truncated inside its last number.

    A list of pairs has no end marker. The only sign of such a cut is that all pairs are in ascending order
    except the last, and that appending digits to it would restore the order.
    """
    if len(pairs) <= _MIN_PAIRS_FOR_ORDER:
        return False
    before = pairs[:-1]
    if not ((before[:, 0] < before[:, 1]).all() and (np.diff(before[:, 0] * n + before[:, 1]) > 0).all()):
        return False
    (previous_first, previous_second), (first, second) = pairs[-2:].tolist()
    must_exceed = previous_second if first == previous_first else first
    if first < previous_first or second > must_exceed or must_exceed == n:
        return False
    scales = (10**digits for digits in range(1, len(str(n))))
    return any(second * scale <= n and (second + 1) * scale - 1 > must_exceed for scale in scales)


def refuse_negative_profits(instance: Instance) -> Instance:
    """Return the instance, or raise ``EntryError``: the published formats have no negative numbers."""
    if (negative := instance.profits < 0).any():
        item = int(negative.argmax())
        cause = f"the profit {instance.profits[item]} is negative. Only JSON, tables and graphs allow that."
        raise EntryError("profits", item, cause)
    return instance


def _block_spans(text: str, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Yield the spans of blocks of about ``_BLOCK_CHARACTERS``, cut at whitespace."""
    while blank := _BLANK.search(text, min(start + _BLOCK_CHARACTERS, stop), stop):
        yield start, blank.start()
        start = blank.start()
    yield start, stop
