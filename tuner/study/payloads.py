"""Instances as the store keeps them. Nothing is pickled, so opening a study runs no code."""

import ast
from pathlib import Path
from typing import Any

from tuner.core.target import Payloads

MAX_LITERAL_CHARACTERS = 100_000
_PATH = "path:"


def encode(payload: Any) -> bytes | str | None:
    """Encode an instance as bytes, a path or a Python literal. Return None for any other object."""
    if isinstance(payload, bytes):
        return payload
    if isinstance(payload, Path):
        return f"{_PATH}{str(payload.absolute())!r}"
    text = repr(payload)
    try:
        same = len(text) <= MAX_LITERAL_CHARACTERS and type(ast.literal_eval(text)) is type(payload)
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return None
    return text if same else None


def encode_all(payloads: Payloads) -> dict[str, bytes | str]:
    """Encode the instances that can be stored. The user must supply the others again."""
    return {key: stored for key, payload in payloads.items() if (stored := encode(payload)) is not None}


def decode(stored: bytes | str) -> Any:
    if isinstance(stored, bytes):
        return stored
    if stored.startswith(_PATH):
        return Path(ast.literal_eval(stored.removeprefix(_PATH)))
    return ast.literal_eval(stored)
