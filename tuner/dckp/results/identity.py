"""What identifies a configuration in a results file, the same in every release."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any

from heuristics import configuration

_ADDED_LATER = (
    "anneal.conflict_bonus",
    "tabu.conflict_bonus",
    "scip.presolving",
    "scip.cuts",
    "scip.heuristics",
    "scip.branching",
    "scip.restarts",
    "scip.fixing",
    "scip.count_row",
    "lns.effort",
    "relax_fix.effort",
    "relax_fix_knapsack.effort",
)
"""Parameters that stages gained after their first release. At its default, each changes nothing."""


def configuration_text(params: Mapping[str, Any]) -> str:
    """A completed configuration as JSON, without what an earlier release would not have written."""
    unwritten = _defaults_added_later()
    written = {name: value for name, value in params.items() if (name, value) not in unwritten}
    return json.dumps(written, sort_keys=True)


@cache
def _defaults_added_later() -> list[tuple[str, Any]]:
    return [
        (parameter.name, parameter.default)
        for parameter in configuration.declarations()
        if parameter.name in _ADDED_LATER
    ]
