"""Record runs of real solvers: ``python -m benchmarks.tuners.replay.recording SCENARIO...``. It resumes.

A surrogate must be right where tuners go, so two thirds of the configurations lie around good ones
(Eggensperger et al., Efficient benchmarking of algorithm configurators via model-based surrogates, 2018).
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.tuners.catalogue import load
from benchmarks.tuners.results import PEERS
from benchmarks.tuners.scenario import HELD_OUT, TRAIN, Scenario
from tuner.racing.encoding import Encoding

FOLDER = Path(__file__).with_name("recordings")
INSTANCES = [*TRAIN, *HELD_OUT]
CONFIGURATIONS = 5000
RUNS_EACH = 4
LEVELS = 50
"""An ordered parameter is recorded at this many steps of its range, so that a coordinate takes one byte."""
DEFAULT_CODE = 255
SAVE_EVERY = 100


@dataclass
class Recording:
    """A row for each configuration: its codes, the positions of its runs in ``INSTANCES``, their results."""

    codes: np.ndarray
    instances: np.ndarray
    results: np.ndarray

    @classmethod
    def read(cls, name: str) -> "Recording":
        with np.load(FOLDER / f"{name}.npz") as arrays:
            return cls(arrays["codes"], arrays["instances"], arrays["results"])


def points_of(codes: np.ndarray, encoding: Encoding) -> np.ndarray:
    """Return the coordinates that recorded codes stand for."""
    points = np.where(encoding.choices > 0, codes, codes / LEVELS)
    return np.where(codes == DEFAULT_CODE, encoding.defaults, points)


def _codes_of(point: np.ndarray, encoding: Encoding) -> np.ndarray:
    point = np.nan_to_num(np.where(np.isnan(point), encoding.defaults, point))
    codes = np.where(encoding.choices > 0, point, np.round(point * LEVELS))
    return np.where(point == encoding.defaults, DEFAULT_CODE, codes).astype(np.uint8)


def _good_points(name: str, scenario: Scenario, encoding: Encoding) -> list[np.ndarray]:
    """Return the winners of the stored studies on the real solver."""
    names = [parameter.name for parameter in scenario.space.declared]
    rows = map(json.loads, PEERS.read_text().splitlines())
    winners = [dict(zip(names, row["values"], strict=True)) for row in rows if row["scenario"] == name]
    return [encoding.encode(scenario.space.complete(params)) for params in winners]


def _next_point(row: int, good: list[np.ndarray], encoding: Encoding) -> np.ndarray:
    """Return a random point, a variation of the default, or a variation of a cross of two good points."""
    rng = np.random.default_rng(row)
    random, size = encoding.random_point(rng), len(encoding.columns)
    if row % 6 == 0:
        return random
    if row % 6 == 1:
        centre = encoding.encode(encoding.space.default())
    else:
        first, second = rng.integers(len(good), size=2)
        centre = np.where(rng.random(size) < rng.random() / 2, good[first], good[second])
    return np.where(rng.random(size) < rng.random() * 0.3, random, centre)


def record(name: str) -> None:
    """Extend a scenario's recording to its full size."""
    scenario, path = load(name), FOLDER / f"{name}.npz"
    encoding = Encoding(scenario.space)
    good = _good_points(name, scenario, encoding)
    stored = Recording.read(name) if path.exists() else None
    rows = list(zip(stored.codes, stored.instances, stored.results, strict=True)) if stored else []
    for row in range(len(rows), CONFIGURATIONS):
        codes = _codes_of(_next_point(row, good, encoding), encoding)
        params = encoding.decode(points_of(codes, encoding))
        instances = np.random.default_rng([1, row]).choice(len(INSTANCES), RUNS_EACH, replace=False)
        results = [
            scenario.solve(params, INSTANCES[instance], 1 + RUNS_EACH * row + run, scenario.cutoff)
            for run, instance in enumerate(instances.tolist())
        ]
        rows.append((codes, instances.astype(np.uint8), np.minimum(results, scenario.cutoff).astype("f4")))
        if len(rows) % SAVE_EVERY == 0:
            partial = path.with_suffix(".partial.npz")
            arrays = map(np.array, zip(*rows, strict=True))
            np.savez_compressed(partial, **dict(zip(("codes", "instances", "results"), arrays, strict=True)))
            partial.replace(path)


if __name__ == "__main__":
    for scenario_name in sys.argv[1:]:
        record(scenario_name)
