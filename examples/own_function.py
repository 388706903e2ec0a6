"""Tune any function of (params, instance, seed) that returns a cost: python own_function.py"""

import numpy as np

import tuner


def descend(params: dict, instance: int, seed: int) -> float:
    """The error that noisy gradient descent leaves on a bowl of ``instance`` dimensions."""
    rng, slopes = np.random.default_rng(seed), np.linspace(0.05, 1, instance)
    point, velocity = np.ones(instance), np.zeros(instance)
    for _ in range(60):
        gradient = slopes * point + rng.normal(0, 0.02, instance)
        velocity = params.get("momentum", 0) * velocity - params["rate"] * gradient
        point = point + velocity
    return float(slopes @ point**2)


if __name__ == "__main__":
    parameters = [
        tuner.Real("rate", 0.001, 1.9, log=True, default=0.01),
        tuner.Categorical("method", ["plain", "momentum"]),
        tuner.Real("momentum", 0, 0.99, when="method == 'momentum'"),
    ]
    space = tuner.Space(parameters, forbidden=["rate > 1 and momentum > 0.9"])
    study = tuner.tune(descend, space=space, instances=range(5, 35), runs=300, out="runs/descend")
    print(study.best)
    print(tuner.validate(study).verdict)
