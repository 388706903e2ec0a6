"""The space of pipelines, derived from the heuristics' own declarations."""

from collections.abc import Iterable
from dataclasses import replace

from heuristics import configuration
from heuristics.stage import Stage
from tuner.space import Parameter, Space, parameter_from_table


def pipeline_space(stages: Iterable[Stage] = ()) -> Space:
    tables = configuration.declarations(stages)
    return Space([parameter_from_table(table["name"], table) for table in tables], configuration.FORBIDDEN)


def narrows(stored: Space, wanted: Space) -> bool:
    """Whether ``stored`` is ``wanted`` as an earlier release declared it.

    Conditions and help are the heuristics' own, and a release may word them otherwise.
    """

    def domains(space: Space) -> list[Parameter]:
        return [replace(parameter, when=None, help="") for parameter in space.declared]

    return stored.forbidden == wanted.forbidden and domains(stored) == domains(wanted)
