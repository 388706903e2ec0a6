"""Simulated annealing for the travelling salesman. The cost is the tour's length, whose scale varies."""

import math

import numpy as np
from numba import njit

from benchmarks.tuners.scenario import Scenario
from tuner.core.target import Params
from tuner.space import Categorical, Integer, Real, Space

MOVES = 6000
SCHEDULES = ("geometric", "linear", "constant")
SPACE = Space(
    [
        Categorical("start", ["random", "nearest"], default="random"),
        Categorical("schedule", SCHEDULES, default="geometric"),
        Real("heat", 0.003, 10, log=True, default=1),
        Real("cooled", 0.0001, 0.9, log=True, default=0.01, when="schedule != 'constant'"),
        Integer("cycles", 1, 20, log=True, default=1, when="schedule != 'constant'"),
        Categorical("accept", ["metropolis", "threshold"], default="metropolis"),
        Categorical("partner", ["any", "near"], default="any"),
        Integer("neighbours", 2, 30, log=True, default=20, when="partner == 'near'"),
        Real("insertions", 0, 1, default=0.5),
        Real("sweep", 0, 1, default=0),
    ]
)


def scenario() -> Scenario:
    rng = np.random.default_rng(1)
    kinds = [(cities, clustered) for cities in (40, 60, 80) for clustered in (False, True)] * 10
    maps = [_generate(cities, clustered, rng) for cities, clustered in kinds]
    return Scenario(SPACE, [SPACE.default()], maps[:36], list(map(str, kinds[:36])), maps[36:], _tour_length)


def _generate(cities: int, clustered: bool, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The distances, and each city's neighbours from the nearest."""
    points = rng.random((cities, 2))
    if clustered:
        points = points[rng.integers(6, size=cities)] + rng.normal(0, 0.06, (cities, 2))
    distances = np.rint(1000 * np.linalg.norm(points[:, None] - points, axis=2))
    return distances, np.argsort(distances + np.diag(np.full(cities, np.inf)), axis=1, kind="stable")


def _tour_length(params: Params, instance: tuple[np.ndarray, np.ndarray], seed: int) -> float:
    distances, nearest = instance
    rng = np.random.default_rng(seed)
    phase = np.arange(MOVES) * float(params.get("cycles", 1)) / MOVES % 1
    cooled = float(params.get("cooled", 1))
    fall = np.exp(phase * math.log(cooled)) if params["schedule"] == "geometric" else 1 - phase * (1 - cooled)
    allowance = fall * float(params["heat"]) * 1000 / math.sqrt(len(distances))
    if params["accept"] == "metropolis":
        allowance *= rng.standard_exponential(MOVES)
    tour = rng.permutation(len(distances))
    if params["start"] == "nearest":
        _order_by_nearest(distances, tour)
    partners = nearest[:, : int(params.get("neighbours", len(distances) - 1))].copy()
    draws = rng.random((MOVES, 4))
    return _anneal(
        distances, partners, tour, allowance, draws, float(params["insertions"]), float(params["sweep"])
    )


@njit(cache=True)
def _order_by_nearest(distances: np.ndarray, tour: np.ndarray) -> None:
    for place in range(1, len(tour)):
        best = place + np.argmin(distances[tour[place - 1]][tour[place:]])
        tour[place], tour[best] = tour[best], tour[place]


@njit(cache=True)
def _reverse(tour: np.ndarray, places: np.ndarray, first: int, last: int) -> None:
    while first < last:
        tour[first], tour[last] = tour[last], tour[first]
        places[tour[first]], places[tour[last]] = first, last
        first, last = first + 1, last - 1


@njit(cache=True)
def _anneal(
    distances: np.ndarray,
    partners: np.ndarray,
    tour: np.ndarray,
    allowance: np.ndarray,
    draws: np.ndarray,
    insertions: float,
    sweep: float,
) -> float:
    """The shortest length seen. A move joins a city to a partner, by 2-opt or by inserting one of them."""
    n, places, city = len(tour), np.argsort(tour), 0
    length = 0.0
    for place in range(n):
        length += distances[tour[place - 1], tour[place]]
    best = length
    for move in range(len(allowance)):
        city = (city + 1) % n if draws[move, 0] < sweep else int(draws[move, 1] * n)
        partner = partners[city, int(draws[move, 2] * partners.shape[1])]
        i, j = min(places[city], places[partner]), max(places[city], places[partner])
        if j - i < 2 or j - i == n - 1:
            continue
        a, after_a, b, after_b = tour[i], tour[i + 1], tour[j], tour[j + 1 - n]
        inserting = draws[move, 3] < insertions
        change = distances[a, b] - distances[a, after_a] - distances[b, after_b]
        if inserting:
            change += distances[b, after_a] + distances[tour[j - 1], after_b] - distances[tour[j - 1], b]
        else:
            change += distances[after_a, after_b]
        if change <= allowance[move]:
            _reverse(tour, places, i + 1, j)
            if inserting:
                _reverse(tour, places, i + 2, j)
            length += change
            best = min(best, length)
    return best
