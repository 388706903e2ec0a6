"""The state and the moves that annealing and tabu search share.

The search maximises an augmented Lagrangian: the packing's worth, ``profit - price * weight``, minus a
quadratic penalty on the distance from the capacity. A move drops an item, or adds one and evicts its
neighbours. The gain in worth of every move is kept up to date in 16 bits, so that one vector instruction
filters many moves; those that pass are evaluated exactly.

The price is constant within an *epoch* of a few hundred moves. Only the *core*, the leading items whose
worth is not clearly negative, is scanned.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined
from heuristics.local_search.crossover import Components, new_components, recombine
from heuristics.local_search.graph import (
    Graph,
    Packing,
    assign,
    copy_packing,
    flip,
    keep_if_better,
    new_packing,
    new_record,
)
from heuristics.local_search.words import WORD, add_to_marked, aligned_zeros, contains, list_common

GAIN_SCALE = 32.0
"""A gain of one temperature is this number on the 16-bit scale."""
_LARGEST_WORTH = 16_000
_PRICE_STEP = 0.15
_CORE_MARGIN = 1.0
"""The core ends with the last item that is worth more than ``-_CORE_MARGIN`` temperatures."""

_STATE = np.dtype(
    [
        ("random", np.uint64),
        ("price", np.float64),
        ("temperature", np.float64),  # the unit in which gains and penalties are measured
        ("spread", np.float64),  # the excess weight that costs half a temperature
        ("words", np.int64),  # the core: only items in this many leading words may enter
        ("moves", np.int64),
        ("frozen", np.bool_),
        ("crossover", np.bool_),
    ]
)


class Walk(NamedTuple):
    """The current packing of a local search, with the arrays that make its moves cheap to evaluate."""

    packing: Packing
    promising: Packing
    """The round's feasible packing of greatest worth. Once filled up, it may beat the incumbent."""
    bonuses: NDArray[np.float64]
    """A term that is added to each item's worth; see ``conflict_bonus``."""
    worths: NDArray[np.int16]
    gains: NDArray[np.int16]
    """Each item's worth minus that of its packed neighbours, modulo 2**16."""
    evicted: NDArray[np.int64]
    components: Components
    state: Any


def new_walk(graph: Graph, start: Packing, price: float, crossover: bool, rng: np.random.Generator) -> Walk:
    state = new_record(_STATE)
    state.random, state.price, state.crossover = rng.integers(2**63), price, crossover
    worths, gains = aligned_zeros(2 * len(start.bits) * WORD, np.int16).reshape(2, -1)
    evicted = np.empty(len(graph.items), np.int64)
    walk = Walk(
        new_packing(graph),
        new_packing(graph),
        np.zeros(len(graph.items)),
        worths,
        gains,
        evicted,
        new_components(graph),
        state,
    )
    assign(walk.packing, start)
    return walk


@inlined
def next_random(random: np.uint64) -> np.uint64:
    """Advance Knuth's linear congruential generator. Only the high bits of the result are random enough."""
    return random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@inlined
def random_bits(random: np.uint64, shift: int, size: int) -> int:
    """Return a number below ``size``, a power of two, from the bits of ``random`` above ``shift``."""
    return int(np.int64(random >> np.uint64(shift))) & (size - 1)


@inlined
def begin_epoch(graph: Graph, walk: Walk, temperature: float, slack: float) -> float:
    """Recompute the scales, the core, the worths and the gains for the current price. Return the work.

    ``temperature`` is in mean worths of a packed item, and ``slack`` in its mean weights.
    """
    state, total, members = walk.state, walk.packing.total, walk.evicted
    size = list_common(walk.packing.bits, walk.packing.bits, len(walk.packing.bits), members)
    # An empty packing takes its means from the first item. The 0.002 keeps the temperature above zero.
    profit = total.profit / size if size else float(graph.profits[0])
    weight = total.weight / size if size else float(graph.weights[0])
    bonus = 0.0
    for position in range(size):
        bonus += walk.bonuses[members[position]] / size
    state.temperature = temperature * (max(profit - state.price * weight + bonus, 0.0) + 0.002 * profit)
    state.spread = slack * max(weight, 1.0)

    scale, price, worths, gains = GAIN_SCALE / state.temperature, state.price, walk.worths, walk.gains
    last = members[size - 1] if size else 0
    for item in range(len(graph.profits)):
        worth = (graph.profits[item] - price * graph.weights[item] + walk.bonuses[item]) * scale
        worths[item] = np.int16(np.rint(min(max(worth, -_LARGEST_WORTH), _LARGEST_WORTH)))
        last = max(last, item if worth > -_CORE_MARGIN * GAIN_SCALE else 0)
    for item in range(len(graph.profits), len(worths)):
        worths[item] = -_LARGEST_WORTH
    state.words = last // WORD + 1
    for item in range(state.words * WORD):
        gains[item] = worths[item]
    for position in range(size):
        _shift_gains(graph, walk, members[position], -1)
    return 0.3 + 0.001 * len(graph.profits) + size * (0.005 + 0.001 * state.words)


@inlined
def end_epoch(graph: Graph, walk: Walk, best: Packing, mean_excess: float) -> float:
    """Adjust the price by a subgradient step on the mean excess weight, then cross over. Return the work."""
    state = walk.state
    push = min(max(mean_excess / state.spread, -8.0), 8.0)
    state.price = max(0.0, state.price + _PRICE_STEP * push * state.temperature / state.spread)
    return recombine(graph, best, walk.packing, state.price, walk.components) if state.crossover else 0.0


@inlined
def penalty_of(excess: float, state: Any) -> float:
    """Return the penalty for an excess weight, ``(excess / spread)**2 / 2``, in temperatures.

    Far below the capacity it turns linear and only cancels the price, since unused capacity costs nothing.
    """
    bottom = -state.price / state.temperature * state.spread**2
    clamped = max(excess, bottom)
    return (0.5 * clamped**2 + bottom * (excess - clamped)) * (1 / state.spread**2)


@inlined
def approximate_gain(walk: Walk, item: int) -> int:
    """Return the gain of the item's move on the 16-bit scale."""
    return -walk.gains[item] if contains(walk.packing.bits, item) else walk.gains[item]


@inlined
def evaluate(graph: Graph, walk: Walk, item: int) -> tuple[int, int, float]:
    """Evaluate the item's move exactly, and write the items that it evicts to ``walk.evicted``.

    Returns:
        The number of evicted items, the change in weight, and the gain in temperatures.
    """
    profit, weight, bonus = graph.profits[item], graph.weights[item], walk.bonuses[item]
    if contains(walk.packing.bits, item):
        evictions, profit, weight, bonus = 0, -profit, -weight, -bonus
    else:
        evictions = list_common(graph.rows[item], walk.packing.bits, walk.state.words, walk.evicted)
    for position in range(evictions):
        profit -= graph.profits[walk.evicted[position]]
        weight -= graph.weights[walk.evicted[position]]
        bonus -= walk.bonuses[walk.evicted[position]]
    return evictions, weight, (profit - walk.state.price * weight + bonus) * (1 / walk.state.temperature)


@inlined
def move(graph: Graph, walk: Walk, best: Packing, item: int, evictions: int) -> None:
    """Make the move that was evaluated last, and update ``best`` and ``walk.promising``."""
    if evictions:
        _swap_gains(graph, walk, item, walk.evicted[0])
        flip(graph, walk.packing, walk.evicted[0])
    else:
        _shift_gains(graph, walk, item, 1 if contains(walk.packing.bits, item) else -1)
    for position in range(1, evictions):
        _shift_gains(graph, walk, walk.evicted[position], 1)
        flip(graph, walk.packing, walk.evicted[position])
    flip(graph, walk.packing, item)
    walk.state.moves += 1

    total, promising = walk.packing.total, walk.promising.total
    keep_if_better(graph, walk.packing, best)
    more_worth = total.profit - promising.profit > walk.state.price * (total.weight - promising.weight)
    if more_worth & (total.weight <= graph.capacity):
        copy_packing(walk.packing, walk.promising)


@inlined
def _shift_gains(graph: Graph, walk: Walk, item: int, sign: int) -> None:
    """Add ``sign`` times the item's worth to the gain of each of its neighbours."""
    row, amount = graph.rows[item], np.int16(sign * walk.worths[item])
    for index in range(walk.state.words):
        add_to_marked(walk.gains, index * WORD, row[index], amount)


@inlined
def _swap_gains(graph: Graph, walk: Walk, entering: int, leaving: int) -> None:
    """Update the gains for a swap, the most common move, in one pass instead of two."""
    lost, regained = -walk.worths[entering], walk.worths[leaving]
    entering_row, leaving_row = graph.rows[entering], graph.rows[leaving]
    for index in range(walk.state.words):
        blocked, freed = entering_row[index], leaving_row[index]
        add_to_marked(walk.gains, index * WORD, blocked, np.int16(lost))
        add_to_marked(walk.gains, index * WORD, freed, regained)
