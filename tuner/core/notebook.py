"""Tables and a progress bar for Jupyter. They need no widgets, and all text is escaped."""

import sys
import time
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, ClassVar

MOST_ROWS = 60
REFRESH_SECONDS = 0.25


def running_kernel() -> Any:
    """Return IPython's shell if this process is a notebook's kernel, or else None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def display_html(*blocks: str) -> str:
    """Wrap blocks of HTML for a notebook, so that MathJax does not read dollar signs as formulas."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return an HTML table of the first ``MOST_ROWS`` rows. Columns that hold only None are left out."""
    rows = list(rows)
    kept = [k for k in range(len(header)) if not rows or any(row[k] is not None for row in rows)]

    def line(tag: str, row: Sequence[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell_text(row[k]))}</{tag}>' for k in kept)}</tr>"

    body = "".join(line("td", row) for row in rows[:MOST_ROWS])
    more = paragraph(f"and {len(rows) - MOST_ROWS:,} more rows") if len(rows) > MOST_ROWS else ""
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>{more}"


def cell_text(value: Any) -> str:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


class Bar:
    """A progress bar that is updated in place. All bars created in one notebook cell share one output."""

    _output_of_cell: ClassVar[dict[int, Any]] = {}

    def __init__(self) -> None:
        self._shown_at = 0.0
        self._state = 0.0, "starting"
        from IPython.display import display

        cell = running_kernel().execution_count
        if cell not in self._output_of_cell:
            self._output_of_cell.clear()
            self._output_of_cell[cell] = display(self._bundle(), raw=True, display_id=True)
        self._handle = self._output_of_cell[cell]

    def update(self, done: float, text: str) -> None:
        self._state = min(done, 1.0), text
        if time.monotonic() - self._shown_at >= REFRESH_SECONDS:
            self.show()

    def show(self) -> None:
        self._shown_at = time.monotonic()
        self._handle.update(self._bundle(), raw=True)

    def _bundle(self) -> dict[str, str]:
        done, text = self._state
        html = display_html(f'<progress value="{done:.3f}" max="1"></progress> {escape(text)}')
        return {"text/html": html, "text/plain": f"{done:.0%} {text}"}
