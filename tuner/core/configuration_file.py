"""Read the JSON file of an exported configuration."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.core.documents import read_document
from tuner.core.errors import InputError
from tuner.core.target import Params, Value

FORMAT_VERSION = 1
MAX_FILE_BYTES = 64 << 20


@dataclass(frozen=True)
class Export:
    """An exported file: the best configuration, the next best ones, and how they were tuned."""

    params: Params
    runners_up: list[Params]
    provenance: dict[str, Any]

    @property
    def all_params(self) -> list[Params]:
        return [self.params, *self.runners_up]

    @property
    def trained_on(self) -> frozenset[str]:
        """The fingerprints of the training instances."""
        return frozenset(entry["fingerprint"] for entry in self.provenance.get("training_instances", []))


def read_export(path: Path) -> Export:
    """Read an exported file. Raises InputError if it is unreadable, malformed or of a newer version."""
    return parse_export(read_document(path, FORMAT_VERSION, MAX_FILE_BYTES), path)


def parse_export(document: dict[str, Any], source: object) -> Export:
    """Check and convert the JSON object of an export. Raises InputError, which names ``source``."""
    top, provenance = document.get("top", []), document.get("provenance", {})
    if not isinstance(top, list):
        raise InputError(f"{source}: 'top' must be a list of configurations.")
    trained_on = provenance.get("training_instances", []) if isinstance(provenance, dict) else None
    if not isinstance(trained_on, list) or not all(map(_has_fingerprint, trained_on)):
        raise InputError(f"{source}: 'provenance' is damaged; restore it, or remove it.")
    return Export(_params(document, source), [_params(entry, source) for entry in top[1:]], provenance)


def _has_fingerprint(entry: Any) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get("fingerprint"), str)


def _params(entry: Any, source: object) -> Params:
    params = entry.get("params") if isinstance(entry, dict) else None
    if not isinstance(params, dict):
        raise InputError(f"{source}: no 'params' object, so this is not an exported configuration.")
    for name, value in params.items():
        if not isinstance(value, Value | None):
            raise InputError(
                f"{source}: parameter {name!r} must be a number, a string or a boolean, or null."
            )
    return params
