"""The step of planning that all kinds of target share."""

from typing import Any

from tuner.core.target import Limit
from tuner.space import Space
from tuner.study.definition import Definition
from tuner.study.objective import Objective
from tuner.study.settings import SettingError, Settings
from tuner.study.starts import warn_of_starts_tuned_on


def define(settings: Settings, objective: Objective, *, space: Space, **parts: Any) -> Definition:
    """``parts`` are the fields that the kind decides; the others come from ``settings``."""
    limit = parts.get("limit", Limit())
    objective.check(space, limit)
    parts |= objective.definition_fields(settings, limit)
    if settings.solver_work and not (limit.work and "penalty" in parts):
        raise SettingError("solver_work", "needs a time objective and a work_limit.")
    trained_on = {member.key for member in parts["train"]}
    for member in parts["held_out"]:
        if member.key in trained_on:
            raise SettingError("held_out", f"{member.name} has the same content as a training instance.")
    warn_of_starts_tuned_on(parts["held_out"], settings)
    return Definition(
        objective=objective.name,
        time_parameter=objective.time_parameter,
        budget=settings.budget(),
        sampler=settings.sampler_name(),
        patience=settings.patience,
        failure_cost=settings.failure_cost,
        seed=settings.seed,
        deterministic=settings.deterministic,
        reproducible=settings.is_reproducible(),
        space=space.to_json(),
        **parts,
    )
