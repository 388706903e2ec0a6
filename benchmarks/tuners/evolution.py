"""Differential evolution on shifted test functions. The cost is the logarithm of the final error."""

import math

import numpy as np
from numba import njit

from benchmarks.tuners.scenario import Scenario
from tuner.core.target import Params
from tuner.space import Categorical, Integer, Real, Space

EVALUATIONS = 1200
FUNCTIONS = ("ellipsoid", "rosenbrock", "rastrigin", "ridge")
SPACE = Space(
    [
        Integer("population", 5, 120, log=True, default=40),
        Categorical("base", ["random", "best", "towards_best"], default="random"),
        Real("greed", 0, 1, default=0.5, when="base == 'towards_best'"),
        Integer("differences", 1, 2, default=1),
        Real("weight", 0.05, 1.5, default=0.8),
        Categorical("dither", ["no", "yes"], default="no"),
        Real("spread", 0, 1, default=0.3, when="dither == 'yes'"),
        Categorical("crossover", ["binomial", "exponential"], default="binomial"),
        Real("rate", 0, 1, default=0.9),
        Categorical("bounds", ["clip", "redraw"], default="clip"),
    ]
)


def scenario() -> Scenario:
    rng = np.random.default_rng(2)
    kinds = [(function, size) for function in range(len(FUNCTIONS)) for size in (4, 6, 8)] * 5
    problems = [(function, rng.uniform(-3, 3, size)) for function, size in kinds]
    strata = [FUNCTIONS[function] for function, _ in kinds[:36]]
    return Scenario(SPACE, [SPACE.default()], problems[:36], strata, problems[36:], _log_error)


def _log_error(params: Params, instance: tuple[int, np.ndarray], seed: int) -> float:
    function, optimum = instance
    rng = np.random.default_rng(seed)
    members = rng.uniform(-5, 5, (int(params["population"]), len(optimum)))
    weights = float(params["weight"]) + float(params.get("spread", 0)) * (rng.random(EVALUATIONS) - 0.5)
    crossed = rng.random((EVALUATIONS, len(optimum))) < float(params["rate"])
    crossed[:, 0] = True
    if params["crossover"] == "exponential":
        crossed = np.logical_and.accumulate(crossed, axis=1)
    picks = rng.random((EVALUATIONS, 3 + 2 * int(params["differences"])))
    greed = float(params.get("greed", params["base"] == "best"))
    flags = params["base"] == "random", params["bounds"] == "redraw"
    return math.log10(_evolve(function, optimum, members, weights, crossed, picks, greed, *flags) + 1e-8)


@njit(cache=True)
def _error(function: int, optimum: np.ndarray, point: np.ndarray) -> float:
    total = running = previous = 0.0
    for axis in range(len(point)):
        x = point[axis] - optimum[axis]
        running += x
        if function == 0:
            total += (axis + 1) ** 3 * x * x
        elif function == 1:
            total += 100 * (x + 1 - (previous + 1) ** 2) ** 2 + previous**2 if axis else 0.0
        elif function == 2:
            total += x * x + 10 - 10 * math.cos(2 * math.pi * x)
        else:
            total += running * running
        previous = x
    return total


@njit(cache=True)
def _evolve(
    function: int,
    optimum: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    crossed: np.ndarray,
    picks: np.ndarray,
    greed: float,
    random_base: bool,
    redraw: bool,
) -> float:
    """``picks`` holds the draws for the first axis, a redrawn value, the base and the differences."""
    count, size = members.shape
    errors = np.array([_error(function, optimum, member) for member in members])
    best, trial = np.argmin(errors), np.empty(size)
    for step in range(count, len(weights)):
        current = step % count
        base = int(picks[step, 2] * count) if random_base else current
        for offset in range(size):
            axis = (int(picks[step, 0] * size) + offset) % size
            value = members[current, axis]
            if crossed[step, offset]:
                value = members[base, axis] + greed * (members[best, axis] - members[base, axis])
                for pick in range(3, picks.shape[1]):
                    value += (
                        (1 - pick % 2 * 2) * weights[step] * members[int(picks[step, pick] * count), axis]
                    )
                if abs(value) > 5:
                    value = 10 * picks[step, 1] - 5 if redraw else math.copysign(5, value)
            trial[axis] = value
        error = _error(function, optimum, trial)
        if error <= errors[current]:
            members[current], errors[current] = trial, error
            if error < errors[best]:
                best = current
    return errors[best]
