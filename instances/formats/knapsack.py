"""Plain knapsack files: the number of items and the capacity, then a profit and a weight on each line."""

import logging
import re
from dataclasses import dataclass

from instances.decimals import Notation, Number, scaled_instance
from instances.errors import InputError
from instances.formats.numbers import blank_comments
from instances.instance import Instance
from instances.limits import MAX_ITEMS
from instances.options import ReadOptions
from instances.text import line_at

_NUMBER = r'"?[-+]?[0-9.][0-9.,eE+-]*+"?'
_LINE_END = r"[^\S\n]*+\n\s*+"
_BEGINNING = re.compile(
    rf'\s*+"?([0-9]{{1,18}})"?\s++{_NUMBER}{_LINE_END}{_NUMBER}[^\S\n]++{_NUMBER}[^\S\n]*+$', re.MULTILINE
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Knapsack:
    """The content of a valid plain knapsack file."""

    capacity: Number
    profits: list[Number]
    weights: list[Number]
    lines: list[int]
    """The number of each item's line."""
    solution_line: int | None
    """The line of the 0/1 solution with which Pisinger's files end, if there is one."""

    @property
    def may_be_a_graph(self) -> bool:
        """Whether the file also reads as ``n m`` and then m = n edges, or n lines of two neighbours."""
        n = len(self.profits)
        return self.capacity == n > 2 and all(
            u != v and isinstance(u, int) and isinstance(v, int) and 0 <= u <= n and v <= n
            for u, v in zip(self.profits, self.weights, strict=True)
        )

    def instance(self, source: str, options: ReadOptions) -> Instance:
        """Build the instance, which has no conflicts."""
        options.refuse_conflicts(source)
        if self.solution_line:
            _log.warning("%s: not used: line %d, which holds a solution.", source, self.solution_line)
        capacity = self.capacity if options.capacity is None else options.capacity
        return scaled_instance(
            self.profits, self.weights, capacity, (), None, lambda item: f"{source}, line {self.lines[item]}"
        )


def recognises(head: str) -> bool:
    """Return whether the text begins with a count, a capacity and a line of two numbers."""
    return bool(_BEGINNING.match(blank_comments(head)))


def check_header(head: str, source: str) -> None:
    """Refuse a number of items that is above the limit, before the rest of the file is read."""
    head = blank_comments(head)
    if (beginning := _BEGINNING.match(head)) and (n := int(beginning[1])) > MAX_ITEMS:
        cause = f"the header announces {n:,} items; the limit is {MAX_ITEMS:,}."
        raise InputError(f"{source}, line {line_at(head, beginning.start(1))}: {cause}")


def parse(text: str, source: str) -> Knapsack:
    """Parse a text that ``recognises`` accepted. Raise ``InputError`` unless it has the announced items."""
    numbered = enumerate(blank_comments(text).split("\n"), 1)
    rows = [(number, words) for number, line in numbered if (words := line.split())]
    header_rows = 1 if len(rows[0][1]) == 2 else 2
    n, items = int(rows[0][1][0].strip('"')), rows[header_rows:]
    solution_line = None
    if len(items) == n + 1 and len(items[-1][1]) == n and set(items[-1][1]) <= {"0", "1"}:
        solution_line = items.pop()[0]

    def unrecognised(line: int, cause: str) -> InputError:
        return InputError(
            f"{source}, line {line}: the format is not recognised. If this is a plain knapsack file "
            f"('n capacity', then 'profit weight' on each line), {cause}"
        )

    if line := next((number for number, words in items if len(words) != 2), None):
        raise unrecognised(line, "this line should have two numbers.")
    if len(items) != n:
        line = items[min(n, len(items) - 1)][0] if items else rows[-1][0]
        raise unrecognised(line, f"the header announces {n} items, but {len(items)} lines follow.")
    notation = Notation.of((word for _, words in rows for word in words), decimal_point=True)

    def value(row: tuple[int, list[str]], column: int, what: str) -> Number:
        try:
            return notation.number(row[1][column], what)
        except InputError as error:
            raise InputError(f"{source}, line {row[0]}: {error}") from None

    return Knapsack(
        value(rows[header_rows - 1], -1, "capacity"),
        [value(row, 0, "profit") for row in items],
        [value(row, 1, "weight") for row in items],
        [number for number, _ in items],
        solution_line,
    )
