"""Find the rows of an items table that hold totals, subtotals or averages instead of items."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from instances.decimals import Number
from instances.tables.table import Table
from instances.tables.unused import warn_of_rows
from instances.tables.vocabulary import is_never_an_item, means_total, mentions_average, mentions_total

_MAX_ROUNDING_ERROR = Fraction(1, 20)
"""Relative to the sum. Without this limit, small whole numbers would always pass as rounded."""
_OUTDATED_WITHIN = Fraction(1, 4)
"""A row called Total that is this near to the sums, relatively, is taken for an outdated total."""
_NESTED_SECTIONS = 20
"""How many sections above it a subtotal may cover."""

Values = Sequence[Number | None]
"""A column's numbers, with None for a cell that holds none."""
_Span = tuple[int, int]
"""The start and stop of a run of rows."""


def find_totals(table: Table, numbers: list[int], names: list[str], columns: Sequence[Values]) -> set[int]:
    """Return the indices of the rows that summarise other rows.

    Such a row has no name, or a name with a word like "total". Its profit and weight equal, up to
    rounding, the sums of the section above it, of several such sections, of the section below it, or
    of the whole table. A row that meets only one of the two conditions stays an item, with a warning.

    Args:
        table: The table, for messages.
        numbers: Each row's number in the table.
        names: Each row's name.
        columns: The profits and the weights.

    Raises:
        InputError: A row seems to be a total, but differs from the sums by more than rounding explains.
    """
    labelled = [row for row, name in enumerate(names) if not name or mentions_total(name)]
    sums = _Sums(columns, set(labelled))
    totals, doubtful = set(), []
    for rank, row in enumerate(labelled):
        name, spans = names[row], list(_spans(labelled, rank, len(names)))
        is_plain = means_total(name)
        # An item such as "Total station" may equal its neighbour by chance.
        spans = [span for span in spans if sums.count(span) >= (1 if is_plain or len(labelled) > 1 else 2)]
        missing = sum(column[row] is None for column in columns)
        if (is_plain and missing) or any(sums.match(row, span, mentions_average(name)) for span in spans):
            totals.add(row)
        elif is_plain and (is_never_an_item(name) or any(sums.are_near(row, span) for span in spans)):
            raise table.error(
                numbers[row],
                f"{name!r} looks like a total, but the other rows do not add up to it. "
                "Delete the row, or rename it if it is an item.",
            )
        elif name and not missing:
            doubtful.append(row)
    doubtful = sorted([*doubtful, *_unlabelled_totals(columns, set(labelled))])
    warn_of_rows(
        table,
        ((numbers[row], [names[row]]) for row in doubtful),
        "read as an item, but may be a total to delete",
    )
    return totals


def _spans(labelled: list[int], rank: int, n_rows: int) -> Iterator[_Span]:
    """Yield the runs of rows that the row ``labelled[rank]`` may summarise."""
    row = labelled[rank]
    for start in (*labelled[max(0, rank - _NESTED_SECTIONS) : rank], 0):
        yield start, row
    yield row, labelled[rank + 1] if rank + 1 < len(labelled) else n_rows
    yield 0, n_rows


class _Sums:
    """The sums of profits and weights over any run of rows, leaving out the rows labelled as totals."""

    def __init__(self, columns: Sequence[Values], labelled: set[int]) -> None:
        rows = range(len(columns[0]) if labelled else 0)
        self._counts = [0, *accumulate(int(row not in labelled) for row in rows)]
        self._columns = [_Column.of(column, labelled) for column in columns if labelled]

    def count(self, span: _Span) -> int:
        return self._counts[span[1]] - self._counts[span[0]]

    def match(self, row: int, span: _Span, is_average: bool) -> bool:
        """Return whether each number of the row equals the span's sum or average, up to rounding."""
        count, matches = self.count(span), []
        for column in self._columns:
            if (value := column.values[row]) is not None:
                divisor = count if is_average else 1
                expected = column.sum(span) / divisor
                rounding = (column.last_place * count / divisor + _last_place(value)) / 2
                if _last_place(value) == 1:
                    rounding = min(rounding, abs(expected) * _MAX_ROUNDING_ERROR)
                matches.append(abs(Fraction(value) - expected) <= rounding)
        return bool(matches) and all(matches)

    def are_near(self, row: int, span: _Span) -> bool:
        """Return whether the row could be an outdated total of a span of several items."""
        return self.count(span) > 1 and all(
            abs(Fraction(column.values[row] or 0) - column.sum(span))
            <= abs(column.sum(span)) * _OUTDATED_WITHIN
            for column in self._columns
        )


@dataclass(frozen=True)
class _Column:
    values: Values
    prefix_sums: list[Number]
    last_place: Fraction
    """The unit of the last digit that the column shows, such as 0.01."""

    @classmethod
    def of(cls, values: Values, left_out: set[int]) -> "_Column":
        terms = [0 if row in left_out else value or 0 for row, value in enumerate(values)]
        return cls(values, [0, *accumulate(terms)], _last_place(max(terms, key=_shown_decimals)))

    def sum(self, span: _Span) -> Fraction:
        return Fraction(self.prefix_sums[span[1]] - self.prefix_sums[span[0]])


def _unlabelled_totals(columns: Sequence[Values], labelled: set[int]) -> Iterator[int]:
    """Yield the rows that equal the sum of several rows before them, or the first if it sums the rest.

    This finds totals whose label is in an unknown language. Each one found starts a new section.
    """
    rows = [row for row in range(len(columns[0])) if row not in labelled]
    profits, weights = ([column[row] or 0 for row in rows] for column in columns)
    profit_error, weight_error = _rounding_error(profits), _rounding_error(weights)

    def equals(k: int, profit: Number, weight: Number, count: int) -> bool:
        return (
            count > 1
            and _within(profits[k] - profit, profit_error * (count + 1))
            and _within(weights[k] - weight, weight_error * (count + 1))
            and bool(profit and weight)
        )

    if rows and equals(0, sum(profits[1:]), sum(weights[1:]), len(rows) - 1):
        yield rows[0]
    section: tuple[Number, Number, int] = (0, 0, 0)
    whole = section
    for k, row in enumerate(rows):
        if equals(k, *section) or (section != whole and equals(k, *whole)):
            section = (0, 0, 0)
            yield row
        else:
            section = (section[0] + profits[k], section[1] + weights[k], section[2] + 1)
            whole = (whole[0] + profits[k], whole[1] + weights[k], whole[2] + 1)


def _within(difference: Number, tolerance: Number) -> bool:
    return -tolerance <= difference <= tolerance


def _rounding_error(values: list[Number]) -> Number:
    """Return half the last place. Whole numbers count as exact, or most small tables would get a warning."""
    places = max(map(_shown_decimals, values), default=0)
    return Decimal(1).scaleb(-places) / 2 if places else 0


def _shown_decimals(value: Number) -> int:
    return 0 if isinstance(value, int) else max(0, -int(value.as_tuple().exponent))


def _last_place(value: Number) -> Fraction:
    return Fraction(1, 10 ** _shown_decimals(value))
