"""The results of replayed studies: a CSV file for each tuner, with a line for each study."""

import csv
from collections import defaultdict
from pathlib import Path

STORED = Path(__file__).with_name("results")
"""The published results. Each study is made once."""

Costs = dict[tuple[str, int], dict[int, float]]
"""By (scenario, budget), then by seed: the true cost of a study's winner."""


def read_costs(folder: Path, tuner: str) -> Costs:
    costs: Costs = defaultdict(dict)
    if (path := folder / f"{tuner}.csv").exists():
        for scenario, budget, seed, cost in csv.reader(path.read_text().splitlines()):
            costs[scenario, int(budget)][int(seed)] = float(cost)
    return costs


def add_cost(folder: Path, tuner: str, scenario: str, budget: int, seed: int, cost: float) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{tuner}.csv").open("a") as file:
        print(f"{scenario},{budget},{seed},{cost:.6g}", file=file)
