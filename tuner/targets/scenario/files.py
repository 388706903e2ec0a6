"""What a scenario's files have in common: a size limit, comments, and errors that name the line."""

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
    if path.is_file() and path.stat().st_size > MAX_FILE_MIB << 20:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_MIB} MiB for a scenario's file")
    return read_text(path)


def plain_name(option: str) -> str:
    """An option's name without what its spellings differ in: case, dashes and underscores."""
    return re.sub(r"[-_]", "", option).lower()


def without_comment(line: str) -> str:
    """A line up to its first ``#`` outside double quotes, without surrounding blanks."""
    match = _BEFORE_COMMENT.match(line)
    assert match
    return match.group().strip()


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Number and text of each line that holds more than a comment."""
    for number, line in enumerate(text.split("\n"), start=1):
        if content := without_comment(line):
            yield number, content


@contextmanager
def located(path: Path, line: int | None = None) -> Iterator[None]:
    """Put the file, and the line if it is known, in front of an InputError."""
    try:
        yield
    except InputError as error:
        if line is None and isinstance(error, ExpressionError):
            line = error.line
        raise InputError(f"{path}, line {line}: {error}" if line else f"{path}: {error}") from None
