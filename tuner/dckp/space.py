"""The space of pipelines, derived from the heuristics' own declarations."""

from collections.abc import Iterable
from dataclasses import replace

from heuristics import configuration
from heuristics.stage import Stage
from tuner.core.target import TIME_PARAMETER
from tuner.space import Categorical, Parameter, Space, parameter_from_table


def pipeline_space(stages: Iterable[Stage] = ()) -> Space:
    tables = configuration.declarations(stages)
    return Space([parameter_from_table(table["name"], table) for table in tables], configuration.FORBIDDEN)


def narrows(stored: Space, wanted: Space) -> bool:
    """Whether ``stored`` is ``wanted`` as an earlier release declared it.

    Conditions, help and built-in rules are the heuristics' own, and a release may word them otherwise.
    A later one may also add parameters, and stages for a slot, which no stored condition then names.
    """
    conditions = " ".join(parameter.when or "" for parameter in stored.declared)

    def is_added(name: str) -> bool:
        return name not in stored and name != TIME_PARAMETER and configuration.NATIVE not in name

    def domain(parameter: Parameter) -> Parameter:
        if parameter.name in configuration.SLOTS and isinstance(parameter, Categorical):
            before = getattr(stored[parameter.name], "values", ())
            known = [
                value
                for value in parameter.values
                if value in (*before, configuration.NONE) or f"{parameter.name} == {value!r}" in conditions
            ]
            parameter = replace(parameter, values=tuple(known)) if parameter.default in known else parameter
        return replace(parameter, when=None, help="")

    def own_part(space: Space) -> tuple[dict[str, Parameter], set[str]]:
        domains = {p.name: domain(p) for p in space.declared if not is_added(p.name)}
        return domains, set(space.forbidden) - set(configuration.FORBIDDEN)

    return own_part(stored) == own_part(wanted)
