"""Look up the items that a cell names, alone or in a list."""

import difflib
import re
from collections.abc import Container, Iterable
from itertools import islice
from typing import Any

import numpy as np

from instances.tables.table import text_of

# From the least to the most likely to be part of a name.
_SEPARATORS = [
    re.compile(marks) for marks in (r"\n", ";", r"\|", ",", r"[\n;|,、]", r"[\n;|,/&+]", r"[\s;|,]")
]
_NOTHING = {"", "-", "\u2013", "\u2014", "none", "n/a", "na", "nan", "null", "[]", "()", "{}", "set()"}
_NAMES_COMPARED = 10_000


def names_in(cell: Any, known: Container[str]) -> list[str]:
    """Split a cell into names, which need not all be known.

    A cell that is a known name is never split. Otherwise the first separator that gives only known names
    is used, or else the one that gives the most, so that an error can point to the unknown name.
    """
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        return [text_of(name) for name in cell]
    text = text_of(cell)
    if text in known:
        return [text]
    if text.lower() in _NOTHING:
        return []
    # Brackets and quotation marks are how a list is saved by pandas.
    unwrapped = text[1:-1] if text[0] + text[-1] in ("[]", "()", "{}") else text
    best, most_known = [text], 0
    for separator in _SEPARATORS:
        parts = [part.strip() for part in separator.split(unwrapped) if part.strip()]
        names = [part if part in known else part.strip("'\"") for part in parts]
        n_known = sum(name in known for name in names)
        if names and n_known == len(names):
            return names
        if n_known > most_known:
            best, most_known = names, n_known
    return best


def unknown_name(name: str, known: Iterable[str]) -> str:
    """Return the message for a name that no item has, with the most similar name as a suggestion."""
    plain = {other.lower().lstrip("0"): other for other in islice(known, _NAMES_COMPARED)}
    nearest = difflib.get_close_matches(name[:100].lower().lstrip("0"), plain, n=1)
    hint = f" Did you mean {plain[nearest[0]]!r:.60}?" if nearest else ""
    return f"there is no item called {name!r:.60}.{hint}"


def is_numeric(name: str) -> bool:
    """Return whether a name is a number, so that an ordinary number may equal it by chance."""
    return bool(re.fullmatch(r"[-+]?[0-9.,]+", name))
