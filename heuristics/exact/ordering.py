"""The order of the items in the branch and bound on bit sets."""

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.graph import Graph, ranks_of
from heuristics.local_search.words import WORD, Bits, lowest, without_lowest
from heuristics.stage import Items


def ordered(graph: Graph, free: Items, price: float, params: BranchBoundParams) -> Items:
    """Return the free items in the order of colouring, which is the reverse of the order of branching.

    Items without a positive worth need neither, and come last.
    """
    worths = graph.profits[free] - price * graph.weights[free]
    worthless, items, worths = free[worths <= 0], free[worths > 0], worths[worths > 0]
    scores = worths.copy()
    if params.order != "worth":
        _score(
            graph.rows,
            items,
            ranks_of(graph, items),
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
    """Score each item by the total worth of its neighbours, plus a multiple of its own.

    With ``peel``, compute a degeneracy order instead: repeatedly remove the item of highest score and update
    its neighbours' scores. An item's final score is then the number of items left when it was removed.
    """
    size, conflicts = len(items), 0
    for place in range(size):
        conflicts += _add_to_neighbours(rows[items[place]], places, worths[place], excluded)
    # The neighbours' total worth has a standard deviation that grows as the square root of the degree.
    factor = own_worth * np.sqrt(conflicts / max(size, 1))
    for place in range(size):
        scores[place] = excluded[place] + factor * worths[place]
    for left in range(size if peel else 0, 0, -1):
        top, top_score, shrunk = 0, -np.inf, factor * np.sqrt(left / size)
        for place in range(size):
            if excluded[place] + shrunk * worths[place] > top_score:
                top, top_score = place, excluded[place] + shrunk * worths[place]
        scores[top], excluded[top] = left, -np.inf
        _add_to_neighbours(rows[items[top]], places, -worths[top], excluded)


@inlined
def _add_to_neighbours(row: Bits, places: Items, amount: float, totals: NDArray[np.float64]) -> int:
    """Add ``amount`` to the total of each item of the row that has a place, and return their number."""
    count = 0
    for index, word in enumerate(row):
        while word:
            other = places[index * WORD + lowest(word)]
            word = without_lowest(word)
            if other >= 0:
                totals[other] += amount
                count += 1
    return count
