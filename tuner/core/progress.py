"""Show progress and notices: a live bar on a terminal or in a notebook, occasional lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tuner.core.notebook import Bar, running_kernel

LOG_INTERVAL_SECONDS = 10.0

Update = Callable[[float, str], None]
"""Reports progress: the fraction of the work that is done, and a line of status text."""

_outer_update: ContextVar[Update | None] = ContextVar("outer_update", default=None)
_reword: ContextVar[Callable[[str], str | None]] = ContextVar("reword", default=str)


def notice(text: str) -> None:
    """Print a message for the user on standard error."""
    if (shown := _reword.get()(text)) is not None:
        print(shown, file=sys.stderr, flush=True)


@contextmanager
def as_part(update: Update, reword: Callable[[str], str | None]) -> Iterator[None]:
    """Run the block as one part of a larger job, which shows the only progress bar.

    The block's progress goes to ``update``. ``reword`` returns the text to print for a notice, or None.
    """
    outer, earlier = _outer_update.set(update), _reword.set(reword)
    try:
        yield
    finally:
        _outer_update.reset(outer)
        _reword.reset(earlier)


def clock(seconds: float) -> str:
    """Format a duration as H:MM:SS."""
    minutes, seconds = divmod(round(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


@contextmanager
def show_progress() -> Iterator[Update]:
    """Show progress during the block, and yield the function that updates it."""
    if outer := _outer_update.get():
        yield outer
        return
    if running_kernel():
        shown = Bar()
        try:
            yield shown.update
        finally:
            shown.show()
        return
    if not sys.stderr.isatty():
        yield _logger()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn
    from rich.table import Column  # unlike the default column, a plain one wraps a long line

    columns = BarColumn(bar_width=12), TextColumn("{task.description}", markup=False, table_column=Column())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting workers", total=1.0)
        yield lambda done, text: bar.update(task, completed=done, description=text)


def _logger() -> Update:
    last = time.monotonic()

    def update(done: float, text: str) -> None:
        nonlocal last
        if time.monotonic() - last >= LOG_INTERVAL_SECONDS:
            last = time.monotonic()
            print(f"{done:4.0%} {text}", file=sys.stderr, flush=True)  # no notice: a part must not reword it

    return update
