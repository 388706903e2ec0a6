"""The outer loop of annealing and tabu search: rounds of growing length."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from heuristics.budget import Budget
from heuristics.exact.bitset_search import BitsetSearch, setup_work
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.exchange import fill
from heuristics.local_search.graph import Graph, Packing, assign, count_of, new_packing
from heuristics.local_search.pricing import conflict_weights, find_price
from heuristics.local_search.walk import Walk, new_walk
from heuristics.parameters import flag, real

_SHORTEST_ROUND = 100.0
_ROUND_OVERHEAD = 100.0
"""The work that Python does around the kernels in one round."""
_MAX_PROOF_ITEMS = 2000
_SMALL_INSTANCE_ITEMS = 150
_SMALL_SOLUTION_ITEMS = 22
_PROOF_CHUNK = 500.0


@dataclass(frozen=True)
class RoundParams:
    """The parameters that annealing and tabu search share."""

    slack: float = real(
        2.5,
        0.4,
        8.0,
        log=True,
        minimum=0.001,
        maximum=1000,
        help="How far the total weight may differ from the capacity, in mean weights of a packed item.",
    )
    crossover: bool = flag(
        True,
        help="Every few hundred moves, improve the incumbent by crossover with the current solution.",
    )
    first_round: float = real(
        2.0, 0.3, 100.0, log=True, help="The work of the first round, per item of the instance."
    )
    growth: float = real(
        1.1, 1.0, 1.6, minimum=1, maximum=100, help="The factor by which each round is longer than the last."
    )
    proof_share: float = real(
        0.15,
        0.0,
        0.5,
        maximum=0.99,
        help="The share of the work for a branch and bound, which ends the run if it proves optimality. "
        "It is tried only where there are few items, or few in a solution.",
    )
    conflict_bonus: float = real(
        0.0,
        0.0,
        8.0,
        maximum=1000,
        help="Favour items with many conflicts, by a bonus of up to this many times a typical item's worth. "
        "Each round draws its own factor. This helps on auctions.",
    )


class _ProofAttempt:
    """A branch and bound, run in slices between rounds, that proves ``best`` optimal or improves it."""

    def __init__(self, graph: Graph, best: Packing) -> None:
        self._graph, self._best = graph, best
        self._steps: Iterator[float] | None = None
        self._credit, self.complete = 0.0, False

    def advance(self, work: float, price: float) -> Iterator[float]:
        """Continue for ``work`` on average, unless the tree would be far too large. Yield the work done."""
        size = len(self._graph.items)
        if size > _MAX_PROOF_ITEMS or (
            size > _SMALL_INSTANCE_ITEMS and count_of(self._best) > _SMALL_SOLUTION_ITEMS
        ):
            return
        self._credit += work
        # The set-up waits until enough work has been saved for it, lest it delay the first solutions.
        if self._steps is None and self._credit > setup_work(size):
            self._steps = self._search(price)
        while self._steps and self._credit > 0 and (done := next(self._steps, 0.0)):
            self._credit -= done
            yield done

    def _search(self, price: float) -> Iterator[float]:
        graph, best = self._graph, self._best
        search = BitsetSearch(
            graph, best, new_packing(graph), np.arange(len(graph.items)), price, BranchBoundParams()
        )
        yield from search.steps(chunk=_PROOF_CHUNK)
        if search.complete:
            self.complete = True


def search_in_rounds(
    graph: Graph,
    best: Packing,
    params: RoundParams,
    budget: Budget,
    rng: np.random.Generator,
    one_round: Callable[[Walk, float], Iterator[float]],
) -> Iterator[float]:
    """Improve ``best`` in rounds until it is proved optimal or the caller stops. Yield the work done.

    After estimating the price of weight, repeat:

    1. Walk for the round's length, by ``one_round(walk, length)``.
    2. Fill up the round's feasible packing of greatest worth by exchanges.
    3. Give ``proof_share`` of the work to a branch and bound.
    4. Multiply the length by ``growth``.
    """
    price, work = find_price(graph, best)
    yield work
    walk, proof = new_walk(graph, best, price, params.crossover, rng), _ProofAttempt(graph, best)
    nothing, length = new_packing(graph), max(params.first_round * len(graph.items), _SHORTEST_ROUND)
    exclusion = conflict_weights(graph, price) if params.conflict_bonus else None
    while not proof.complete:
        if exclusion is not None:
            walk.bonuses[:] = exclusion * params.conflict_bonus * rng.random()
        assign(walk.promising, nothing)
        walked = 0.0
        # The last rounds shrink to fit, so that each completes its cooling.
        for work in one_round(walk, max(min(length, 0.85 * budget.left), _SHORTEST_ROUND)):
            walked += work
            yield work
        length = max(length, walked * params.growth)
        yield from fill(graph, walk.promising, best)
        yield from proof.advance(walked * params.proof_share / (1 - params.proof_share), walk.state.price)
        yield _ROUND_OVERHEAD
    budget.prove(int(best.total.profit))
