"""Set up and drive the branch and bound on bit sets, which uses the colouring bound."""

import math
from collections.abc import Iterator

import numpy as np

from heuristics.exact.bitset_tree import NODE, STATE, Tree, explore
from heuristics.exact.colouring import new_colours
from heuristics.exact.ordering import ordered
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.graph import Graph, Packing, new_record, subgraph
from heuristics.local_search.search import CHUNK
from heuristics.local_search.words import WORD
from heuristics.stage import Items

_MAX_WORDS = 1 << 24
"""The adjacency matrices of the nodes on one path may take 128 MB. Only hopelessly deep trees need more."""
_NEARLY_FULL = 0.9
"""If the price is 0 and the incumbent fills less than this share of the capacity, nodes keep a price of 0."""


class BitsetSearch:
    """A search for ``free`` items that extend the packing ``fixed`` to one that beats ``best``.

    It orders the items once (see ``ordering``), then searches depth first (see ``bitset_tree``). Items are
    numbered as in the graph. Each free item must be compatible with ``fixed``, and fit beside it.
    """

    bound = math.inf
    """A depth-first search has no upper bound until it ends."""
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
        """Whether the last search ended without skipping a node."""
        return bool(self._tree.state.depth < 0 and not self._tree.state.truncated)

    def steps(self, cutoff: int = 0, chunk: float = CHUNK) -> Iterator[float]:
        """Search from the root for a profit above both ``cutoff`` and ``best``, and yield the work done."""
        graph, tree, params, state = self._graph, self._tree, self._params, self._tree.state
        state.price_step, state.price_patience = params.price_step * self._top_price, params.price_patience
        state.price_depth, state.resolution = params.price_depth, params.resolution
        state.cutoff, state.depth, state.nodes, state.truncated = cutoff, 0, 0, False
        tree.path[0]["price"] = self._price
        setup, self._setup_work = self._setup_work, 0.0
        while state.depth >= 0:
            yield setup + 20 + explore(graph, tree, self._best, float(chunk))
            setup = 0.0


def setup_work(size: int) -> float:
    """Return the work of ordering this many free items and building their adjacency matrix."""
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
        new_colours(size),
        new_record(STATE),
    )
