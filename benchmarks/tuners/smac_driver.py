"""Runs SMAC3's algorithm configuration facade, once for each line of input. The protocol is in external.py.

SMAC3 has an interpreter of its own, so nothing of this project is imported here.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import ConfigSpace as cs  # type: ignore[import-not-found]
from smac import AlgorithmConfigurationFacade, Scenario  # type: ignore[import-not-found]


def parameter_of(table: dict[str, Any], default: Any) -> Any:
    if "values" in table:
        values = [str(value) for value in table["values"]]
        first = None if default is None else str(default)
        return cs.Categorical(table["name"], values, default=first, ordered=table["type"] == "ordinal")
    kind = cs.Integer if table["type"] == "integer" else cs.Float
    return kind(table["name"], (table["low"], table["high"]), default=default, log=table.get("log", False))


def condition_of(tree: list[Any], child: Any, space: Any) -> Any:
    if tree[0] in ("and", "or"):
        join = cs.AndConjunction if tree[0] == "and" else cs.OrConjunction
        return join(*(condition_of(part, child, space) for part in tree[1:]))
    kind = {"in": cs.InCondition, "<": cs.LessThanCondition, ">": cs.GreaterThanCondition}[tree[0]]
    return kind(child, space[tree[1]], tree[2])


def say(*words: object, configuration: Any) -> None:
    print(*words, *(f"{name}={value}" for name, value in dict(configuration).items()), flush=True)


def run(config: Any, instance: str, seed: int = 0) -> float:
    say("@run", instance, seed, configuration=config)
    return float(sys.stdin.readline())


def tune(task: dict[str, Any], folder: Path) -> None:
    (start,) = task["starts"]
    space = cs.ConfigurationSpace(seed=task["seed"])
    space.add([parameter_of(table, start.get(table["name"])) for table in task["parameters"]])
    space.add([condition_of(tree, space[name], space) for name, tree in task["conditions"].items()])
    labels = sorted(set(task["strata"]))
    features = {str(place): [float(labels.index(label))] for place, label in enumerate(task["strata"])}
    scenario = Scenario(
        space,
        instances=list(features),
        instance_features=features,
        n_trials=task["budget"],
        seed=task["seed"],
        output_directory=folder,
    )
    say("@best", configuration=AlgorithmConfigurationFacade(scenario, run, logging_level=40).optimize())


if __name__ == "__main__":
    while line := sys.stdin.readline():
        with tempfile.TemporaryDirectory() as scratch:
            tune(json.loads(line), Path(scratch))
