"""Partition crossover: the best child of two packings that takes each component from one parent or the other.

1. Split the items that only one parent has into the connected components of their conflict graph.
2. Each component can be exchanged without creating a conflict, for a known profit and weight.
3. Choose the components to exchange by a truncated branch and bound on this small knapsack problem.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import Graph, Packing, flip
from heuristics.local_search.words import Bits, contains, list_common, toggle

_MAX_NODES = 1000


class Components(NamedTuple):
    """Scratch arrays for one crossover."""

    differing: Bits
    items: NDArray[np.int64]
    """Component k is ``items[starts[k]:starts[k + 1]]``."""
    starts: NDArray[np.int64]
    profits: NDArray[np.int64]
    """The change in the child's profit if a component is exchanged; ``weights`` likewise."""
    weights: NDArray[np.int64]
    path: NDArray[np.int64]
    best_path: NDArray[np.int64]


def new_components(graph: Graph) -> Components:
    return Components(
        np.zeros(graph.rows.shape[1], np.uint64), *np.zeros((6, len(graph.items) + 1), np.int64)
    )


@kernel
def recombine(graph: Graph, child: Packing, other: Packing, price: float, components: Components) -> float:
    """Improve the feasible ``child`` with components of the packing ``other``. Return the work."""
    count = _find_components(graph, child, other, components)
    to_beat, chosen = child.total.profit, 0
    # Start from the child of greatest worth, so that each further exchange can only lose worth.
    for component in range(count):
        if components.profits[component] > price * components.weights[component]:
            _exchange(graph, child, components, component)
            components.best_path[chosen] = component
            chosen += 1
    # ``best_path`` now undoes these exchanges, which restores the child unless a better one is found.
    room = graph.capacity - child.total.weight
    chosen, nodes = _choose_exchanges(components, count, chosen, to_beat - child.total.profit, room, price)
    for position in range(chosen):
        _exchange(graph, child, components, components.best_path[position])
    return (
        0.001 * len(graph.items)
        + components.starts[count] * (0.02 + 0.0003 * len(child.bits))
        + 0.004 * nodes
    )


@inlined
def _find_components(graph: Graph, child: Packing, other: Packing, components: Components) -> int:
    """Find the components by breadth-first search, and return their number."""
    differing = components.differing
    for index in range(len(differing)):
        differing[index] = child.bits[index] ^ other.bits[index]
    count = end = 0
    for seed in range(len(graph.items)):
        if not contains(differing, seed):
            continue
        toggle(differing, seed)
        components.profits[count] = components.weights[count] = 0
        components.items[end], position, end = seed, end, end + 1
        while position < end:
            item = components.items[position]
            sign = -1 if contains(child.bits, item) else 1
            components.profits[count] += sign * graph.profits[item]
            components.weights[count] += sign * graph.weights[item]
            for _ in range(list_common(graph.rows[item], differing, len(differing), components.items[end:])):
                toggle(differing, components.items[end])
                end += 1
            position += 1
        count += 1
        components.starts[count] = end
    return count


@inlined
def _exchange(graph: Graph, child: Packing, components: Components, component: int) -> None:
    """Flip the items of one component in the child, so that a second exchange would undo it."""
    for position in range(components.starts[component], components.starts[component + 1]):
        flip(graph, child, components.items[position])
    components.profits[component], components.weights[component] = (
        -components.profits[component],
        -components.weights[component],
    )


@inlined
def _choose_exchanges(
    components: Components, count: int, chosen: int, to_beat: int, room: int, price: float
) -> tuple[int, int]:
    """Search depth first for exchanges that fit in ``room`` and gain more than ``to_beat``.

    If there are any, they replace the first ``chosen`` entries of ``best_path``.

    Returns:
        The length of ``best_path``, and the number of nodes searched.
    """
    depth = component = profit = nodes = 0
    while nodes < _MAX_NODES:
        nodes += 1
        if room >= 0 and profit > to_beat:
            to_beat, chosen = profit, depth
            for position in range(depth):
                components.best_path[position] = components.path[position]
        if component < count:
            if (
                profit + components.profits[component] + price * (room - components.weights[component])
                >= to_beat + 1
            ):
                components.path[depth] = component
                depth, profit, room = (
                    depth + 1,
                    profit + components.profits[component],
                    room - components.weights[component],
                )
        elif depth:
            depth -= 1
            component = components.path[depth]
            profit, room = profit - components.profits[component], room + components.weights[component]
        else:
            break
        component += 1
    return chosen, nodes
