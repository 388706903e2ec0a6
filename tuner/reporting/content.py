"""Defines the parts of a report. All strings are plain text, which each output format escapes."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from tuner.core.precision import column_format, interval_text, p_text, rounded
from tuner.core.target import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GAP_FORMAT = "z.4f"

Tone = Literal["plain", "good", "unsure", "bad"]


@dataclass(frozen=True)
class Number:
    """A numeric cell: ``text`` is the rounded form that is shown, and ``value`` goes into CSV files."""

    value: float
    text: str
    digits: int | None = None
    """Significant digits. If given, a table rewrites ``text`` so that its column has one precision."""

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Span:
    """An interval cell, which a table formats with the precision of its column."""

    ends: tuple[float, float]
    template: str = ""
    """A format specification to use in place of the column's."""
    no_effect: float = 0
    """The value that a limit must not be rounded to: 0 for a difference, and 1 for a ratio."""


Cell = str | int | Number | Span | None


@dataclass(frozen=True)
class Table:
    name: str
    """Its anchor in the page, and the stem of its exported files."""
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    folded: str = ""
    """If given, the table is hidden behind these words until it is clicked."""
    bold: Collection[tuple[int, int]] = ()
    """The (row, column) of each cell to set in bold, from 0. CSV files cannot show it."""

    def __post_init__(self) -> None:
        columns = map(_with_one_precision, zip(*self.rows, strict=True))
        object.__setattr__(self, "rows", [list(row) for row in zip(*columns, strict=True)])

    @classmethod
    def of(cls, name: str, caption: str, rows: Iterable[Mapping[str, Cell]], folded: str = "") -> "Table":
        """Build a table from rows that map headings to cells. Columns without any value are left out."""
        rows = list(rows)
        header = list(dict.fromkeys(heading for row in rows for heading in row))
        return cls(
            name, caption, header, [list(map(row.get, header)) for row in rows], folded
        ).without_empty_columns()

    def numeric_columns(self) -> list[bool]:
        return [not any(isinstance(row[k], str) for row in self.rows) for k in range(len(self.header))]

    def without_empty_columns(self) -> "Table":
        kept = [k for k in range(len(self.header)) if any(row[k] is not None for row in self.rows)]
        rows = [[row[k] for k in kept] for row in self.rows]
        bold = {(row, kept.index(column)) for row, column in self.bold if column in kept}
        return replace(self, header=[self.header[k] for k in kept], rows=rows, bold=bold)


def _with_one_precision(column: Sequence[Cell]) -> list[Cell]:
    """Format all numbers and intervals of a column with the same number of decimals."""
    numbers = [cell for cell in column if isinstance(cell, Number) and cell.digits]
    template = column_format([n.value for n in numbers], max((n.digits or 0 for n in numbers), default=0))
    of_ends = column_format([end for cell in column if isinstance(cell, Span) for end in cell.ends], 3)

    def written(cell: Cell) -> Cell:
        if isinstance(cell, Span):
            # Ratios span decades, so each gets its own significant digits.
            return interval_text(
                cell.ends, "" if cell.no_effect else cell.template or of_ends, cell.no_effect
            )
        if isinstance(cell, Number) and cell.digits:
            return replace(cell, text=format(cell.value, template))
        return cell

    return list(map(written, column))


@dataclass(frozen=True)
class Chart:
    """A figure. ``draw`` fills the axes; what it draws with a ``label`` enters the legend."""

    name: str
    title: str
    caption: str
    draw: Callable[["Axes"], None]
    inches: float = 3.3
    """The height of the figure."""


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False
    shared: bool = False
    """Whether captions contain this text. A page then shows it once, and drops it from later captions."""


@dataclass(frozen=True)
class Code:
    label: str
    text: str


Block = Table | Chart | Note | Code


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Answer:
    """A question on the report's first screen, and its answer."""

    question: str
    headline: str
    details: Sequence[str] = ()
    tone: Tone = "plain"
    commands: Sequence[str] = ()
    settings: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    title: str
    summary: str
    answers: Sequence[Answer]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()

    def blocks(self) -> Iterator[Block]:
        for section in self.sections:
            yield from section.blocks

    def charts(self) -> list[Chart]:
        return [block for block in self.blocks() if isinstance(block, Chart)]


def number(value: float | None, digits: int = 3) -> Number | None:
    """Return a cell with ``digits`` significant digits, or an empty cell for None and non-finite values."""
    if value is None or not math.isfinite(value):
        return None
    return Number(value, rounded(value, digits), digits)


def gap_cell(percent: float | None) -> Number | None:
    """Return a cell for a gap in percent, with fixed decimals so that a column lines up."""
    return None if percent is None else Number(percent, format(percent, GAP_FORMAT))


def interval_cell(
    interval: tuple[float, float] | None, template: str = "", no_effect: float = 0
) -> Span | None:
    return None if interval is None else Span(interval, template, no_effect)


def p_cell(p_value: float | None) -> Number | None:
    return None if p_value is None else Number(p_value, p_text(p_value))


def value_text(value: Value | None) -> str:
    return rounded(value, 4) if isinstance(value, float) else str(value)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 run" or "1,200 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, length: int) -> str:
    """Fit ``text`` on one line of ``length``. The middle is cut, as long names often differ at the end."""
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length // 2]}…{text[length // 2 + 1 - length :]}"


def printable(text: str) -> str:
    """Escape the control characters and lone surrogates that XML, LaTeX or UTF-8 cannot hold."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\n\t\xa0" else ascii(c)[1:-1] for c in text)
