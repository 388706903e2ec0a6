"""Tune ``RaceConstants`` with the tuner: ``python -m benchmarks.tuners.self_tuning FOLDER [RUNS]``.

A run is a whole study of budget 300 on a development scenario. Repeating the command resumes it.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import tuner
from benchmarks.tuners.catalogue import DEVELOPMENT, load
from benchmarks.tuners.python_tuners import racing
from benchmarks.tuners.results import run_study, standardised
from tuner.racing.constants import DEFAULTS

RANGES: dict[str, tuple[float, float]] = {
    "opening_share": (0.03, 0.25),
    "opening_breadth": (1, 6),
    "challenger_share": (0.3, 0.9),
    "final_share": (0.06, 0.3),
    "runs_per_pair": (6, 60),
    "boldness": (0.6, 2.2),
    "cooling_share": (0.2, 0.9),
    "breadth": (0.5, 2),
    "reset_share": (0.03, 0.5),
    "knee": (1.5, 10),
    "roughness": (1, 10),
    "nugget": (0.002, 0.06),
    "prior_spread": (0.9, 2.4),
    "slack": (1.2, 4),
}
"""The constants that decide what the search finds. The others guard the winner, or trade against time."""
SPACE = [tuner.Real(name, *ends, log=True, default=getattr(DEFAULTS, name)) for name, ends in RANGES.items()]


def cost(params: dict[str, Any], scenario: str, seed: int) -> float:
    race = partial(racing, constants=replace(DEFAULTS, **params))
    return standardised(scenario, run_study(load(scenario), race, 300, 2000 + seed % 5000)["cost"])


if __name__ == "__main__":
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else 400
    study = tuner.tune(
        cost, space=SPACE, instances=list(DEVELOPMENT), held_out=0, runs=runs, jobs=1, out=sys.argv[1]
    )
    print(study.best)
