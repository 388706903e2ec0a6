"""Parses TOML as people paste and save it, and refuses what would exhaust the parser."""

import re
import tomllib
from itertools import islice
from pathlib import Path
from typing import Any

from tuner.core.documents import encoding_hint
from tuner.core.errors import InputError
from tuner.core.text import line_at

MAX_KEY_PARTS = 32
MAX_KEY_CHARACTERS = 1000
MAX_INNER_KEY_PARTS = 100_000

_STRING_OR_COMMENT = re.compile(
    r'''("""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'''
    r"""'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+)""",
    re.DOTALL,
)
_ODD_SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])
# A number has one dot at most, so what lies between two is part of a key.
_INNER_PART = r"\.[^.,=\n\[\]{}]*+(?=\.)"


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Parse the ``text`` of the file at ``path``. Raise InputError with the place and, if known, the cure."""
    pieces = _STRING_OR_COMMENT.split(text)
    pieces[::2] = map(with_plain_spaces, pieces[::2])
    text = "".join(pieces)
    pieces[1::2] = ("\n" * piece.count("\n") for piece in pieces[1::2])
    _check_dotted_keys("".join(pieces), path)
    try:
        table = tomllib.loads(text)
        _check_key_lengths(table, path)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {str(error)[-200:]}.{_hint(error, text, path)}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the TOML is nested too deeply, or holds too long a number.") from None
    return table


def with_plain_spaces(text: str) -> str:
    """Replace the no-break and invisible spaces that come with text copied from web pages and documents."""
    return text if text.isascii() else text.translate(_ODD_SPACES | _INVISIBLE)


def _check_dotted_keys(bare: str, path: Path) -> None:
    """Refuse keys of many parts, which cost tomllib quadratic memory. ``bare`` has no strings or comments."""
    if deep := re.search(f"(?:{_INNER_PART}){{{MAX_KEY_PARTS - 1}}}", bare):
        line = line_at(bare, deep.start())
        raise InputError(
            f"{path}, line {line}: a key is nested too deeply; the limit is {MAX_KEY_PARTS} parts."
        )
    if any(islice(re.finditer(_INNER_PART, bare), MAX_INNER_KEY_PARTS, None)):
        raise InputError(
            f"{path}: its dotted keys have more than the limit of {MAX_INNER_KEY_PARTS:,} parts."
        )


def _check_key_lengths(value: Any, path: Path) -> None:
    if isinstance(value, dict) and (long := next((key for key in value if key[MAX_KEY_CHARACTERS:]), None)):
        raise InputError(
            f"{path}: the key {long[:20]!r}... is past the limit of {MAX_KEY_CHARACTERS} characters."
        )
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_key_lengths(item, path)


def _hint(error: tomllib.TOMLDecodeError, text: str, path: Path) -> str:
    if hint := encoding_hint(path):
        return hint
    if re.search(r"(?i)escape|hex", str(error)):
        return " Write paths with / or in 'single quotes'."
    place = re.search(r"at line (\d+)", str(error))
    if place and re.search("[\u2018\u2019\u201c-\u201e]", text.split("\n")[int(place[1]) - 1]):
        return ' Replace the curly quotes with straight ones: ".'
    return ""
