"""Tuning studies and their held-out costs, kept in a file so that the benchmark can be resumed."""

import json
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.tuners.scenario import Meter, Scenario
from tuner.core.target import Params
from tuner.racing.pairs import SEED_LIMIT

Tuner = Callable[[Meter, int], Params]
Row = dict[str, Any]

REPEATS = 5
"""Seeds per held-out instance for a study's result."""
CHALLENGERS = 12


class Results:
    """A JSON object a line: one for each study, and one for each measurement of a best known cost."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.rows: list[Row] = list(map(json.loads, path.read_text().splitlines())) if path.exists() else []

    def find(self, **key: Any) -> list[Row]:
        return [row for row in self.rows if key.items() <= row.items()]

    def add(self, row: Row) -> None:
        self.rows.append(row)
        with self._path.open("a") as file:
            print(json.dumps(row), file=file)


def held_out_cost(scenario: Scenario, params: Params, draw: int, repeats: int = REPEATS) -> float:
    """The mean on the held-out instances. Each ``draw`` has seeds of its own, the same for all tuners."""
    instances = list(scenario.held_out) * repeats
    first_seed = SEED_LIMIT + draw * 10_000
    return fmean(scenario.cost(params, instance, first_seed + run) for run, instance in enumerate(instances))


def run_study(scenario: Scenario, tuner: Tuner, budget: int, seed: int) -> Row:
    meter = Meter(scenario, budget)
    params = tuner(meter, seed)
    return {"cost": held_out_cost(scenario, params, seed), "runs": meter.runs, "params": params}


def best_known(scenario: Scenario, studies: list[Row]) -> Row:
    """Race the best results of all tuners, then measure the winner again, free of the luck that chose it."""
    leaders = [row["params"] for row in sorted(studies, key=lambda row: row["cost"])[:CHALLENGERS]]
    leaders.sort(key=lambda params: held_out_cost(scenario, params, 10_000, 4 * REPEATS))
    winner = min(leaders[:3], key=lambda params: held_out_cost(scenario, params, 10_001, 8 * REPEATS))
    return {
        "cost": held_out_cost(scenario, winner, 10_002, 20 * REPEATS),
        "start": held_out_cost(scenario, scenario.starts[0], 10_002, 4 * REPEATS),
        "params": winner,
    }
