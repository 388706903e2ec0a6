"""Tune ``RaceConstants`` with the tuner: ``python -m benchmarks.tuners.replay.self_tuning OUT TABLES``.

A run is a whole study of budget 300 on a development scenario. Repeating the command resumes it.
"""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import tuner
from benchmarks.tuners.python_tuners import racing
from benchmarks.tuners.replay.catalogue import DEVELOPMENT, load
from benchmarks.tuners.scenario import Meter
from tuner.racing.constants import DEFAULTS

RANGES: dict[str, tuple[float, float]] = {
    "opening_scale": (0.5, 4),
    "opening_breadth": (1, 6),
    "challenger_share": (0.3, 0.9),
    "final_share": (0.06, 0.3),
    "pair_scale": (1.5, 4),
    "optimism": (0.5, 3),
    "exploration_scale": (0.6, 2.2),
    "cooling_share": (0.2, 0.9),
    "reset_share": (0.03, 0.5),
    "knee": (1.5, 10),
    "lengthscale_prior": (1, 10),
    "nugget": (0.002, 0.06),
    "prior_spread": (0.9, 2.4),
    "slack": (1.2, 4),
}
"""The constants that decide what the search finds. The others guard the winner, or trade against time."""
SPACE = [tuner.Real(name, *ends, log=True, default=getattr(DEFAULTS, name)) for name, ends in RANGES.items()]


loaded = cache(load)


def cost(params: dict[str, Any], instance: list[str], seed: int) -> float:
    """Return the winner's regret as a share of the start's, at most 1, so that scenarios weigh alike."""
    replayed = loaded(instance[0], Path(instance[1]))
    winner = racing(Meter(replayed.scenario, 300), 2000 + seed, constants=replace(DEFAULTS, **params))
    found, start = map(replayed.true_cost, (winner, replayed.scenario.space.default()))
    return min((found - replayed.best_cost) / (start - replayed.best_cost), 1)


if __name__ == "__main__":
    instances = [[name, sys.argv[2]] for name in DEVELOPMENT]
    print(
        tuner.tune(
            cost, space=SPACE, instances=instances, held_out=0, runs=5000, jobs=1, out=sys.argv[1]
        ).best
    )
