"""Set up the branch and bound on bit sets: the order of the items, and the root of the tree."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.exact.bitset_tree import NODE, STATE, Tree, explore
from heuristics.exact.colouring import new_palette
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.graph import Graph, Packing, new_record
from heuristics.local_search.search import CHUNK
from heuristics.local_search.words import WORD, Bits, lowest, without_lowest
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
        items = _ordered(graph, free, price, params)
        tree.items[: len(items)] = items
        tree.profits[: len(items)], tree.weights[: len(items)] = graph.profits[items], graph.weights[items]
        _list_compatible(graph.rows, items, _places(graph, items), tree.compatible)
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

    def steps(self, floor: int = 0, chunk: float = CHUNK) -> Iterator[float]:
        """Search from the root for a profit above ``floor`` too. Yields the work done."""
        graph, tree, total, state = self._graph, self._tree, self._best.total, self._tree.state
        binds = self._price > 0 or total.weight > _NEARLY_FULL * graph.capacity
        state.price_step = binds * self._params.price_step * total.profit / max(graph.capacity, 1)
        state.price_depth, state.resolution = self._params.price_depth, self._params.resolution
        state.floor, state.depth, state.nodes, state.truncated = floor, 0, 0, False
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


def _places(graph: Graph, items: Items) -> Items:
    places = np.full(len(graph.items), -1)
    places[items] = np.arange(len(items))
    return places


@kernel
def _list_compatible(rows: Bits, items: Items, places: Items, compatible: Bits) -> None:
    size = len(items)
    for index in range((size + WORD - 1) // WORD * size):
        compatible[index] = ~np.uint64(0)
    for place, item in enumerate(items):
        for index, word in enumerate(rows[item]):
            while word:
                other = places[index * WORD + lowest(word)]
                word = without_lowest(word)
                if other >= 0:
                    compatible[(place >> 6) * size + other] ^= np.uint64(1) << np.uint64(place & 63)


def _ordered(graph: Graph, free: Items, price: float, params: BranchBoundParams) -> Items:
    """Items are coloured from the first and branched on from the last. The worthless need neither."""
    worths = graph.profits[free] - price * graph.weights[free]
    worthless, items, worths = free[worths <= 0], free[worths > 0], worths[worths > 0]
    scores = worths.copy()
    if params.order != "worth":
        _score(
            graph.rows,
            items,
            _places(graph, items),
            worths,
            params.own_worth,
            params.order == "degeneracy",
            np.zeros(len(items)),
            scores,
        )
    return np.concatenate((items[np.argsort(scores, kind="stable")], worthless))


@kernel
def _score(
    rows: Bits,
    items: Items,
    places: Items,
    worths: NDArray[np.float64],
    own_worth: float,
    peel: bool,
    excluded: NDArray[np.float64],
    scores: NDArray[np.float64],
) -> None:
    """Score each item by the worth that it excludes, and its own.

    With ``peel`` the top item is taken out again and again, and the scores are the ranks that result.
    """
    size, conflicts = len(items), 0
    for place in range(size):
        conflicts += _spread(rows[items[place]], places, worths[place], excluded)
    # What items exclude varies with the root of the number of their conflicts.
    factor = own_worth * np.sqrt(conflicts / max(size, 1))
    for place in range(size):
        scores[place] = excluded[place] + factor * worths[place]
    for left in range(size if peel else 0, 0, -1):
        top, top_score, shrunk = 0, -np.inf, factor * np.sqrt(left / size)
        for place in range(size):
            if excluded[place] + shrunk * worths[place] > top_score:
                top, top_score = place, excluded[place] + shrunk * worths[place]
        scores[top], excluded[top] = left, -np.inf
        _spread(rows[items[top]], places, -worths[top], excluded)


@inlined
def _spread(row: Bits, places: Items, amount: float, totals: NDArray[np.float64]) -> int:
    """Add the amount to the total of each item in the row that has a place. Returns their number."""
    count = 0
    for index, word in enumerate(row):
        while word:
            other = places[index * WORD + lowest(word)]
            word = without_lowest(word)
            if other >= 0:
                totals[other] += amount
                count += 1
    return count
