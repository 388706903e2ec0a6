"""A branch and bound on bit sets that can be paused. It proves small or dense instances optimal.

At each node the candidates are covered by cliques, of each of which a solution has one item at most.
The child of an item keeps only the candidates of earlier cliques, so these bound it: by their
greatest profits, and by their greatest worths plus the price of the room that is left.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.local_search.graph import Graph, Packing, flip, keep_if_better, new_packing, new_record
from heuristics.local_search.search import CHUNK
from heuristics.local_search.words import WORD, Bits, lowest, toggle, without_lowest

MAX_ITEMS = 2000
_FEW_ITEMS = 150
_FEW_PACKED = 22
_ROUNDING = 1 + 1e-11
"""Bounds in floating point are raised by this factor, far more than their error."""

_STATE = np.dtype([("depth", np.int64), ("price", np.float64)])


class _Tree(NamedTuple):
    packing: Packing
    path: NDArray[np.int64]
    candidates: Bits
    """A row for each depth."""
    children: NDArray[np.int32]
    """A stack. The children still to visit at depth d are those from ``ends[d]`` to ``ends[d + 1]``."""
    bounds: NDArray[np.float64]
    ends: NDArray[np.int64]
    uncovered: Bits
    joinable: Bits
    state: Any


class Proof:
    """An attempt to prove that ``best`` is optimal, which improves it where it is not."""

    def __init__(self, graph: Graph, best: Packing) -> None:
        self._graph, self._best = graph, best
        self._tree: _Tree | None = None

    @property
    def complete(self) -> bool:
        return self._tree is not None and self._tree.state.depth < 0

    def advance(self, work: float, price: float) -> Iterator[float]:
        """Go on for about ``work``, unless the tree would be far too large. Yields the work done."""
        size, packed = len(self._graph.items), np.bitwise_count(self._best.bits).sum()
        if size > MAX_ITEMS or (size > _FEW_ITEMS and packed > _FEW_PACKED):
            return
        while work > 0 and not self.complete:
            is_new = self._tree is None
            self._tree = self._tree or _new_tree(self._graph)
            self._tree.state.price = price
            done = _explore(self._graph, self._tree, self._best, is_new, min(work, CHUNK))
            work -= done
            yield done


def _new_tree(graph: Graph) -> _Tree:
    size, words = graph.rows.shape
    candidates = np.empty((size + 1, words), np.uint64)
    candidates[0] = new_packing(graph, graph.items).bits
    stack = size * (size + 1) // 2
    return _Tree(
        new_packing(graph),
        np.empty(size, np.int64),
        candidates,
        np.empty(stack, np.int32),
        np.empty(stack, np.float64),
        np.zeros(size + 2, np.int64),
        np.empty(words, np.uint64),
        np.empty(words, np.uint64),
        new_record(_STATE),
    )


@kernel
def _explore(graph: Graph, tree: _Tree, best: Packing, at_new_node: bool, work: float) -> float:
    state, done = tree.state, 0.1
    while state.depth >= 0 and (done < work or at_new_node):
        depth = state.depth
        if at_new_node:
            keep_if_better(graph, tree.packing, best)
            done += _list_children(graph, tree, best)
            at_new_node = False
        elif tree.ends[depth + 1] > tree.ends[depth]:
            tree.ends[depth + 1] -= 1
            item = tree.children[tree.ends[depth + 1]]
            toggle(tree.candidates[depth], item)
            if tree.bounds[tree.ends[depth + 1]] >= best.total.profit + 1:
                _descend(graph, tree, item)
                at_new_node = True
        else:
            state.depth -= 1
            if depth:
                flip(graph, tree.packing, tree.path[depth - 1])
    return done


@inlined
def _descend(graph: Graph, tree: _Tree, item: int) -> None:
    depth = tree.state.depth
    flip(graph, tree.packing, item)
    tree.path[depth] = item
    for index in range(len(tree.uncovered)):
        tree.candidates[depth + 1, index] = tree.candidates[depth, index] & ~graph.rows[item, index]
    tree.state.depth += 1


@inlined
def _keep_fitting(graph: Graph, candidates: Bits, room: int) -> tuple[float, int]:
    """Drop the candidates that do not fit. Returns the fractional knapsack's profit, and their number."""
    profit, left, count = 0.0, room, 0
    for index in range(len(candidates)):
        word = candidates[index]
        while word:
            item = index * WORD + lowest(word)
            word = without_lowest(word)
            weight = graph.weights[item]
            count += 1
            if weight > room:
                toggle(candidates, item)
            elif weight <= left:
                profit, left = profit + graph.profits[item], left - weight
            elif left:
                profit, left = profit + graph.profits[item] / weight * left, 0
    return profit, count


@inlined
def _list_children(graph: Graph, tree: _Tree, best: Packing) -> float:
    """Push the children of the present node with their bounds, and return the work done."""
    depth, price, total = tree.state.depth, tree.state.price, tree.packing.total
    room, words = graph.capacity - total.weight, len(tree.uncovered)
    fractional, count = _keep_fitting(graph, tree.candidates[depth], room)
    tree.ends[depth + 1] = tree.ends[depth]
    if (total.profit + fractional) * _ROUNDING < best.total.profit + 1:
        return 0.03 + 0.004 * (count + words)
    for index in range(words):
        tree.uncovered[index] = tree.candidates[depth, index]
    by_profit, by_worth = float(total.profit), total.profit + price * room
    for first_word in range(words):
        while tree.uncovered[first_word]:
            profit, worth = _push_clique(graph, tree, first_word, by_profit, by_worth)
            by_profit, by_worth = by_profit + profit, by_worth + worth
    return 0.05 + count * (0.02 + 0.0005 * words)


@inlined
def _push_clique(
    graph: Graph, tree: _Tree, first_word: int, by_profit: float, by_worth: float
) -> tuple[int, float]:
    """Cover one more clique, given the bounds of those before. Returns its greatest profit and worth."""
    uncovered, joinable, end = tree.uncovered, tree.joinable, tree.state.depth + 1
    for index in range(first_word, len(uncovered)):
        joinable[index] = uncovered[index]
    top_profit, top_worth = 0, 0.0
    for index in range(first_word, len(uncovered)):
        while joinable[index]:
            item = index * WORD + lowest(joinable[index])
            toggle(uncovered, item)
            for later in range(index, len(uncovered)):
                joinable[later] &= graph.rows[item, later]
            profit, cost = graph.profits[item], tree.state.price * graph.weights[item]
            top_profit, top_worth = max(top_profit, profit), max(top_worth, profit - cost)
            tree.children[tree.ends[end]] = item
            tree.bounds[tree.ends[end]] = min(
                (by_profit + profit) * _ROUNDING, (by_worth + profit) * _ROUNDING - cost
            )
            tree.ends[end] += 1
    return top_profit, top_worth
