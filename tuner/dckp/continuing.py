"""Lets a study of an earlier release resume with the space, objective and starts that it began with.

Only the settings that its user gave are compared. The built-in ones may have changed since.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from heuristics import configuration
from tuner.core.progress import notice
from tuner.dckp.objectives import OBJECTIVES
from tuner.dckp.space import pipeline_space
from tuner.dckp.starts import same_starts
from tuner.space import Choice, Parameter, Space
from tuner.study.definition import Definition, installed_versions
from tuner.study.fingerprints.digests import digest
from tuner.study.kind import Plan


def current_release() -> str:
    """Digest the version and the built-in space, to notice a study that another release began."""
    return digest(installed_versions()["dckp-tuner"], json.dumps(pipeline_space().to_json()))


def as_stored(plan: Plan, stored: Definition) -> Definition:
    """Return the plan's definition, with the stored values wherever the user asked for nothing else."""
    wanted, given = plan.definition, plan.given
    is_earlier = stored.target.get("release") != wanted.target["release"]
    kept: dict[str, Any] = {}
    # Unless it is given, any but the usual objective is the choice of a built-in study.
    if not given.keys() & {"objective", "within"} and wanted.objective not in (
        stored.objective,
        OBJECTIVES[0].name,
    ):
        notice(f"The study keeps its objective, {stored.objective}.")
        kept |= {
            name: getattr(stored, name) for name in ("objective", "time_parameter", "penalty", "capping")
        }
    if is_earlier and not given.keys() & {"time_limit", "work_limit", "memory_limit"}:
        kept |= {"limit": stored.limit, "timeout": stored.timeout}
    if is_earlier:
        kept["space"] = _with_what_was_asked(
            Space.from_json(stored.space), Space.from_json(wanted.space), given
        )
    if same_starts(stored.starts, wanted.starts):
        kept["starts"] = stored.starts
    if any(kept.get(name, getattr(wanted, name)) != getattr(wanted, name) for name in ("space", "limit")):
        notice("The study is of an earlier release, and keeps its space and limit.")
    return wanted.model_copy(
        update=kept | {"target": wanted.target | {"release": stored.target.get("release")}}
    )


def _with_what_was_asked(stored: Space, wanted: Space, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the stored space, changed only where the user now asks for something else."""
    declared = pipeline_space()

    def domain(parameter: Parameter) -> Parameter:
        return replace(parameter, when=None, help="", default=None)

    def agrees(parameter: Parameter) -> bool:
        name = parameter.name
        if name not in stored:
            return name in declared and not _has_entry(given.get("space"), name)
        before = stored[name]
        if name in declared and domain(declared[name]) == domain(parameter):
            return True
        if (
            isinstance(parameter, Choice)
            and isinstance(before, Choice)
            and not _has_entry(given.get("space"), name)
        ):
            return set(before.values) <= set(parameter.values)  # `methods` may have gained stages
        return domain(before) == domain(parameter)

    whens = {parameter.name: parameter.when for parameter in stored.declared}
    asked = {p.name: replace(p, when=whens.get(p.name)) for p in wanted.declared if not agrees(p)}
    parameters = {parameter.name: parameter for parameter in stored.declared} | asked
    rules = [rule for rule in wanted.forbidden if rule not in (*configuration.FORBIDDEN, *stored.forbidden)]
    return Space(parameters.values(), [*stored.forbidden, *rules]).to_json()


def _has_entry(table: Any, name: str) -> bool:
    """Tell whether a table has the dotted name, which TOML may have turned into nested tables."""
    first, _, rest = name.partition(".")
    return isinstance(table, Mapping) and (name in table or _has_entry(table.get(first), rest))
