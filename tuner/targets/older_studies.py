"""Let a stored study keep the reading of its set-up that it began with."""

import copy
from dataclasses import replace

from tuner.study.definition import Definition
from tuner.study.kind import Plan
from tuner.targets.kind import UsersKind


def without_newer_key(plan: Plan, stored: Definition, key: str) -> Plan:
    """Drop ``key`` from the planned target if the stored study was begun before it existed.

    The key switches on a newer reading of the set-up, under which new runs would not compare with old ones.
    """
    if key in stored.target["program"] or key not in plan.definition.target["program"]:
        return plan
    program = {name: value for name, value in plan.definition.target["program"].items() if name != key}
    kind = copy.copy(plan.kind)  # it may hold a function that only this process has
    assert isinstance(kind, UsersKind)
    kind.description, kind.program = {**plan.definition.target, "program": program}, program
    return replace(
        plan, kind=kind, definition=plan.definition.model_copy(update={"target": kind.description})
    )
