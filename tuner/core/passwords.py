"""Takes the passwords of database URLs out of text that is stored or shown."""

import re
from urllib.parse import unquote

_HIDDEN = "***"
_PLACES = (
    re.compile(r"(://[^:/]*:)(.+)(?=@)", re.DOTALL),
    re.compile(r"((?:[?&;]|%3B)\w*(?:password|passwd|pwd)(?:=|%3D))([^&]+)", re.IGNORECASE),
)


def hide_passwords(text: str) -> str:
    """Replace the password of a URL, such as ``postgresql://me:secret@host/db``, by asterisks."""
    if "://" in text:
        for place in _PLACES:
            text = place.sub(rf"\1{_HIDDEN}", text)
    return text


def hide_passwords_of(url: str, message: str) -> str:
    """Replace the password of ``url`` wherever a message quotes it.

    A driver takes the rest of a password with an unescaped @ for the host, so its pieces are replaced too.
    """
    passwords = [found[2] for place in _PLACES for found in place.finditer(url)]
    pieces = [piece for word in passwords if "@" in word for piece in re.split("[@:/?]", word)]
    for secret in sorted({*passwords, *map(unquote, passwords), *pieces} - {""}, key=len, reverse=True):
        message = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", _HIDDEN, message)
    return message
