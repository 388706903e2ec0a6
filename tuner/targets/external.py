"""Runs that the user makes elsewhere, and tells the study of, as a kind of target."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError
from tuner.core.target import Job, Outcome, Target, timed_outcome
from tuner.study.kind import Plan
from tuner.study.objective import COST
from tuner.study.time_objective import RUNTIME
from tuner.targets.function.reply import cost_reply, time_reply
from tuner.targets.kind import UsersKind
from tuner.targets.planning import declared_space, plan_users_study
from tuner.targets.settings import OwnSettings

EXTERNAL = "ask and tell"
"""The ``target`` of such a study."""


class ExternalKind(UsersKind):
    """The kind of a study of ``create_study``. It makes no runs itself, and ``TakesResults`` instead."""

    settings = OwnSettings
    objectives = COST, RUNTIME

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> bool:
        return isinstance(values.get("target"), str) and values["target"] == EXTERNAL

    @classmethod
    def plan(cls, settings: OwnSettings, base: Path) -> Plan:
        kind = cls({"kind": "external", "base": "", "program": settings.direction()})
        # Nothing could be validated here, so no instance is set aside.
        # Capping is off unless asked for, since the user's loop must then obey each run's own limit.
        settings = settings.model_copy(update={"held_out": 0, "capping": bool(settings.capping)})
        return plan_users_study(kind, settings, base, declared_space(settings), None)

    def target(self) -> Target:
        raise InputError(
            "This study's runs are made elsewhere, with ask() and tell(), so it can make none itself. "
            "To extend it, repeat the call of tuner.create_study with more runs."
        )

    def outcome(self, job: Job, result: Any, seconds: float | None, error: str) -> Outcome:
        """Read what the user passed to ``Study.tell``. ``result`` is what a function would return."""
        limit = job.limit
        if seconds is not None and not (isinstance(seconds, int | float) and 0 <= seconds < math.inf):
            raise InputError(f"seconds must be a number from 0 up, not {seconds!r}.")
        if error:
            return Outcome(None, seconds or 0.0, str(error))
        cost: Any
        if limit.clock:
            reply = time_reply(result, counts_work=limit.work is not None)
            time = seconds if reply.time is None else reply.time
            cost = job.capped_limit.cutoff if reply.solved is False else time
        else:
            reply = cost_reply(result, self.maximizes)
            cost = reply.cost
        outcome = Outcome(None, seconds or 0.0, details=reply.details)
        if isinstance(cost, str | bool) or not hasattr(cost, "__float__"):
            raise InputError(f"The result must be a number, not {cost!r:.60}. For a failed run, give error=.")
        cost = float(cost)
        if cost == math.inf:
            return replace(outcome, error="the target rejected the configuration", rejected=True)
        if limit.clock and cost < 0:
            raise InputError(f"A time cannot be {cost}.")
        if not math.isfinite(cost):
            return replace(outcome, error=f"the cost is {'NaN' if math.isnan(cost) else cost}")
        seconds = cost if limit.clock and limit.seconds else outcome.seconds
        if job.cap is not None and cost >= job.cap and not reply.solved:
            return replace(timed_outcome(job, cost, seconds, solved=False), details=reply.details)
        return replace(outcome, cost=cost, seconds=seconds)
