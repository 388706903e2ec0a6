"""What a fingerprint is, and how two are compared."""

import hashlib
import os
from pathlib import PurePath
from typing import Any

from tuner.core import paths

Fingerprint = dict[str, dict[str, Any]]
"""For each part of a target, by a name that its user knows, digests of its aspects.

Only what both fingerprints have is compared. A part that comes or goes changes the part that refers to it,
and an aspect may be out of reach, as the bytecode of another version of Python is.
"""

PATHS = "paths"
"""The aspect that is a list of absolute paths. They are kept as text, because a set-up may move."""


def digest(*pieces: str | bytes) -> str:
    hashed = hashlib.sha256()
    for piece in pieces:
        data = piece.encode(errors="surrogatepass") if isinstance(piece, str) else piece
        hashed.update(len(data).to_bytes(8))
        hashed.update(data)
    return hashed.hexdigest()[:32]


def free_label(label: str, taken: Fingerprint) -> str:
    numbered = (label if number == 1 else f"{label} ({number})" for number in range(1, len(taken) + 2))
    return next(candidate for candidate in numbered if candidate not in taken)


def edited_parts(before: Fingerprint, after: Fingerprint, old_home: str, new_home: str) -> list[str]:
    """The homes are where the study's directory was when each was taken."""

    def same_place(old: str, new: str) -> bool:
        moved_alone = not paths.exists(old) and paths.exists(new) and PurePath(old).name == PurePath(new).name
        return old == new or os.path.relpath(old, old_home) == os.path.relpath(new, new_home) or moved_alone

    def same(aspect: str, old: Any, new: Any) -> bool:
        return len(old) == len(new) and all(map(same_place, old, new)) if aspect == PATHS else old == new

    return [
        label
        for label, aspects in before.items()
        if not all(
            same(name, aspects[name], new) for name, new in after.get(label, {}).items() if name in aspects
        )
    ]
