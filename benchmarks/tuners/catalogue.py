"""The scenarios by name. Each solver is imported only when one of its scenarios is run."""

from pkgutil import resolve_name

from benchmarks.tuners.scenario import Scenario

DEVELOPMENT = {
    "cadical-colouring": "cadical:COLOURING",
    "scip-knapsack": "scip:SCENARIO",
    "pyvrp-windows": "pyvrp:SCENARIO",
    "minisat-factoring": "minisat:SCENARIO",
    "cpsat-proof": "cpsat:PROOF",
    "cpsat-makespan": "cpsat:MAKESPAN",
}
TEST = {
    "highs-assignment": "highs:SCENARIO",
    "cadical-parity": "cadical:PARITY",
    "cpsat-tardiness": "cpsat:TARDINESS",
}
"""No choice in the racer may rest on its results on these."""
SCENARIOS = DEVELOPMENT | TEST


def load(name: str) -> Scenario:
    return resolve_name(f"benchmarks.tuners.solvers.{SCENARIOS[name]}")
