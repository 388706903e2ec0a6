"""The errors that bad input raises, in every package."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Raised for input that the user can correct. The message names the file, the place and the cause.

    Example:
        >>> try:
        ...     tuner.read_instance("absent.json")
        ... except tuner.InputError as error:
        ...     print(error)
        absent.json: no such file.
    """


class NotAnInstanceError(InputError):
    """Raised for a file in none of the known formats. In a folder, such a file is skipped."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the known name nearest to ``word``, or lists all if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
