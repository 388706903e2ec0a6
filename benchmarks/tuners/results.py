"""Tuning studies and their held-out costs, kept in files so that each is made once."""

import json
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.tuners.scenario import HELD_OUT, Meter, Scenario
from tuner.core.target import Params
from tuner.racing.pairs import SEED_LIMIT

Tuner = Callable[[Meter, int], Params]
Row = dict[str, Any]

CHALLENGERS = 8
PEERS = Path(__file__).with_name("peers.jsonl")
"""The studies of other tuners are kept with the benchmark, so that each runs once."""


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
            print(json.dumps(row, separators=(",", ":")), file=file)


def held_out_cost(scenario: Scenario, params: Params, draw: int, repeats: int = 1) -> float:
    """The mean on the held-out instances. Each ``draw`` has seeds of its own, the same for all tuners."""
    instances = list(HELD_OUT) * repeats
    first_seed = SEED_LIMIT + draw * 10_000
    return fmean(scenario.cost(params, instance, first_seed + run) for run, instance in enumerate(instances))


def run_study(scenario: Scenario, tuner: Tuner, size: int, seed: int) -> Row:
    meter = Meter(scenario, size)
    params = tuner(meter, seed)
    return {
        "cost": round(held_out_cost(scenario, params, seed), 3),
        "runs": meter.runs,
        "spent": round(meter.spent / meter.budget, 3),
        "values": _values(scenario, params),
    }


def best_known(scenario: Scenario, studies: list[Row]) -> Row:
    """Race the best results of all tuners, then measure the winner again, free of the luck that chose it."""
    best = sorted(studies, key=lambda row: row["cost"])[:CHALLENGERS]
    leaders = sorted(
        (params_of(scenario, row) for row in best), key=lambda params: held_out_cost(scenario, params, 10_000)
    )
    winner = min(leaders[:3], key=lambda params: held_out_cost(scenario, params, 10_001, 2))
    return {
        "cost": round(held_out_cost(scenario, winner, 10_002, 6), 3),
        "start": round(held_out_cost(scenario, scenario.space.default(), 10_002, 4), 3),
        "values": _values(scenario, winner),
    }


def params_of(scenario: Scenario, row: Row) -> Params:
    names = [parameter.name for parameter in scenario.space.declared]
    return scenario.space.complete(dict(zip(names, row["values"], strict=True)))


def _values(scenario: Scenario, params: Params) -> list[Any]:
    return [params.get(parameter.name) for parameter in scenario.space.declared]
