"""What each of the racer's mechanisms is worth: ``python -m benchmarks.tuners.ablation results.jsonl``.

A two-level factorial design on the development scenarios. Each study makes a random third of the changes
below, so every study informs every effect. Repeating the command resumes it.
"""

import argparse
import random
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.tuners.catalogue import DEVELOPMENT, load
from benchmarks.tuners.python_tuners import racing
from benchmarks.tuners.results import Results, Row, run_study, standardised
from tuner.racing.constants import RaceConstants

CHANGES: dict[str, float] = {
    "opening_share": 0,
    "opening_breadth": 100,
    "plateau_share": 0,
    "final_share": 0.02,
    "defended_starts": 0,
    "simplifications": 0,
    "boldness": 0,
    "cooling_share": 0.01,
    "moves": 1,
    "reset_share": 0,
    "knee": 100,
    "prior_spread": 0.05,
    "caution": 0,
    "slack": 100,
    "coverage": 0,
}
"""Each value switches one mechanism off, or nearly."""
BUDGET = 300
FIRST_SEED = 1000
"""Apart from those of the comparison with other tuners."""


def effects(rows: list[Row]) -> list[tuple[str, float, float]]:
    """Each change, with its least-squares effect on the standardised cost and that effect's error."""
    scenarios = sorted({row["scenario"] for row in rows})
    design = np.array(
        [
            [name in row["changes"] for name in CHANGES] + [row["scenario"] == s for s in scenarios]
            for row in rows
        ],
        dtype=float,
    )
    costs = np.array([standardised(row["scenario"], row["cost"]) for row in rows])
    inverse = np.linalg.pinv(design.T @ design)
    fitted = inverse @ design.T @ costs
    variance = ((costs - design @ fitted) ** 2).sum() / (len(rows) - len(fitted))
    return list(zip(CHANGES, fitted, np.sqrt(variance * inverse.diagonal()), strict=False))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuners.ablation", description=__doc__)
    parser.add_argument("results", type=Path, help="the file of finished studies")
    parser.add_argument("--scenarios", nargs="+", choices=DEVELOPMENT, default=list(DEVELOPMENT))
    parser.add_argument("--studies", type=int, default=60, help="for each scenario")
    options = parser.parse_args()
    results = Results(options.results)
    for seed in range(FIRST_SEED, FIRST_SEED + options.studies):
        for name in options.scenarios:
            if not results.find(scenario=name, seed=seed):
                rng = random.Random(f"{name} {seed}")
                changes = {constant: value for constant, value in CHANGES.items() if rng.random() < 1 / 3}
                study = run_study(
                    load(name), partial(racing, constants=RaceConstants(**changes)), BUDGET, seed
                )
                results.add({"scenario": name, "seed": seed, "changes": changes} | study)
    print("| Change | Standardised cost | Standard error |\n| --- | ---: | ---: |")
    for name, effect, error in effects([row for row in results.rows if row["scenario"] in options.scenarios]):
        print(f"| `{name}={CHANGES[name]}` | {effect:+.2f} | {error:.2f} |")


if __name__ == "__main__":
    main()
