"""Read the text files of a scenario, and make errors name their file and line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tuner.core.conditions import ExpressionError
from tuner.core.errors import InputError
from tuner.core.text import read_text

MAX_FILE_MIB = 16

_BEFORE_COMMENT = re.compile(r'(?:"[^"]*"|[^#])*+')


def read_file(path: Path) -> str:
    """Return the file's text. Raise InputError if it is missing or too large."""
    if path.is_file() and path.stat().st_size > MAX_FILE_MIB << 20:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_MIB} MiB for a scenario's file")
    return read_text(path)


def content_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each line that is not empty without its comment.

    A comment starts at a ``#`` outside double quotes.
    """
    for number, line in enumerate(read_file(path).split("\n"), start=1):
        if content := _BEFORE_COMMENT.findall(line)[0].strip():
            yield number, content


@contextmanager
def located(path: Path | str, line: int | None = None) -> Iterator[None]:
    """Prefix any InputError with ``path``, a file or other place, and with the line if that is known."""
    try:
        yield
    except InputError as error:
        if line is None and isinstance(error, ExpressionError):
            line = error.line
        raise InputError(f"{path}, line {line}: {error}" if line else f"{path}: {error}") from None
