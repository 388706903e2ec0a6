"""The fingerprints that a study's store keeps of its target."""

import json
from pathlib import Path

from tuner.study.fingerprints.digests import Fingerprint, digest, edited_parts
from tuner.study.store import Store

_FIRST, _ACCEPTED, _REDESCRIBED = "first fingerprint", "accepted fingerprint", "times redescribed"


class FingerprintRecord:
    """A store that has none, as those of release 1.0, takes the target for unchanged."""

    def __init__(self, store: Store, directory: Path, current: Fingerprint) -> None:
        self._store, self._current = store, current
        self._home = str(directory.resolve())

    def exists(self) -> bool:
        return self._store.summary(_ACCEPTED) is not None

    def edits(self) -> list[str]:
        """The parts of the target that differ from those which the race last ran."""
        return self._edits_since(_ACCEPTED)

    def accept(self, redescribed: bool = False) -> None:
        """The race goes on with the target as it is now. ``redescribed``: under another command line."""
        if redescribed:
            self._store.put_summary(_REDESCRIBED, (self._store.summary(_REDESCRIBED) or 0) + 1)
        if self._current:
            self._put_if_absent(_FIRST)
            self._put(_ACCEPTED)

    def edition(self) -> str:
        """Tells stored runs of this target from those of its other versions. Empty for the first."""
        if self._current:
            self._put_if_absent(_FIRST)
            self._put_if_absent(_ACCEPTED)
        code = digest(json.dumps(self._current, sort_keys=True)) if self._edits_since(_FIRST) else ""
        return f"{code}{self._store.summary(_REDESCRIBED) or ''}"

    def _edits_since(self, name: str) -> list[str]:
        stored = self._store.summary(name)
        return edited_parts(stored["parts"], self._current, stored["home"], self._home) if stored else []

    def _put_if_absent(self, name: str) -> None:
        if self._store.summary(name) is None:
            self._put(name)

    def _put(self, name: str) -> None:
        self._store.put_summary(name, {"home": self._home, "parts": self._current})
