"""The error that all bad input raises, in every package."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that the user can correct. The message names the file, the place and the cause."""


class NotAnInstanceError(InputError):
    """The file is in none of the formats, as opposed to being a broken instance."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error about an unknown name: the nearest known name, or all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."
