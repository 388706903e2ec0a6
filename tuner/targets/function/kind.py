"""A Python function as a kind of target."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Limit
from tuner.execution.importing import load_object, reference_of
from tuner.execution.jobs import run_timeout
from tuner.study.definition import Definition
from tuner.study.fingerprints.digests import Fingerprint
from tuner.study.fingerprints.objects import of_callable
from tuner.study.kind import Plan, StoredPayloads
from tuner.study.settings import SettingError
from tuner.study.time_objective import RUNTIME
from tuner.targets.function.target import FunctionTarget
from tuner.targets.kind import UsersKind
from tuner.targets.older_studies import without_newer_key
from tuner.targets.planning import declared_space, plan_users_study
from tuner.targets.settings import OwnSettings


class FunctionKind(UsersKind):
    settings = OwnSettings
    neutral_keys = UsersKind.neutral_keys | {"in_script"}
    fingerprinted_keys = frozenset({"function", "name"})

    def __init__(self, description: Mapping[str, Any], function: Callable[..., Any] | None = None) -> None:
        super().__init__(description)
        self._function = function

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        given = values.get("target")
        return callable(given) or (isinstance(given, Mapping) and "function" in given)

    @classmethod
    def plan(cls, settings: OwnSettings, base: Path) -> Plan:
        given = settings.target
        if callable(given):
            reference, function, folder = reference_of(given), given, ""
        elif given.keys() <= {"function", "maximize"} and isinstance(reference := given["function"], str):
            function, folder = load_object(reference, base), str(base.absolute())
        else:
            raise SettingError("target", 'write either function = "file.py:name" alone, or a command.')
        program: dict[str, Any] = {
            "function": reference,
            "name": getattr(function, "__name__", type(function).__name__),
            "by_name": True,
            **settings.direction(False if callable(given) else given.get("maximize", False)),
        }
        if _in_running_script(program["name"]) is function:
            program["in_script"] = True
        kind = cls({"kind": "function", "base": folder, "program": program}, function)
        if settings.objective != RUNTIME.name:
            for name in "time_limit", "work_limit":
                if not kind.target().takes(name):
                    settings.refuse({name}, f"for a function that has no argument {name}; `timeout` ends one")
        limit = Limit(settings.time_limit, settings.work_limit)
        if settings.instances is not None and not kind.target().arguments(limit).receive("instance"):
            raise SettingError("instances", "the function has no argument for them. Add one named instance.")
        timeout = run_timeout(Limit(settings.time_limit))
        return plan_users_study(kind, settings, base, declared_space(settings), timeout)

    def continuing(self, plan: Plan, stored: Definition, read: StoredPayloads) -> Plan:
        if "by_name" not in stored.target["program"] and self.target().arguments(stored.limit).are_reordered:
            notice(
                "Warning: this study was begun when a function got (params, instance, seed) by position, and "
                "goes on so, although your arguments are named otherwise. Start anew in another directory."
            )
        return super().continuing(without_newer_key(plan, stored, "by_name"), stored, read)

    def check_time_limit(self, definition: Definition) -> None:
        if definition.limit.seconds is None:
            super().check_time_limit(definition)

    def target(self) -> FunctionTarget:
        return FunctionTarget(self._load(), self.maximizes, self.program.get("by_name", False))

    def fingerprint(self) -> Fingerprint:
        return of_callable(self._load(), "the function")

    def _load(self) -> Callable[..., Any]:
        if self._function is not None:
            return self._function
        if self.program["function"] is not None:
            return load_object(self.program["function"], Path(self.base or "."))
        if self.program.get("in_script") and (found := _in_running_script(self.program["name"])):
            return found
        raise InputError(
            f"The study's target, {self.program['name']}, was defined in a script or notebook, so only "
            "that can run it: repeat the call of tuner.tune there, and use the study that it returns."
        )


def _in_running_script(name: str) -> Callable[..., Any] | None:
    found = getattr(sys.modules.get("__main__"), name, None)
    return found if callable(found) else None
