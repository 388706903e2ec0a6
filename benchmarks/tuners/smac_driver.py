"""Runs SMAC3's algorithm configuration facade, once for each line of input. The protocol is in external.py.

SMAC3 has an interpreter of its own, so nothing of this project is imported here. Times are modelled on a
log scale, as SMAC's papers advise. Its adaptive capping stays off: in version 2.4 it gives the incumbent the
cutoff less the sum of all its runs, which soon is no time at all.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import ConfigSpace as cs  # type: ignore[import-not-found]
import joblib
import numpy as np
from smac import AlgorithmConfigurationFacade, Scenario  # type: ignore[import-not-found]
from smac.model.random_forest.random_forest import EPMRandomForest  # type: ignore[import-not-found]
from smac.runhistory import TrialValue  # type: ignore[import-not-found]
from smac.runhistory.encoder import RunHistoryLogScaledEncoder  # type: ignore[import-not-found]


def parameter_of(table: dict[str, Any]) -> Any:
    default = table.get("default")
    if "values" in table:
        values = [str(value) for value in table["values"]]
        first = values[0] if default is None else str(default)
        return cs.Categorical(table["name"], values, default=first, ordered=table["type"] == "ordinal")
    kind = cs.Integer if table["type"] == "integer" else cs.Float
    return kind(table["name"], (table["low"], table["high"]), default=default, log=table.get("log", False))


def condition_of(tree: list[Any], child: Any, space: Any) -> Any:
    if tree[0] in ("and", "or"):
        join = cs.AndConjunction if tree[0] == "and" else cs.OrConjunction
        return join(*(condition_of(part, child, space) for part in tree[1:]))
    kind = {"in": cs.InCondition, "<": cs.LessThanCondition, ">": cs.GreaterThanCondition}[tree[0]]
    return kind(child, space[tree[1]], tree[2])


def quick_marginals(forest: Any, points: np.ndarray, features: np.ndarray, _log: bool) -> np.ndarray:
    """Each tree's mean over the instances, for which SMAC3 starts a task for every tree and instance."""
    rows = np.hstack([np.repeat(points, len(features), axis=0), np.tile(features, (len(points), 1))])
    rows = rows.astype(np.float32)
    by_tree = np.array([tree.tree_.predict(rows) for tree in forest.estimators_])
    return (by_tree.reshape(-1, len(points), len(features)) / len(features)).cumsum(axis=2)[:, :, -1].T


def say(*words: object, configuration: Any) -> None:
    print(*words, *(f"{name}={value}" for name, value in dict(configuration).items()), flush=True)


def tune(task: dict[str, Any], folder: Path) -> None:
    space = cs.ConfigurationSpace(seed=task["seed"])
    space.add([parameter_of(table) for table in task["parameters"]])
    space.add([condition_of(tree, space[name], space) for name, tree in task["conditions"].items()])
    features = {str(instance): [float(instance)] for instance in range(task["instances"])}
    scenario = Scenario(
        space,
        instances=list(features),
        instance_features=features,
        deterministic=task["deterministic"],
        n_trials=10**6,
        seed=task["seed"],
        output_directory=folder,
    )
    encoder = RunHistoryLogScaledEncoder(scenario) if task["is_runtime"] else None
    smac = AlgorithmConfigurationFacade(
        scenario, lambda config, instance, seed: 0, runhistory_encoder=encoder, logging_level=40
    )
    spent = 0.0
    while spent < task["budget"]:
        try:
            trial = smac.ask()
        except StopIteration:  # it found no new configuration in a small space
            break
        say("@run", trial.instance, trial.seed, 0, configuration=trial.config)
        cost, charge = map(float, sys.stdin.readline().split())
        smac.tell(trial, TrialValue(cost), save=False)
        spent += charge
    say("@best", configuration=smac.intensifier.get_incumbent())


if __name__ == "__main__":
    EPMRandomForest.predict_marginalized_over_instances_batch = quick_marginals
    while line := sys.stdin.readline():
        with tempfile.TemporaryDirectory() as scratch, joblib.parallel_config(backend="sequential"):
            tune(json.loads(line), Path(scratch))
