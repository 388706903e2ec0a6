"""What a fingerprint is, and how two are compared."""

import hashlib
import os
from pathlib import PurePath
from typing import Any

from tuner.core import paths

Fingerprint = dict[str, dict[str, Any]]
"""The digests of each part of a target, such as ``{"the file solver.sh": {"content": "9f2c..."}}``.

A part's label names it to the user. Only the parts and digests that both fingerprints have are compared:
a part can only appear or disappear through an edit of the part that refers to it.
"""

PATHS = "paths"
"""The key of the absolute paths in a part. They are not digested, so that a moved set-up is recognised."""


def digest(*pieces: str | bytes) -> str:
    """Return 128 bits of the SHA-256 of a sequence of texts or bytes, in hexadecimal."""
    hashed = hashlib.sha256()
    for piece in pieces:
        data = piece.encode(errors="surrogatepass") if isinstance(piece, str) else piece
        hashed.update(len(data).to_bytes(8))
        hashed.update(data)
    return hashed.hexdigest()[:32]


def unused_label(label: str, fingerprint: Fingerprint) -> str:
    """Return ``label``, or if the fingerprint has it already, ``label (2)``, ``label (3)`` and so on."""
    numbered = (f"{label} ({number})" for number in range(2, len(fingerprint) + 2))
    return next(candidate for candidate in (label, *numbered) if candidate not in fingerprint)


def edited_parts(before: Fingerprint, after: Fingerprint, old_home: str, new_home: str) -> list[str]:
    """Return the labels of the parts that differ between two fingerprints.

    ``old_home`` and ``new_home`` are where the study's directory was when each was taken. A path is unchanged
    if it moved together with the study, or if it is gone and the new path exists and has the same name.
    """

    def same_path(old: str, new: str) -> bool:
        moved_alone = not paths.exists(old) and paths.exists(new) and PurePath(old).name == PurePath(new).name
        return old == new or os.path.relpath(old, old_home) == os.path.relpath(new, new_home) or moved_alone

    def same(key: str, old: Any, new: Any) -> bool:
        return len(old) == len(new) and all(map(same_path, old, new)) if key == PATHS else old == new

    return [
        label
        for label, old in before.items()
        if not all(same(key, old[key], new) for key, new in after.get(label, {}).items() if key in old)
    ]
