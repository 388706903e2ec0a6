"""A small tabu search for the DCKP. Its runs are several times cheaper than the shortest pipeline's."""

from typing import NamedTuple

import numpy as np
from numba import njit

from instances.instance import Instance
from tuner.core.target import Params
from tuner.space import Categorical, Integer, Real, Space

SPACE = Space(
    [
        Integer("stay_in", 1, 30, log=True, default=7),
        Integer("stay_out", 1, 100, log=True, default=7),
        Real("jitter", 0, 2, default=0.5),
        Real("price", 0.1, 10, log=True, default=2),
        Real("credit", 0, 1, default=0),
        Categorical("pricing", ["fixed", "adaptive"], default="adaptive"),
        Real("adaptation", 0.001, 0.5, log=True, default=0.05, when="pricing == 'adaptive'"),
        Categorical("kicks", ["no", "yes"], default="no"),
        Integer("period", 10, 1000, log=True, default=200, when="kicks == 'yes'"),
        Integer("strength", 1, 30, log=True, default=5, when="kicks == 'yes'"),
    ]
)


class Settings(NamedTuple):
    stay_in: float
    stay_out: float
    jitter: float
    price: float
    """Per unit of weight above the capacity."""
    credit: float
    """The share of the price that weight below the capacity is charged."""
    adaptation: float
    period: float
    strength: float


def best_profit(instance: Instance, params: Params, moves: int, seed: int) -> int:
    given = {"adaptation": 0, "period": moves, "strength": 0, **params}
    settings = Settings(*(float(given[name]) for name in Settings._fields))
    values = np.stack([instance.profits, instance.weights]).astype(float)
    draws = np.random.default_rng(seed).random((moves, 2))
    return int(_search(values, instance.capacity, instance.offsets, instance.neighbours, settings, draws))


@njit(cache=True)
def _flip(
    item: int,
    values: np.ndarray,
    offsets: np.ndarray,
    neighbours: np.ndarray,
    packed: np.ndarray,
    change: np.ndarray,
) -> None:
    """``change`` holds the profit and weight that flipping each item adds, net of what it evicts."""
    sign = -1.0 if packed[item] else 1.0
    packed[item] = not packed[item]
    for row in range(2):
        change[row, item] -= 2 * sign * values[row, item]
        for other in neighbours[offsets[item] : offsets[item + 1]]:
            change[row, other] -= sign * values[row, item]


@njit(cache=True)
def _best_move(
    change: np.ndarray, free_from: np.ndarray, move: int, room: float, price: float, credit: float
) -> int:
    best, best_gain = 0, -np.inf
    for item in range(len(free_from)):
        over = change[1, item] - room
        gain = change[0, item] - price * max(over, credit * over)
        if gain > best_gain and free_from[item] <= move:
            best, best_gain = item, gain
    return best


@njit(cache=True)
def _search(
    values: np.ndarray,
    capacity: int,
    offsets: np.ndarray,
    neighbours: np.ndarray,
    settings: Settings,
    draws: np.ndarray,
) -> float:
    n = values.shape[1]
    packed, free_from, change = np.zeros(n, np.bool_), np.zeros(n), values.copy()
    profit, weight, best, price = 0.0, 0.0, 0.0, settings.price
    for move in range(len(draws)):
        if move == 0 or move % settings.period < settings.strength:
            item = int(draws[move, 0] * n)
        else:
            item = _best_move(change, free_from, move, capacity - weight, price, settings.credit)
        profit, weight = profit + change[0, item], weight + change[1, item]
        stretch = 1 + settings.jitter * draws[move, 1]
        for other in neighbours[offsets[item] : offsets[item + 1]]:
            if packed[other]:
                _flip(other, values, offsets, neighbours, packed, change)
                free_from[other] = move + 1 + settings.stay_out * stretch
        _flip(item, values, offsets, neighbours, packed, change)
        free_from[item] = move + 1 + (settings.stay_in if packed[item] else settings.stay_out) * stretch
        if weight <= capacity:
            best = max(best, profit)
        price *= (1 + settings.adaptation) ** (1 if weight > capacity else -1)
        price = min(max(price, 0.01), 100.0)
    return best
