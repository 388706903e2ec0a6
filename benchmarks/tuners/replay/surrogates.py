"""The real solvers, replayed from their recordings by a quantile regression forest.

A run is one recorded run, drawn from the leaf that the configuration and the instance reach in a random tree,
and rescaled to that instance. So noise and timeouts are those that were recorded nearby
(Eggensperger et al., Efficient benchmarking of algorithm configurators via model-based surrogates, 2018).
"""

import random
from dataclasses import replace

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from benchmarks.tuners.catalogue import load
from benchmarks.tuners.replay.recording import INSTANCES, RUNS_EACH, Recording, points_of
from benchmarks.tuners.replay.replayed import Replayed
from benchmarks.tuners.scenario import PENALTY, TRAIN
from tuner.core.target import Params
from tuner.racing.encoding import Encoding

TREES = 30
LEAF_RUNS = 6
SEARCH_STEPS = 600


class SolverSurrogate:
    def __init__(self, name: str) -> None:
        self.real, recording = load(name), Recording.read(name)
        self._encoding = encoding = Encoding(self.real.space)
        self._recorded = [encoding.decode(point) for point in points_of(recording.codes, encoding)]
        instances, results = recording.instances.ravel(), recording.results.ravel().astype(float)
        logs = np.log(np.maximum(results, 1))
        self._hardness = np.bincount(instances, logs) / np.bincount(instances)
        residuals = logs - self._hardness[instances]
        self._relative = np.where(results >= self.real.cutoff, np.inf, np.exp(residuals))
        features = encoding.features(np.array([encoding.encode(params) for params in self._recorded]))
        rows = np.column_stack([np.repeat(features, RUNS_EACH, axis=0), self._hardness[instances]])
        forest = RandomForestRegressor(TREES, min_samples_leaf=LEAF_RUNS, max_features=0.5, random_state=0)
        self._trees = [estimator.tree_ for estimator in forest.fit(rows, residuals).estimators_]
        leaves = forest.apply(rows).T
        self._runs_by_leaf = np.argsort(leaves, axis=1, kind="stable")
        self._leaf_starts = [np.append(0, np.cumsum(np.bincount(row))) for row in leaves]
        self._promising = np.argsort(forest.predict(rows).reshape(-1, RUNS_EACH).mean(axis=1))[:100]

    def solve(self, params: Params, instance: int, seed: int, limit: float) -> float:
        rng = random.Random(f"{sorted(params.items())} {instance} {seed}")
        tree = rng.randrange(TREES)
        (leaf,) = self._trees[tree].apply(self._rows(params, np.array([instance])))
        run = self._runs_by_leaf[tree, rng.randrange(*self._leaf_starts[tree][leaf : leaf + 2])]
        return float(self._relative[run] * np.exp(self._hardness[instance]))

    def held_out_cost(self, params: Params) -> float:
        """Return the exact expectation of the penalised cost on the held-out instances."""
        instances, cutoff = np.arange(len(TRAIN), len(INSTANCES)), self.real.cutoff
        rows, total = self._rows(params, instances), 0.0
        for tree, runs, starts in zip(self._trees, self._runs_by_leaf, self._leaf_starts, strict=True):
            leaves = tree.apply(rows)
            sizes = starts[leaves + 1] - starts[leaves]
            members = runs[np.repeat(starts[leaves + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())]
            costs = self._relative[members] * np.repeat(np.exp(self._hardness[instances]), sizes)
            total += np.where(costs >= cutoff, PENALTY * cutoff, costs) @ np.repeat(1 / sizes, sizes)
        return total / TREES / len(instances)

    def best_cost(self) -> float:
        """Return the least held-out cost that a local search from the best recorded configurations finds."""
        encoding, rng = self._encoding, np.random.default_rng(0)
        best = min((self._recorded[row] for row in self._promising), key=self.held_out_cost)
        least = self.held_out_cost(best)
        for _ in range(SEARCH_STEPS):
            point = encoding.encode(best)
            redrawn = np.isnan(point) | (rng.random(len(point)) < 2 / len(point))
            neighbour = encoding.decode(np.where(redrawn, encoding.random_point(rng), point))
            if (cost := self.held_out_cost(neighbour)) < least:
                best, least = neighbour, cost
        return least

    def _rows(self, params: Params, instances: np.ndarray) -> np.ndarray:
        features = self._encoding.features(self._encoding.encode(params)[None]).repeat(len(instances), axis=0)
        return np.column_stack([features, self._hardness[instances]]).astype(np.float32)


def surrogate(name: str) -> Replayed:
    model = SolverSurrogate(name)
    return Replayed(replace(model.real, solve=model.solve), model.held_out_cost, model.best_cost())
