"""The kernel of the depth-first branch and bound on the linear relaxation. It can be paused and resumed.

At each node:

1. reoptimise with the dual simplex, and prune by the safe Lagrangian bound;
2. fix items by their reduced profits;
3. round the LP solution to a feasible one, which may improve the incumbent;
4. branch on the fractional item with the greatest ``_branching_score``, packing it first.
"""

from typing import Any, NamedTuple

import numpy as np

from heuristics.compiled import inlined, kernel
from heuristics.exact.basis import TOLERANCE, Basis, price_of, reset, safe_bound, set_bounds
from heuristics.exact.rows import Reals
from heuristics.exact.simplex import optimise
from heuristics.local_search.graph import (
    Graph,
    Packing,
    copy_packing,
    flip,
    keep_if_better,
    new_packing,
    new_record,
)
from heuristics.local_search.words import WORD, list_common, lowest, without_lowest
from heuristics.stage import Items

_NODE = np.dtype(
    [
        ("trail", np.int64),  # the number of items fixed before it branched
        ("item", np.int64),
        ("children", np.int64),  # how many children have been created
    ]
)
_STATE = np.dtype(
    [
        ("depth", np.int64),
        ("nodes", np.int64),
        ("trail", np.int64),
        ("cutoff", np.int64),  # only solutions of a greater profit are looked for
        ("bound", np.float64),  # of the node that was bounded last
        ("price", np.float64),  # its price, per mean weight
        ("first_pivot", np.int64),
        ("last_depth", np.int64),
        ("waiting", np.bool_),  # the node at the last depth is bounded, and is left to the caller
    ]
)
_DRIFT = 1e-5
"""The basis is reset when its objective differs from the safe bound by this relative amount."""
_PIVOTS_PER_ITEM = 30
"""A node that needs more pivots per item is branched on without being solved to optimality."""


class Tree(NamedTuple):
    packing: Packing
    """The items fixed at 1."""
    rounded: Packing
    path: Any
    trail: Items
    """The fixed items, in the order in which they were fixed."""
    reduced: Reals
    scratch: Items
    state: Any


def new_tree(graph: Graph) -> Tree:
    size = len(graph.items)
    return Tree(
        new_packing(graph),
        new_packing(graph),
        np.zeros(size + 1, _NODE),
        np.empty(size, np.int64),
        np.empty(size),
        np.empty(size, np.int64),
        new_record(_STATE),
    )


@kernel
def explore(graph: Graph, lp: Basis, tree: Tree, best: Packing, work: float) -> float:
    """Search for about ``work``, and return the work done. The depth is -1 once the tree is exhausted."""
    state, lp.state.work = tree.state, 0.0
    while state.depth >= 0 and not state.waiting:
        target = float(max(best.total.profit, state.cutoff) + 1)
        stalled = lp.state.pivots - state.first_pivot > _PIVOTS_PER_ITEM * len(graph.items)
        if lp.state.work >= work or not (stalled or optimise(lp, target * (1 - 1e-9), work)):
            break
        state.nodes, state.first_pivot = state.nodes + 1, lp.state.pivots
        state.bound = safe_bound(lp, graph.profits, tree.reduced)
        state.price = price_of(lp)
        drifted = stalled or not abs(state.bound - lp.state.objective) < _DRIFT * (
            target + lp.state.objective
        )
        is_open = not state.bound < target and _fix_and_round(graph, lp, tree, best, state.bound - target)
        if is_open and state.depth >= state.last_depth:
            state.waiting = True
            break
        if is_open:
            _choose_branch(graph, lp, tree)
        else:
            state.depth -= 1
        if drifted:
            reset(lp)
        next_child(graph, lp, tree)
    return lp.state.work


@kernel
def next_child(graph: Graph, lp: Basis, tree: Tree) -> None:
    """Move to the next child of the current node, or of the nearest ancestor that has one left."""
    state = tree.state
    while state.depth >= 0 and tree.path[state.depth].children == 2:
        state.depth -= 1
    if state.depth < 0:
        return
    node = tree.path[state.depth]
    release(graph, lp, tree, node.trail)
    _fix(graph, lp, tree, node.item, 1.0 - node.children)
    node.children += 1
    state.depth += 1


@kernel
def release(graph: Graph, lp: Basis, tree: Tree, kept: int) -> None:
    """Unfix all items but the first ``kept`` of the trail."""
    while tree.state.trail > kept:
        tree.state.trail -= 1
        item = tree.trail[tree.state.trail]
        if lp.lower[item]:
            flip(graph, tree.packing, item)
        set_bounds(lp, item, 0.0, 1.0)


@inlined
def _is_free(lp: Basis, item: int) -> bool:
    return lp.lower[item] < lp.upper[item]


@kernel
def _fix(graph: Graph, lp: Basis, tree: Tree, item: int, value: float) -> None:
    """Fix an item at 0 or 1. Fixing it at 1 also fixes its neighbours at 0."""
    _push(lp, tree, item, value)
    if value:
        flip(graph, tree.packing, item)
        for index, word in enumerate(graph.rows[item]):
            while word:
                neighbour = index * WORD + lowest(word)
                word = without_lowest(word)
                if _is_free(lp, neighbour):
                    _push(lp, tree, neighbour, 0.0)


@inlined
def _push(lp: Basis, tree: Tree, item: int, value: float) -> None:
    """Fix one variable, and record it on the trail."""
    set_bounds(lp, item, value, value)
    tree.trail[tree.state.trail] = item
    tree.state.trail += 1
    lp.state.work += 0.05


@inlined
def _fix_and_round(graph: Graph, lp: Basis, tree: Tree, best: Packing, slack: float) -> bool:
    """Fix the items whose reduced profit exceeds ``slack`` in size, then round the LP solution.

    Returns:
        Whether the node must still be branched on.
    """
    size, total = len(graph.items), tree.packing.total
    for item in range(size):
        if tree.reduced[item] > slack and _is_free(lp, item):
            _fix(graph, lp, tree, item, 1.0)
    free = 0
    for item in range(size):
        if _is_free(lp, item):
            if tree.reduced[item] < -slack or graph.weights[item] > graph.capacity - total.weight:
                _push(lp, tree, item, 0.0)
            else:
                free += 1
    _round(graph, lp, tree, best)
    lp.state.work += 0.01 * size
    return free > 0 and total.weight <= graph.capacity and not tree.state.bound < best.total.profit + 1


@inlined
def _round(graph: Graph, lp: Basis, tree: Tree, best: Packing) -> None:
    """Round the LP solution greedily: first the items above 0.55, then other positive ones, then the rest."""
    rounded, words = tree.rounded, (len(graph.items) + WORD - 1) // WORD
    copy_packing(tree.packing, rounded)
    for low, high in ((0.55, np.inf), (TOLERANCE, 0.55), (-np.inf, TOLERANCE)):
        for item in range(len(graph.items)):
            if low < lp.activities[item] <= high and _is_free(lp, item):
                fits = rounded.total.weight + graph.weights[item] <= graph.capacity
                if fits and not list_common(graph.rows[item], rounded.bits, words, tree.scratch):
                    flip(graph, rounded, item)
    keep_if_better(graph, rounded, best)


@inlined
def _choose_branch(graph: Graph, lp: Basis, tree: Tree) -> None:
    node, top = tree.path[tree.state.depth], -1.0
    node.trail, node.children = tree.state.trail, 0
    for item in range(len(graph.items)):
        if _is_free(lp, item):
            fractional = TOLERANCE < lp.activities[item] < 1 - TOLERANCE
            score = _branching_score(graph, lp, tree.state.price, item) if fractional else 0.0
            if score > top or top < 0:
                top, node.item = score, item


@inlined
def _branching_score(graph: Graph, lp: Basis, price: float, item: int) -> float:
    """Estimate the product of the bound's losses in the two children: item left out, and item packed."""
    value, excluded = lp.activities[item], 0.0
    for index, word in enumerate(graph.rows[item]):
        while word:
            neighbour = index * WORD + lowest(word)
            word = without_lowest(word)
            excluded += lp.activities[neighbour] * _worth(graph, lp, price, neighbour)
    lp.state.work += 0.05
    return value * (1 - value) * (_worth(graph, lp, price, item) + 1e-3) * (abs(excluded) + 1e-3)


@inlined
def _worth(graph: Graph, lp: Basis, price: float, item: int) -> float:
    return max(graph.profits[item] - price * lp.rows.weights[item], 0.0)
