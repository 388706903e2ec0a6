"""Tune a knapsack stage of your own, composed with the built-in ones: python own_stage.py"""

from dataclasses import dataclass

import numpy as np

import tuner


@dataclass(frozen=True)
class Shake:
    drop: float = tuner.real(0.2, 0.02, 0.8, log=True, help="The share of the items that each round drops.")


def shake(
    instance: tuner.Instance, params: Shake, budget: tuner.Budget, rng: np.random.Generator, start: np.ndarray
) -> np.ndarray:
    while not budget.exhausted:
        kept = budget.best_items[rng.random(len(budget.best_items)) > params.drop]
        budget.report(tuner.fill(instance, np.concatenate([kept, rng.permutation(instance.n)])))
        budget.spend(100)  # about the microseconds that a round takes
    return budget.best_items


STAGE = tuner.Stage("shake", "improvement", Shake, shake)

if __name__ == "__main__":
    space = {"construction": "greedy", "improvement1": "shake"}  # a built-in stage may follow it
    study = tuner.tune("SR", stages=[STAGE], space=space, runs=100, work_limit=4000, out="runs/shake")
    print(study.best)
    print(tuner.validate(study).verdict)
