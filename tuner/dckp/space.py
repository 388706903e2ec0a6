"""The space of pipelines, derived from the heuristics' own declarations."""

from collections.abc import Iterable

from heuristics import configuration
from heuristics.stage import Stage
from tuner.space import Space, parameter_from_table


def pipeline_space(stages: Iterable[Stage] = ()) -> Space:
    tables = configuration.declarations(stages)
    return Space([parameter_from_table(table["name"], table) for table in tables], configuration.FORBIDDEN)
