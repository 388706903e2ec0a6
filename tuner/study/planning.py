"""The step of planning that all kinds of target share."""

from typing import Any

from tuner.core.target import Limit
from tuner.space import Space
from tuner.study.declaration import StoredSettings
from tuner.study.definition import Definition
from tuner.study.objective import Objective
from tuner.study.settings import SettingError, Settings
from tuner.study.starts import warn_of_starts_tuned_on


def define(settings: Settings, objective: Objective, *, space: Space, **parts: Any) -> Definition:
    """Build a study's definition from its settings and the ``parts`` that its kind of target decides."""
    limit = parts.get("limit", Limit())
    objective.check(space, limit)
    parts |= objective.definition_fields(settings, limit)
    if settings.solver_work and not (limit.work and "penalty" in parts):
        raise SettingError("solver_work", "needs a time objective and a work_limit.")
    if settings.mean == "geometric" and "penalty" not in parts:
        raise SettingError("mean", f"geometric needs a time objective, which {objective.name!r} is not.")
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
        reproducible=settings.is_reproducible(),
        space=space.to_json(),
        **{name: getattr(settings, name) for name in StoredSettings.model_fields},
        **parts,
    )
