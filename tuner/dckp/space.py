"""Build the search space of the knapsack heuristics from the parameters that their stages declare."""

from collections.abc import Iterable, Mapping
from typing import Any

from heuristics import configuration, registry
from heuristics.stage import Stage
from tuner.core.errors import InputError
from tuner.space import Numeric, Space
from tuner.space.tables import restrict_parameter


def pipeline_space(stages: Iterable[Stage] = ()) -> Space:
    """Return the space of all pipelines of the built-in stages and the user's ``stages``."""
    return Space(configuration.declarations(stages), configuration.FORBIDDEN)


def with_entry(space: Space, name: str, entry: Any, stages: Iterable[Stage] = ()) -> Space:
    """Apply one entry of a study file's ``[space]``: restrict a parameter, or add a native SCIP parameter."""
    native = None if name in space else configuration.native_declaration(name, registry.stages(stages))
    if native is None:
        return space.restrict({name: entry})
    if isinstance(entry, Mapping):
        # SCIP defines the parameter's type, so ignore a stated type and keep the values or the range.
        entry = entry.get("values", {key: value for key, value in entry.items() if key != "type"})
    if isinstance(entry, Mapping) and isinstance(native, Numeric) and not {"low", "high"} <= entry.keys():
        raise InputError("give both low and high, since SCIP's own range is too wide to search.")
    added = restrict_parameter(native, entry)
    return Space([*space.declared, added], space.forbidden)
