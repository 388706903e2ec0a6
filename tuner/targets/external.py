"""Runs that the user makes elsewhere, and tells the study of, as a kind of target."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError
from tuner.core.target import Limit, Outcome, Target
from tuner.study.kind import Plan
from tuner.study.objective import COST
from tuner.study.time_objective import RUNTIME
from tuner.targets.function.reply import cost_reply, time_reply
from tuner.targets.kind import OwnSettings, UsersKind
from tuner.targets.planning import declared_space, plan_users_study

EXTERNAL = "ask and tell"
"""The ``target`` of such a study."""


class ExternalKind(UsersKind):
    settings = OwnSettings
    objectives = COST, RUNTIME

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        return isinstance(values.get("target"), str) and values["target"] == EXTERNAL

    @classmethod
    def plan(cls, settings: OwnSettings, base: Path) -> Plan:
        kind = cls({"kind": "external", "base": "", "program": settings.direction()})
        # Nothing could be validated here, so no instance is set aside.
        settings = settings.model_copy(
            update={"held_out": 0, "capping": False if settings.objective == RUNTIME.name else None}
        )
        return plan_users_study(kind, settings, base, declared_space(settings), None)

    def target(self) -> Target:
        raise InputError(
            "This study's runs are made elsewhere, with ask() and tell(), so it can make none itself. "
            "To extend it, repeat the call of tuner.create_study with more runs."
        )

    def outcome(self, result: Any, seconds: float | None, error: str, limit: Limit) -> Outcome:
        """``result`` is what a function would return."""
        if seconds is not None and not (isinstance(seconds, int | float) and 0 <= seconds < math.inf):
            raise InputError(f"seconds must be a number from 0 up, not {seconds!r}.")
        if error:
            return Outcome(None, seconds or 0.0, str(error))
        cost: Any
        if limit.clock:
            reply = time_reply(result, counts_work=limit.work is not None)
            cost = limit.cutoff if reply.solved is False else seconds if reply.time is None else reply.time
        else:
            reply = cost_reply(result, self.maximizes)
            cost = reply.cost
        details = {"metrics": reply.metrics} if reply.metrics else {}
        outcome = Outcome(None, seconds or 0.0, details=details)
        if isinstance(cost, str | bool) or not hasattr(cost, "__float__"):
            raise InputError(f"The result must be a number, not {cost!r:.60}. For a failed run, give error=.")
        cost = float(cost)
        if cost == math.inf:
            return replace(outcome, error="the target rejected the configuration", rejected=True)
        if limit.clock and cost < 0:
            raise InputError(f"A time cannot be {cost}.")
        if not math.isfinite(cost):
            return replace(outcome, error=f"the cost is {'NaN' if math.isnan(cost) else cost}")
        return replace(outcome, cost=cost, seconds=cost if limit.clock and limit.seconds else outcome.seconds)
