"""The step of planning that all kinds of target share."""

from dataclasses import replace
from typing import Any

from tuner.core.target import WORK_PARAMETER, Limit
from tuner.space import Space
from tuner.study.declaration import StoredSettings
from tuner.study.definition import Definition
from tuner.study.objective import Objective
from tuner.study.settings import SettingError, Settings
from tuner.study.starts import warn_of_starts_tuned_on
from tuner.study.tuned_limit import limit_parameter, limit_range


def define(settings: Settings, objective: Objective, *, space: Space, **parts: Any) -> Definition:
    """Build a study's definition from its settings and the ``parts`` that its kind of target decides."""
    limit = parts.get("limit", Limit())
    if settings.within is not None and not objective.tunes_limit:
        raise SettingError("within", f"needs the objective 'time', not {objective.name!r}.")
    objective.check(space, limit)
    time_parameter = limit_parameter(space) if objective.tunes_limit else None
    if time_parameter == WORK_PARAMETER:
        limit = replace(limit, work=limit_range(space, WORK_PARAMETER)[1])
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
        time_parameter=time_parameter,
        budget=settings.budget(),
        sampler=settings.sampler_name(),
        reproducible=settings.is_reproducible(),
        space=space.to_json(),
        **{name: getattr(settings, name) for name in StoredSettings.model_fields},
        **parts,
    )
