"""The replayed scenarios by name. The split was fixed before any tuner ran on them.

No choice in the racer may rest on its results on the test scenarios.
"""

from pathlib import Path

from benchmarks.tuners import catalogue as solvers
from benchmarks.tuners.replay import simulations, tables
from benchmarks.tuners.replay.replayed import Replayed

SIMULATIONS = {
    "unequal": simulations.unequal_instances,
    "ruined": simulations.ruined_instances,
    "disasters": simulations.rare_disasters,
    "idle": simulations.idle_parameters,
    "hidden": simulations.hidden_choice,
    "default": simulations.good_default,
}
DEVELOPMENT = [
    "cma-1",
    "cplex_rcw2",
    "kissat_swgcp",
    *(f"{kind}-1" for kind in SIMULATIONS),
    *solvers.DEVELOPMENT,
]
TEST = ["cma-2", "cplex_cls", "kissat_circuitfuzz", *(f"{kind}-2" for kind in SIMULATIONS), *solvers.TEST]


def load(name: str, folder: Path | None) -> Replayed:
    """Build a scenario. Those that replay published tables find them in ``folder``."""
    if name in solvers.SCENARIOS:
        from benchmarks.tuners.replay.surrogates import surrogate  # only these need scikit-learn

        return surrogate(name)
    kind, _, variant = name.partition("-")
    if kind in SIMULATIONS:
        return SIMULATIONS[kind](int(variant))
    if folder is None:
        raise SystemExit(f"The scenario {name} replays a published table. Give its folder with --tables.")
    return tables.cma_es(folder, int(variant) % 2) if kind == "cma" else tables.runtimes(folder, name)
