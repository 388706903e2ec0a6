"""Identify a configuration in the same way in every release, so that old results files still resume."""

import json
from collections.abc import Mapping
from typing import Any

_ADDED_LATER = {
    "anneal.conflict_bonus": 0.0,
    "tabu.conflict_bonus": 0.0,
    "scip.presolving": "default",
    "scip.cuts": "default",
    "scip.heuristics": "default",
    "scip.branching": "default",
    "scip.restarts": True,
    "scip.fixing": True,
    "scip.count_row": True,
    "lns.effort": "default",
    "relax_fix.effort": "fast",
    "relax_fix_knapsack.effort": "fast",
}
"""Parameters added to a stage after its first release, each with the value that keeps the old behaviour."""


def configuration_text(params: Mapping[str, Any]) -> str:
    """Return a complete configuration as JSON, without newer parameters that keep the old behaviour."""
    written = {name: value for name, value in params.items() if (name, value) not in _ADDED_LATER.items()}
    return json.dumps(written, sort_keys=True)
