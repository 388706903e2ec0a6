"""Set up the branch and bound on bit sets: the order of the items, and the root of the tree."""

import math
from collections.abc import Iterator

import numpy as np

from heuristics.exact.bitset_tree import NODE, STATE, Tree, explore
from heuristics.exact.colouring import new_palette
from heuristics.exact.ordering import ordered
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.graph import Graph, Packing, new_record, subgraph
from heuristics.local_search.search import CHUNK
from heuristics.local_search.words import WORD
from heuristics.stage import Items

_MAX_WORDS = 1 << 24
"""The conflicts of the nodes on one path may take 128 MB. Only hopelessly deep trees need more."""
_NEARLY_FULL = 0.9
"""With no price and an incumbent below this share of the capacity, no node tries one."""


class BitsetSearch:
    """Looks among the ``free`` items for a way to complete ``fixed`` that beats ``best``.

    Items are numbered as in the graph. Each free one must fit beside those that are fixed.
    """

    bound = math.inf
    """A depth-first search knows of none before it ends."""
    at_root = False

    def __init__(
        self,
        graph: Graph,
        best: Packing,
        fixed: Packing,
        free: Items,
        price: float,
        params: BranchBoundParams,
    ) -> None:
        self._graph, self._best, self._price, self._params = graph, best, price, params
        self._tree = tree = _new_tree(fixed, len(free))
        binds = price > 0 or best.total.weight > _NEARLY_FULL * graph.capacity
        # At this price the incumbent would be worth nothing.
        self._top_price = binds * best.total.profit / max(graph.capacity, 1)
        items = ordered(graph, free, price + params.order_price * (self._top_price - price), params)
        tree.items[: len(items)] = items
        tree.profits[: len(items)], tree.weights[: len(items)] = graph.profits[items], graph.weights[items]
        words = -(-len(items) // WORD)
        conflicts = subgraph(graph, items, graph.capacity).rows[:, :words]
        tree.compatible[: words * len(items)] = ~conflicts.T.ravel()
        self._setup_work = setup_work(len(items))
        root = tree.path[0]
        root["size"], root["profit"], root["room"] = (
            len(items),
            fixed.total.profit,
            graph.capacity - fixed.total.weight,
        )

    @property
    def nodes(self) -> int:
        return int(self._tree.state.nodes)

    @property
    def complete(self) -> bool:
        """The last search left no node out."""
        return bool(self._tree.state.depth < 0 and not self._tree.state.truncated)

    def steps(self, floor: int = 0, chunk: float = CHUNK, daring: float = 1.0) -> Iterator[float]:
        """Search from the root for a profit above ``floor`` too. Yields the work done."""
        graph, tree, params, state = self._graph, self._tree, self._params, self._tree.state
        state.price_step, state.price_patience = params.price_step * self._top_price, params.price_patience
        state.price_depth, state.resolution = params.price_depth, params.resolution
        state.floor, state.depth, state.nodes, state.truncated = floor, 0, 0, False
        state.daring = daring
        tree.path[0]["price"] = self._price
        setup, self._setup_work = self._setup_work, 0.0
        while state.depth >= 0:
            yield setup + 20 + explore(graph, tree, self._best, float(chunk))
            setup = 0.0


def setup_work(size: int) -> float:
    """The work of ordering this many free items and listing their conflicts."""
    return 60 + 0.003 * size**2


def _new_tree(fixed: Packing, size: int) -> Tree:
    words, stacked = size // WORD + 1, size * (size + 1) // 2 + 1
    return Tree(
        fixed,
        np.zeros(size + 2, NODE),
        np.empty(stacked, np.int64),
        np.empty(stacked, np.float64),
        np.empty(stacked, np.float64),
        np.empty(min((stacked + 3 * size) * words, _MAX_WORDS), np.uint64),
        np.empty((size + 1, words), np.uint64),
        np.empty((size + 1, words), np.uint64),
        np.empty(words, np.uint64),
        np.empty(size, np.uint64),
        new_palette(size),
        new_record(STATE),
    )
