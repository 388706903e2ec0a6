"""Writes a table as CSV, Markdown or LaTeX, escaping names so that they stay plain text."""

import csv
import io
import re
from collections.abc import Callable, Iterable

from tuner.reporting.content import Cell, Number, Table, printable

# A spreadsheet would run text that starts with one of these, unless an apostrophe goes first.
_FORMULA_STARTS = tuple("=+-@")

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be read as arguments of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def to_csv(table: Table) -> str:
    def cell(content: Cell) -> object:
        if isinstance(content, str):
            text = _line(content)
            return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
        return content.value if isinstance(content, Number) else content

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in [table.header, *table.rows])
    return buffer.getvalue()


def to_markdown(table: Table) -> str:
    def escaped(content: Cell) -> str:
        return re.sub(r"[\\`*_\[\]<>|$~&]", r"\\\g<0>", _line(content))

    def row(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    rule = row("---:" if numeric else "---" for numeric in table.numeric_columns())
    body = "".join(map(row, _written_rows(table, escaped, "**{}**")))
    return f"{row(map(escaped, table.header))}{rule}{body}\n{escaped(table.caption)}\n"


def to_latex(table: Table) -> str:
    def escaped(content: Cell) -> str:
        text = "".join(_LATEX.get(character, character) for character in _line(content))
        return re.sub("-(?=-)", "-{}", text)  # two hyphens would become a dash

    def row(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    alignment = "".join("r" if numeric else "l" for numeric in table.numeric_columns())
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escaped(table.caption)}}}",
        rf"\label{{tab:{table.name}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        row(map(escaped, table.header)),
        r"\midrule",
        *map(row, _written_rows(table, escaped, r"\textbf{{{}}}")),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _written_rows(table: Table, escaped: Callable[[Cell], str], bold: str) -> list[list[str]]:
    """Return the text of each cell. ``bold`` is the template of a bold one."""
    return [
        [(bold if (row, column) in table.bold else "{}").format(escaped(c)) for column, c in enumerate(cells)]
        for row, cells in enumerate(table.rows)
    ]


def _line(content: Cell) -> str:
    return "" if content is None else " ".join(printable(str(content)).split())


TABLE_FORMATS: dict[str, Callable[[Table], str]] = {"csv": to_csv, "md": to_markdown, "tex": to_latex}
