"""Narrow the space of all pipelines to the parameters of one stage."""

from collections.abc import Mapping, Sequence
from typing import Any

from heuristics import configuration
from heuristics.stage import Stage
from tuner.core.target import Params


def alone(stage: Stage, own: Sequence[Stage]) -> Params:
    """Return the default pipeline of one stage. An improvement runs after the quick default construction."""
    slots = {"construction": stage.name, "improvement1": configuration.NONE}
    if not stage.constructs:
        slots = {"improvement1": stage.name, "improvement2": configuration.NONE}
    return configuration.complete(slots, own)


def fixing_all_but(stage: Stage, own: Sequence[Stage]) -> Mapping[str, Any]:
    """Return the entries of a ``space`` table that leave only the stage's own parameters to be searched."""
    return {name: value for name, value in alone(stage, own).items() if not name.startswith(f"{stage.name}.")}
