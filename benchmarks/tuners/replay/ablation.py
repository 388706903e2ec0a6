"""Measure what each optional mechanism is worth: ``python -m benchmarks.tuners.replay.ablation``. It resumes.

Each study of budget 300 switches off a random quarter of the mechanisms, so that every study tells of all of
them. Their effects on the log regret are fitted by least squares, with a constant for each scenario.
"""

import argparse
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.tuners.python_tuners import racing
from benchmarks.tuners.replay.catalogue import DEVELOPMENT, load
from benchmarks.tuners.replay.store import STORED, add_cost, read_costs
from benchmarks.tuners.scenario import Meter
from benchmarks.tuners.summary import markdown_table
from tuner.racing.constants import RaceConstants

BUDGET = 300
SWITCHES: dict[str, dict[str, Any]] = {
    "The test against the start": {"significance": 0.5},
    "Coverage of the heavy pairs": {"coverage": 0.25},
    "The model of disasters": {"hazard_runs": 0},
    "Searches held to a choice": {"branch_share": 0},
    "Simplification": {"effect_threshold": 0},
    "The penalty for changes": {"change_penalty": 0},
    "Moves back to defaults": {"reset_share": 0},
    "The plateau rule": {"plateau_share": 0},
    "The handicap for few runs": {"caution": 0},
    "Random draws in the search": {"exploration_scale": 0},
}


def switched_off(scenario: str, seed: int) -> np.ndarray:
    return np.random.default_rng([seed, *scenario.encode()]).random(len(SWITCHES)) < 0.25


def effects(folder: Path) -> str:
    """Tabulate the factor by which the regret changes without each mechanism, with its 95% interval."""
    studies, best = read_costs(folder, "ablation"), read_costs(STORED, "best") | read_costs(folder, "best")
    design, logs = [], []
    for key, costs in studies.items():
        for seed, cost in costs.items():
            design.append([*switched_off(key[0], seed), *(key == other for other in studies)])
            logs.append(
                np.log(max(cost / best[key[0], 0][0] - 1, 0) + 0.02)
            )  # 2% keeps a perfect study finite
    matrix = np.array(design, dtype=float)
    fitted = np.linalg.lstsq(matrix, logs)[0]
    variance = np.sum((logs - matrix @ fitted) ** 2) / (len(logs) - len(fitted))
    margins = 1.96 * np.sqrt(variance * np.linalg.pinv(matrix.T @ matrix).diagonal())
    rows = [
        [name, "{:.2f} ({:.2f} to {:.2f})".format(*np.exp([effect, effect - margin, effect + margin]))]
        for name, effect, margin in zip(SWITCHES, fitted, margins, strict=False)
    ]
    return markdown_table([f"Without ({len(logs)} studies)", "Regret"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=Path, help="the folder of the published tables of runs")
    parser.add_argument("--results", type=Path, default=STORED, help="the folder for the results")
    parser.add_argument("--scenarios", nargs="+", choices=DEVELOPMENT, default=DEVELOPMENT)
    parser.add_argument("--seeds", type=int, default=200)
    options = parser.parse_args()
    done, loaded = read_costs(options.results, "ablation"), cache(partial(load, folder=options.tables))
    for seed in range(1, options.seeds + 1):
        for name in (name for name in options.scenarios if seed not in done[name, BUDGET]):
            chosen = [
                change for change, off in zip(SWITCHES.values(), switched_off(name, seed), strict=True) if off
            ]
            constants = RaceConstants(**{key: value for change in chosen for key, value in change.items()})
            winner = racing(Meter(loaded(name).scenario, BUDGET), seed, constants=constants)
            add_cost(options.results, "ablation", name, BUDGET, seed, loaded(name).true_cost(winner))
    print(effects(options.results))


if __name__ == "__main__":
    main()
