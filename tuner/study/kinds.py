"""The kinds of target, by the name that a study stores.

They are plug-ins: each lives in a higher layer, and is imported by its name when it is first needed.
"""

import pkgutil
from collections.abc import Iterator, Mapping
from typing import Any

from tuner.study.kind import TargetKind

KINDS = {
    "dckp": "tuner.dckp.kind:KnapsackKind",
    "command": "tuner.targets.command.kind:CommandKind",
    "external": "tuner.targets.external:ExternalKind",
    "function": "tuner.targets.function.kind:FunctionKind",
    "irace": "tuner.targets.irace.kind:IraceKind",
    "smac": "tuner.targets.smac.kind:SmacKind",
    "solver": "tuner.targets.solvers.kind:SolverKind",
}
"""A later kind is asked first whether a study is its own."""


def all_kinds() -> Iterator[type[TargetKind]]:
    """Import and yield the kinds one by one, from the last of ``KINDS`` to the first."""
    return map(pkgutil.resolve_name, reversed(KINDS.values()))


def claiming_kind(values: Mapping[str, Any]) -> type[TargetKind] | None:
    """Return the kind of the study that these settings describe, or None if no kind claims it."""
    return next((kind for kind in all_kinds() if kind.claims(values)), None)


def stored_kind(description: Mapping[str, Any]) -> TargetKind:
    """Rebuild the kind of a stored study from its ``Definition.target``."""
    kind: type[TargetKind] = pkgutil.resolve_name(KINDS[description["kind"]])
    return kind(description)
