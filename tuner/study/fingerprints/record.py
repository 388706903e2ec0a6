"""Keeps the fingerprints of a study's target in its store, and reads those of earlier releases."""

import json
from pathlib import Path
from typing import Any

from tuner.core.progress import notice
from tuner.study.fingerprints.digests import PATHS, Fingerprint, digest, edited_parts
from tuner.study.store import Store

# Names of summaries in the store: the fingerprint when the study began, that with which the race last ran,
# and how often the user has allowed another description of the target, such as another command line.
_FIRST, _ACCEPTED, _REDESCRIBED = "first fingerprint", "accepted fingerprint", "times redescribed"


class FingerprintRecord:
    """The stored fingerprints of a study's target, compared with the ``current`` one.

    Release 1.0 stored none, so the target is taken to be unchanged. Release 1.1 digested bytecode, of which
    only the files, the plain data and the functions of modules can still be compared.
    """

    def __init__(self, store: Store, directory: Path, current: Fingerprint) -> None:
        self._store, self._current = store, current
        self._home = str(directory.resolve())

    def exists(self) -> bool:
        """Tell whether the store has a fingerprint that can be compared in full."""
        accepted = self._store.summary(_ACCEPTED)
        return accepted is not None and not _has_bytecode(accepted)

    def edits(self) -> list[str]:
        """Return the labels of the target's parts that were edited since the race last ran."""
        return self._edits_since(self._store.summary(_ACCEPTED))

    def accept(self, redescribed: bool = False) -> None:
        """Record that the race goes on with the current target.

        ``redescribed`` says that the target's description, such as its command line, has changed too.
        """
        if redescribed:
            self._store.put_summary(_REDESCRIBED, (self._store.summary(_REDESCRIBED) or 0) + 1)
        self._put_first_fingerprint()
        self._put(_ACCEPTED)

    def edition(self) -> str:
        """Return a key for this version of the target, under which validation runs are stored.

        It is empty for the version with which the study began.
        """
        self._put_first_fingerprint()
        first = self._store.summary(_FIRST)
        edited = first and (_has_bytecode(first) or self._edits_since(first))
        key = digest(json.dumps(self._current, sort_keys=True)) if edited else ""
        return f"{key}{self._store.summary(_REDESCRIBED) or ''}"

    def _put_first_fingerprint(self) -> None:
        """Store the current fingerprint in a new study, or in an unedited one of an earlier release."""
        if self.exists() or self.edits():
            return
        accepted = self._store.summary(_ACCEPTED)
        if accepted:
            notice("Note: release 1.1 last ran this study, so some edits of the target since then go unseen.")
        if self._store.summary(_FIRST) == accepted:
            self._put(_FIRST)
        self._put(_ACCEPTED)

    def _edits_since(self, stored: dict[str, Any] | None) -> list[str]:
        if stored is None:
            return []
        parts = _comparable(stored["parts"], self._current) if _has_bytecode(stored) else stored["parts"]
        return edited_parts(parts, self._current, stored["home"], self._home)

    def _put(self, name: str) -> None:
        if self._current:
            self._store.put_summary(name, {"home": self._home, "parts": self._current})


def _has_bytecode(stored: dict[str, Any]) -> bool:
    """Tell whether release 1.1 took a fingerprint of Python code. It used keys such as "python 3.11"."""
    return any(key.startswith("python ") for entry in stored["parts"].values() for key in entry)


def _comparable(old: Fingerprint, current: Fingerprint) -> Fingerprint:
    """Return the digests of a fingerprint of release 1.1 that still mean what they did.

    Parts that share a name were numbered in another order then, so they are left out.
    """
    shared = tuple(label.partition(" (2)")[0] for label in [*old, *current] if " (2)" in label)
    return {
        label: {
            "data" if key.startswith("python ") else key: value
            for key, value in entry.items()
            if key != PATHS or "data" in current.get(label, {})
        }
        for label, entry in old.items()
        if not label.startswith(shared)
    }
