"""Set up the branch and bound on the linear relaxation: cut and fix at the root, shrink, then branch."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heuristics.exact import cuts, lp_tree
from heuristics.exact.basis import new_basis, safe_bound, with_rows
from heuristics.exact.bitset_search import BitsetSearch
from heuristics.exact.rows import Sums, build_rows, mean_weight
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.graph import Graph, Packing, assign, items_of, new_packing, subgraph
from heuristics.local_search.search import CHUNK
from heuristics.stage import Items

_SHRINK_BELOW = 0.8
"""The root starts afresh on the free items when their share falls below this."""
_SEPARATION_WORK = 5000.0


class _Core(NamedTuple):
    """What is left to decide."""

    graph: Graph
    sums: Sums
    packed: Items
    """The items of the instance that are fixed at 1."""
    packed_profit: int


class LpSearch:
    """Looks for a solution that beats ``best``."""

    def __init__(self, graph: Graph, best: Packing, params: BranchBoundParams) -> None:
        self._whole, self._whole_best, self._params = graph, best, params
        sums, self._setup_work = cuts.cover_by_cliques(graph)
        self._lasting_core = _Core(graph, sums, np.empty(0, np.int64), 0)
        self._floor = self.nodes = 0
        self.bound = math.inf
        """No solution beats both this and ``best``."""
        self.at_root = True
        """The bound is still falling by itself."""
        self.complete = True
        """No node has been left out."""

    def steps(self, floor: int = 0) -> Iterator[float]:
        """Search from the root for a profit above ``floor`` too. Yields the work done."""
        self._floor, setup, self._setup_work = floor, self._setup_work, 0.0
        yield setup
        self._core = self._lasting_core
        yield self._start()
        while True:
            self.at_root = True
            yield from self._strengthen_root()
            self.at_root = False
            if floor <= self._whole_best.total.profit:
                self._lasting_core = self._core
            state = self._tree.state
            fixed_at_root = int(state.trail)
            restart_at = state.bound - self._params.restart_gap * (state.bound - self._target())
            state.waiting, state.last_depth = False, self._params.linear_depth - 1
            while state.depth >= 0 and self._target() <= restart_at:
                if state.waiting:
                    yield from self._hand_over()
                yield self._explore()
            if state.depth < 0:
                return
            lp_tree.release(self._core.graph, self._lp, self._tree, fixed_at_root)
            state.depth, state.last_depth = 0, 0

    def _target(self) -> int:
        """What the items of the core must beat."""
        return max(int(self._whole_best.total.profit), self._floor) - self._core.packed_profit

    def _explore(self) -> float:
        state, nodes = self._tree.state, self._tree.state.nodes
        state.floor = self._target()
        work = lp_tree.explore(self._core.graph, self._lp, self._tree, self._best, CHUNK)
        self.nodes += int(state.nodes - nodes)
        return work + self._pass_on()

    def _pass_on(self) -> float:
        core = self._core
        if self._best.total.profit + core.packed_profit <= self._whole_best.total.profit:
            return 40.0
        items = np.concatenate((core.packed, items_of(core.graph, self._best)))
        assign(self._whole_best, new_packing(self._whole, items))
        return 120.0

    def _start(self) -> float:
        graph, sums = self._core.graph, self._core.sums
        self._lp = new_basis(graph.profits, build_rows(graph.weights, graph.capacity, sums))
        self._tree, self._best = lp_tree.new_tree(graph), new_packing(graph)
        return 250 + 0.1 * len(sums.members)

    def _strengthen_root(self) -> Iterator[float]:
        """Leaves the root waiting to be branched on, unless it is cut off."""
        rounds, previous_gap = self._params.cut_rounds, math.inf
        while True:
            state, graph, sums = self._tree.state, self._core.graph, self._core.sums
            state.waiting = False
            while state.depth >= 0 and not state.waiting:
                yield self._explore() + self._bound_root()
            if state.depth < 0:
                return
            gap = state.bound - self._target()
            if len(graph.items) - state.trail < _SHRINK_BELOW * len(graph.items):
                self._core = self._shrunk()
                yield self._start() + 0.02 * len(sums.members)
                continue
            if rounds == 0 or gap >= previous_gap * (1 - self._params.cut_gain):
                break
            rounds, previous_gap = rounds - 1, gap
            found, work = cuts.separate(graph, self._lp.levels, _SEPARATION_WORK)
            yield work
            if not len(found.ends):
                break
            yield self._replace_cuts(found)
        if (sums.limits > 1).any():
            yield self._replace_cuts(None)

    def _bound_root(self) -> float:
        """Every basis of the dual simplex gives a bound, so even a root that is cut short does."""
        core = self._core
        bound = safe_bound(self._lp, core.graph.profits, self._tree.reduced)
        if math.isfinite(bound):
            self.bound = min(self.bound, max(core.packed_profit + math.floor(bound), self._floor))
        return 20 + 0.006 * len(core.graph.items)

    def _replace_cuts(self, found: Sums | None) -> float:
        """Drop the cycles that are slack, since each slows down every step of its items, and add new cuts."""
        graph, sums = self._core.graph, self._core.sums
        kept = (sums.limits <= 1) | (self._lp.slots[len(graph.items) + 1 :] >= 0)
        sums = sums.only(kept) if found is None else sums.only(kept).joined(found)
        self._core = self._core._replace(sums=sums)
        self._lp = with_rows(self._lp, build_rows(graph.weights, graph.capacity, sums), kept)
        return 250 + 0.08 * len(sums.members)

    def _free_items(self) -> Items:
        return np.flatnonzero(self._lp.lower < self._lp.upper)

    def _shrunk(self) -> _Core:
        (graph, sums, packed, packed_profit), fixed, free = self._core, self._tree.packing, self._free_items()
        return _Core(
            subgraph(graph, free, graph.capacity - int(fixed.total.weight)),
            sums.restricted(free, self._lp.lower > 0),
            np.concatenate((packed, items_of(graph, fixed))),
            packed_profit + int(fixed.total.profit),
        )

    def _hand_over(self) -> Iterator[float]:
        """Search the waiting node on bit sets, at its price, and leave it."""
        graph, tree = self._core.graph, self._tree
        price = tree.state.price / mean_weight(graph.weights)
        search = BitsetSearch(graph, self._best, tree.packing, self._free_items(), price, self._params)
        for work in search.steps(self._target()):
            yield work + self._pass_on()
        self.nodes += search.nodes
        tree.state.waiting, tree.state.depth = False, tree.state.depth - 1
        lp_tree.next_child(graph, self._lp, tree)
        self.complete &= search.complete
