"""Simulated solvers, each with one trait that misleads a tuner. A variant number draws their details.

A run costs its instance's size, times ``exp(loss of the configuration)``, times log-normal noise.
"""

import math
import random
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from benchmarks.tuners.replay.replayed import Replayed
from benchmarks.tuners.scenario import PENALTY, Scenario
from tuner.core.target import Params
from tuner.space import Categorical, Integer, Parameter, Real, Space

INSTANCES = 40


class Bowl:
    """Reals with a quadratic loss, whose optimum lies up to ``distance`` from their default of 0.5."""

    def __init__(self, rng: np.random.Generator, size: int, distance: float = 0.4) -> None:
        self.names = [f"x{index}" for index in range(size)]
        self.parameters = [Real(name, 0, 1, default=0.5) for name in self.names]
        self._optimum = 0.5 + distance * rng.choice([-1, 1], size) * rng.uniform(0.5, 1, size)
        self._curvature = 3 * 0.6 ** np.arange(size)
        self.best: Params = dict(zip(self.names, self._optimum.tolist(), strict=True))

    def loss(self, params: Params) -> float:
        return float(self._curvature @ (np.array([params[name] for name in self.names]) - self._optimum) ** 2)


def _simulated(
    parameters: Sequence[Parameter],
    medians: Callable[[Params], np.ndarray],
    best: Params,
    noise: float,
    cutoff: float = math.inf,
    disaster_rate: Callable[[Params], float] = lambda params: 0,
    disaster_factor: float = 1,
) -> Replayed:
    """Build a scenario from each configuration's median costs. ``best`` need not name idle parameters."""
    space = Space(parameters)

    def solve(params: Params, instance: int, seed: int, limit: float) -> float:
        rng = random.Random(f"{sorted(params.items())} {instance} {seed}")
        cost = float(medians(params)[instance]) * rng.lognormvariate(0, noise)
        return cost * (disaster_factor if rng.random() < disaster_rate(params) else 1)

    def true_cost(params: Params) -> float:
        typical = medians(params)
        means = typical * math.exp(noise**2 / 2)
        if math.isfinite(cutoff):
            margin = np.log(cutoff / typical) / noise
            means = means * ndtr(margin - noise) + PENALTY * cutoff * ndtr(-margin)
        return float(means.mean()) * (1 + disaster_rate(params) * (disaster_factor - 1))

    return Replayed(Scenario(space, solve, cutoff, INSTANCES), true_cost, true_cost(space.complete(best)))


def _sizes(rng: np.random.Generator, spread: float) -> np.ndarray:
    return 1000 * rng.lognormal(0, spread, INSTANCES)


def unequal_instances(variant: int) -> Replayed:
    """Three instances hold nearly all the cost, and the others prefer other settings."""
    rng = np.random.default_rng([1, variant])
    heavy, light, sizes = Bowl(rng, 6, 0.25), Bowl(rng, 6, 0.5), _sizes(rng, 0.3)
    is_heavy = rng.permutation(INSTANCES) < 3

    def medians(params: Params) -> np.ndarray:
        return sizes * np.where(is_heavy, 2000 * math.exp(heavy.loss(params)), math.exp(light.loss(params)))

    # The light instances move the optimum by less than a hundredth.
    return _simulated(heavy.parameters, medians, heavy.best, noise=0.15)


def ruined_instances(variant: int) -> Replayed:
    """Two of three methods halve the time on most instances, and time out on a tenth of them."""
    rng = np.random.default_rng([2, variant])
    bowl, sizes = Bowl(rng, 5), _sizes(rng, 0.6)
    factors = {method: np.where(rng.permutation(INSTANCES) < 4, 1000, 0.5) for method in ("bold", "rash")}

    def medians(params: Params) -> np.ndarray:
        return sizes * math.exp(bowl.loss(params)) * factors.get(str(params["method"]), 1)

    parameters = [Categorical("method", ["safe", "bold", "rash"]), *bowl.parameters]
    return _simulated(parameters, medians, bowl.best, noise=0.3, cutoff=40_000)


def rare_disasters(variant: int) -> Replayed:
    """Haste pays, but beyond an edge one run in twelve costs twentyfold."""
    rng = np.random.default_rng([3, variant])
    bowl, sizes, edge = Bowl(rng, 4), _sizes(rng, 0.4), rng.uniform(0.5, 0.7)
    return _simulated(
        [Real("haste", 0, 1, default=0.3), *bowl.parameters],
        lambda params: sizes * math.exp(bowl.loss(params) - 0.6 * float(params["haste"])),
        {**bowl.best, "haste": edge},
        noise=0.1,
        disaster_rate=lambda params: (float(params["haste"]) > edge) / 12,
        disaster_factor=20,
    )


def idle_parameters(variant: int) -> Replayed:
    """Of 60 parameters, three help when changed and five harm."""
    rng = np.random.default_rng([4, variant])
    flags = [Categorical(f"flag{index}", ["off", "on"]) for index in range(30)]
    levels = [Integer(f"level{index}", 0, 9, default=3) for index in range(30)]
    chosen, level, sizes = rng.permutation(30)[:7], f"level{rng.integers(30)}", _sizes(rng, 0.5)
    effects = dict(zip((f"flag{i}" for i in chosen), [-0.25, -0.12, 0.4, 0.2, 0.1, 0.05, 0.05], strict=True))

    def medians(params: Params) -> np.ndarray:
        loss = sum(effect for name, effect in effects.items() if params[name] == "on")
        return sizes * math.exp(loss - 0.03 * int(params[level]))

    best: Params = {name: "on" for name, effect in effects.items() if effect < 0}
    return _simulated([*flags, *levels], medians, {**best, level: 9}, noise=0.15)


def hidden_choice(variant: int) -> Replayed:
    """The best of four methods looks poor until its own two parameters are tuned."""
    rng = np.random.default_rng([5, variant])
    bowl, sizes, (cooling, reheat) = Bowl(rng, 4), _sizes(rng, 0.6), rng.uniform(0.7, 0.9, 2).tolist()

    def medians(params: Params) -> np.ndarray:
        if params["method"] == "anneal":
            loss = 8 * (float(params["cooling"]) - cooling) ** 2 + 2 * (float(params["reheat"]) - reheat) ** 2
        elif params["method"] == "tabu":
            loss = 0.5 + (float(params["tenure"]) - 0.4) ** 2
        else:
            loss = 1 if params["method"] == "descent" else 2
        return sizes * math.exp(loss + bowl.loss(params))

    parameters = [
        Categorical("method", ["descent", "anneal", "tabu", "walk"]),
        Real("cooling", 0, 1, default=0.3, when="method == 'anneal'"),
        Real("reheat", 0, 1, default=0.3, when="method == 'anneal'"),
        Real("tenure", 0, 1, default=0.5, when="method == 'tabu'"),
        *bowl.parameters,
    ]
    best = {**bowl.best, "method": "anneal", "cooling": cooling, "reheat": reheat}
    return _simulated(parameters, medians, best, noise=0.5, cutoff=200_000)


def good_default(variant: int) -> Replayed:
    """The default is within a few per cent of the optimum, and the noise is ten times that."""
    rng = np.random.default_rng([6, variant])
    bowl, sizes = Bowl(rng, 8, 0.08), _sizes(rng, 0.8)
    switches = [Categorical(f"switch{index}", ["on", "off"]) for index in range(6)]

    def medians(params: Params) -> np.ndarray:
        return sizes * math.exp(bowl.loss(params) + 0.06 * sum(params[s.name] == "off" for s in switches))

    return _simulated([*bowl.parameters, *switches], medians, bowl.best, noise=0.4, cutoff=100_000)
