"""Other people's tables of real runs, replayed as deterministic targets. docs/racing.md names the sources."""

from pathlib import Path

import numpy as np

from benchmarks.tuners.replay.replayed import Replayed
from benchmarks.tuners.scenario import PENALTY, Scenario
from tuner.core.target import Params
from tuner.space import Categorical, Space

MILLISECONDS = 1000
"""Times are replayed in milliseconds, since irace rounds its caps up to whole units."""


def cma_es(folder: Path, parity: int) -> Replayed:
    """Replay all variants of a modular CMA-ES on the odd (1) or even (0) BBOB functions."""
    with np.load(folder / "cma_es.npz") as table:
        costs = table["cost"][:, table["function"] % 2 == parity].astype(float)
        grid, names = table["configurations"], [name.replace("-", "_") for name in table["parameter_names"]]
    rows = {tuple(values): row for row, values in enumerate(grid.tolist())}
    space = Space(
        [
            Categorical(name, range(top + 1), default=0)
            for name, top in zip(names, grid.max(0).tolist(), strict=True)
        ]
    )

    def costs_of(params: Params) -> np.ndarray:
        return costs[rows[tuple(params[name] for name in names)]]

    def solve(params: Params, instance: int, seed: int, limit: float) -> float:
        return float(costs_of(params)[instance])

    scenario = Scenario(space, solve, instances=costs.shape[1], deterministic=True)
    return Replayed(scenario, lambda params: costs_of(params).mean(), costs.mean(axis=1).min())


def runtimes(folder: Path, name: str) -> Replayed:
    """Replay a choice among 100 configurations. The start is the 26th best, like a fair default."""
    with np.load(folder / f"{name}.npz") as table:
        times, cutoff = MILLISECONDS * table["runtime"].astype(float), MILLISECONDS * float(table["cutoff"])
    means = np.where(times >= cutoff, PENALTY * cutoff, times).mean(axis=1)
    start = int(np.argsort(means, kind="stable")[len(means) // 4])
    space = Space([Categorical("row", range(len(times)), default=start)])

    def solve(params: Params, instance: int, seed: int, limit: float) -> float:
        return float(times[int(params["row"]), instance])

    scenario = Scenario(space, solve, cutoff, instances=times.shape[1], deterministic=True)
    return Replayed(scenario, lambda params: means[int(params["row"])], means.min())
