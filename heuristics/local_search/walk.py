"""The Metropolis walk of the annealing stage.

Weight has a price, so an item is worth ``profit - price * weight``. A move drops an item, or adds one
and evicts those in conflict with it. The gain in worth of every move is kept in 16 bits, so that one
instruction tries many items against random thresholds. A move that passes is tested again with its
exact gain and a penalty that holds the weight near the capacity (delayed acceptance). Price and
penalty together are an augmented Lagrangian.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import (
    Graph,
    Packing,
    copy_packing,
    flip,
    keep_if_better,
    new_packing,
    new_record,
)
from heuristics.local_search.words import (
    WORD,
    above,
    add_to_marked,
    contains,
    list_common,
    new_gains,
    next_bit,
)

UNITS = 32.0
"""Steps of the 16-bit scale in one temperature."""
_LARGEST_WORTH = 16_000
_THRESHOLDS = 8192
_SCANS_PER_PROPOSAL = 64
"""An epoch that reads this many words for each proposal is cut short: the walk is frozen."""
_PRICE_STEP = 0.15
_CORE_MARGIN = 1.0
"""Items worth less than minus this many temperatures are not tried."""

_STATE = np.dtype(
    [
        ("random", np.uint64),
        ("price", np.float64),
        ("temperature", np.float64),
        ("spread", np.float64),
        ("words", np.int64),
        ("moves", np.int64),
        ("frozen", np.int64),
    ]
)


class Walk(NamedTuple):
    packing: Packing
    promising: Packing
    """The feasible packing of greatest worth lately: it may become the best once it is filled up."""
    worths: NDArray[np.int16]
    gains: NDArray[np.int16]
    """Each item's worth less that of the packed items in conflict with it, modulo 2**16."""
    thresholds: NDArray[np.int16]
    evicted: NDArray[np.int64]
    state: Any


def _shuffled_thresholds() -> NDArray[np.int16]:
    """Logarithms of evenly spread probabilities, in an order that is the same for all runs."""
    probabilities = (np.random.default_rng(0).permutation(_THRESHOLDS) + 0.5) / _THRESHOLDS
    return np.resize(np.floor(UNITS * np.log(probabilities)).astype(np.int16), _THRESHOLDS + WORD)


_THRESHOLD_TABLE = _shuffled_thresholds()


def new_walk(graph: Graph, price: float, rng: np.random.Generator) -> Walk:
    state = new_record(_STATE)
    state.random, state.price = rng.integers(2**63), price
    words = graph.rows.shape[1]
    evicted = np.empty(len(graph.items), np.int64)
    packings = new_packing(graph), new_packing(graph)
    return Walk(*packings, new_gains(words), new_gains(words), _THRESHOLD_TABLE, evicted, state)


@kernel
def wander(
    graph: Graph, walk: Walk, best: Packing, heat: float, cooling: float, slack: float, work: float
) -> float:
    """Walk for about ``work``, and return the work done.

    The temperature is ``heat`` times the mean worth of a packed item; ``heat`` falls by the factor
    ``exp(-cooling)`` in each unit of work. The weight strays by about ``slack`` mean items.
    """
    done = 0.0
    walk.state.frozen = 0
    while done < work and not walk.state.frozen:
        done += _reprice(graph, walk, heat * np.exp(-cooling * done), slack)
        done += _epoch(graph, walk, best)
    return done


@inlined
def _reprice(graph: Graph, walk: Walk, heat: float, slack: float) -> float:
    """Set the scales from the present packing, and the core, worths and gains from the present price."""
    state, total, members = walk.state, walk.packing.total, walk.evicted
    size = list_common(walk.packing.bits, walk.packing.bits, len(walk.packing.bits), members)
    # The first item stands in for an empty packing; a share of the profit, for worths that are all zero.
    profit = total.profit / size if size else float(graph.profits[0])
    weight = total.weight / size if size else float(graph.weights[0])
    state.temperature = heat * (max(profit - state.price * weight, 0.0) + 0.002 * profit)
    state.spread = slack * max(weight, 1.0)

    scale, price = UNITS / state.temperature, state.price
    last = members[size - 1] if size else 0
    for item in range(len(graph.profits)):
        worth = (graph.profits[item] - price * graph.weights[item]) * scale
        walk.worths[item] = np.int16(np.rint(min(max(worth, -_LARGEST_WORTH), _LARGEST_WORTH)))
        last = max(last, item if worth > -_CORE_MARGIN * UNITS else 0)
    state.words = last // WORD + 1
    for item in range(state.words * WORD):
        walk.gains[item] = walk.worths[item]
    for item in range(len(graph.profits), len(walk.gains)):
        walk.gains[item] = -_LARGEST_WORTH
    for position in range(size):
        _shift_gains(graph, walk, members[position], -1)
    return 0.3 + 0.001 * len(graph.profits) + size * (0.005 + 0.001 * state.words)


@inlined
def _shift_gains(graph: Graph, walk: Walk, item: int, sign: int) -> None:
    row, amount = graph.rows[item], np.int16(sign * walk.worths[item])
    for index in range(walk.state.words):
        add_to_marked(walk.gains, index * WORD, row[index], amount)


@inlined
def _next_random(random: np.uint64) -> np.uint64:
    """Knuth's linear congruential generator, of which only the high bits are used."""
    return random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@inlined
def _random_field(random: np.uint64, shift: int, size: int) -> int:
    return np.int64(random >> np.uint64(shift)) & (size - 1)


@inlined
def _penalty(excess: float, state: Any) -> float:
    """In temperatures. Far below the capacity it only takes back the price, as room to spare is free."""
    bottom = -state.price / state.temperature * state.spread**2
    clamped = max(excess, bottom)
    return (0.5 * clamped**2 + bottom * (excess - clamped)) / state.spread**2


@inlined
def _epoch(graph: Graph, walk: Walk, best: Packing) -> float:
    """Make some hundred proposals at one price, then move the price towards a full knapsack."""
    state, packing, words = walk.state, walk.packing, walk.state.words
    random, wanted = state.random, 256 + 16 * words
    proposals = scans = flips = index = 0
    excess_sum = 0.0
    penalty = _penalty(packing.total.weight - graph.capacity, state)
    while proposals < wanted and scans < wanted * (_SCANS_PER_PROPOSAL + words):
        random = _next_random(random)
        index = index + 1 if index + 1 < words else 0
        scans += 1
        first_threshold = _random_field(random, 51, _THRESHOLDS)
        passed = above(walk.gains, index * WORD, packing.bits[index], walk.thresholds, first_threshold)
        if not passed:
            continue
        item = index * WORD + next_bit(passed, _random_field(random, 45, WORD))
        proposals += 1
        excess = packing.total.weight - graph.capacity
        excess_sum += excess
        evictions, weight_change, error = _evaluate(graph, walk, item)
        new_penalty = _penalty(excess + weight_change, state)
        if (error + penalty - new_penalty) * UNITS > walk.thresholds[_random_field(random, 32, _THRESHOLDS)]:
            penalty = new_penalty
            _move(graph, walk, item, evictions)
            flips += 1 + evictions
            _remember(graph, walk, best)

    state.random, state.frozen = random, proposals < wanted
    mean_excess = excess_sum / proposals if proposals else float(packing.total.weight - graph.capacity)
    push = min(max(mean_excess / state.spread, -8.0), 8.0)
    state.price = max(0.0, state.price + _PRICE_STEP * push * state.temperature / state.spread)
    return 0.002 * scans + proposals * (0.03 + 0.001 * words) + flips * (0.01 + 0.001 * words)


@inlined
def _evaluate(graph: Graph, walk: Walk, item: int) -> tuple[int, int, float]:
    """The number of evictions, the change in weight, and the exact gain less the 16-bit one."""
    profit, weight, rough = graph.profits[item], graph.weights[item], np.int64(walk.gains[item])
    if contains(walk.packing.bits, item):
        evictions, profit, weight, rough = 0, -profit, -weight, -rough
    else:
        evictions = list_common(graph.rows[item], walk.packing.bits, walk.state.words, walk.evicted)
    for position in range(evictions):
        profit -= graph.profits[walk.evicted[position]]
        weight -= graph.weights[walk.evicted[position]]
    return evictions, weight, (profit - walk.state.price * weight) / walk.state.temperature - rough / UNITS


@inlined
def _move(graph: Graph, walk: Walk, item: int, evictions: int) -> None:
    for position in range(evictions):
        flip(graph, walk.packing, walk.evicted[position])
        _shift_gains(graph, walk, walk.evicted[position], 1)
    _shift_gains(graph, walk, item, 1 if contains(walk.packing.bits, item) else -1)
    flip(graph, walk.packing, item)
    walk.state.moves += 1


@inlined
def _remember(graph: Graph, walk: Walk, best: Packing) -> None:
    total, promising = walk.packing.total, walk.promising.total
    keep_if_better(graph, walk.packing, best)
    more_worth = total.profit - promising.profit > walk.state.price * (total.weight - promising.weight)
    if more_worth & (total.weight <= graph.capacity):
        copy_packing(walk.packing, walk.promising)
