"""Branch and cut on the linear relaxation: cutting and fixing at the root, and restarts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heuristics.exact import cuts, lp_tree
from heuristics.exact.basis import new_basis, safe_bound, with_rows
from heuristics.exact.bitset_search import BitsetSearch
from heuristics.exact.rows import CountRows, build_rows, mean_weight
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search.graph import Graph, Packing, assign, items_of, new_packing, subgraph
from heuristics.local_search.search import CHUNK
from heuristics.stage import Items

_SHRINK_BELOW = 0.8
"""The root is rebuilt on the free items when their share falls below this."""
_SEPARATION_WORK = 5000.0


class _Core(NamedTuple):
    """The problem that remains after items have been fixed at the root."""

    graph: Graph
    count_rows: CountRows
    packed: Items
    """The items of the instance that are fixed at 1."""
    packed_profit: int


class LpSearch:
    """An LP-based branch and bound that improves ``best`` in place.

    1. Solve the root relaxation and fix items by reduced profit. If many are fixed, rebuild it without them.
    2. Add clique and odd-cycle cuts while they close enough of the gap.
    3. Branch depth first (see ``lp_tree``). Nodes at ``linear_depth`` are solved with the colouring bound.
    4. Restart at step 1 when better incumbents have closed enough of the root's gap.
    """

    def __init__(self, graph: Graph, best: Packing, params: BranchBoundParams) -> None:
        self._whole, self._whole_best, self._params = graph, best, params
        count_rows, self._setup_work = cuts.cover_by_cliques(graph)
        self._valid_core = _Core(graph, count_rows, np.empty(0, np.int64), 0)
        self._floor = self.nodes = 0
        self.bound = math.inf
        """An upper bound on the solutions that beat ``best``."""
        self.at_root = True
        """The root is still being solved and cut, so ``bound`` is still improving."""
        self.complete = True
        """No node has been skipped for lack of memory."""

    def steps(self, cutoff: int = 0) -> Iterator[float]:
        """Search from the root for a profit above both ``cutoff`` and ``best``, and yield the work done."""
        self._floor, setup, self._setup_work = cutoff, self._setup_work, 0.0
        yield setup
        self._core = self._valid_core
        yield self._start_tree()
        while True:
            self.at_root = True
            yield from self._strengthen_root()
            self.at_root = False
            if cutoff <= self._whole_best.total.profit:
                self._valid_core = self._core
            state = self._tree.state
            fixed_at_root = int(state.trail)
            restart_at = state.bound - self._params.restart_gap * (state.bound - self._target())
            state.waiting, state.last_depth = False, self._params.linear_depth - 1
            while state.depth >= 0 and self._target() <= restart_at:
                if state.waiting:
                    yield from self._solve_node_by_colouring()
                yield self._explore()
            if state.depth < 0:
                return
            lp_tree.release(self._core.graph, self._lp, self._tree, fixed_at_root)
            state.depth, state.last_depth = 0, 0

    def _target(self) -> int:
        """Return the profit that the items of the core must exceed."""
        return max(int(self._whole_best.total.profit), self._floor) - self._core.packed_profit

    def _explore(self) -> float:
        """Run the kernel for one chunk, and return the work done."""
        state, nodes = self._tree.state, self._tree.state.nodes
        state.cutoff = self._target()
        work = lp_tree.explore(self._core.graph, self._lp, self._tree, self._best, CHUNK)
        self.nodes += int(state.nodes - nodes)
        return work + self._update_incumbent()

    def _update_incumbent(self) -> float:
        """Extend the core's best solution by the fixed items, and keep it if better. Return the work."""
        core = self._core
        if self._best.total.profit + core.packed_profit <= self._whole_best.total.profit:
            return 40.0
        items = np.concatenate((core.packed, items_of(core.graph, self._best)))
        assign(self._whole_best, new_packing(self._whole, items))
        return 120.0

    def _start_tree(self) -> float:
        """Build a new basis and tree for the core, and return the work done."""
        graph, count_rows = self._core.graph, self._core.count_rows
        self._lp = new_basis(graph.profits, build_rows(graph.weights, graph.capacity, count_rows))
        self._tree, self._best = lp_tree.new_tree(graph), new_packing(graph)
        return 250 + 0.1 * len(count_rows.members)

    def _strengthen_root(self) -> Iterator[float]:
        """Solve, shrink and cut the root. Afterwards it is either pruned or waiting to be branched on."""
        rounds, previous_gap = self._params.cut_rounds, math.inf
        while True:
            state, graph, count_rows = self._tree.state, self._core.graph, self._core.count_rows
            state.waiting = False
            while state.depth >= 0 and not state.waiting:
                yield self._explore() + self._bound_root()
            if state.depth < 0:
                return
            gap = state.bound - self._target()
            if len(graph.items) - state.trail < _SHRINK_BELOW * len(graph.items):
                self._core = self._shrunk_core()
                yield self._start_tree() + 0.02 * len(count_rows.members)
                continue
            if rounds == 0 or gap >= previous_gap * (1 - self._params.cut_gain):
                break
            rounds, previous_gap = rounds - 1, gap
            found, work = cuts.separate(graph, self._lp.activities, _SEPARATION_WORK)
            yield work
            if not len(found.ends):
                break
            yield self._replace_cuts(found)
        if (count_rows.limits > 1).any():
            yield self._replace_cuts(None)

    def _bound_root(self) -> float:
        """Update ``bound`` and return the work. Every dual feasible basis gives a bound, optimal or not."""
        core = self._core
        bound = safe_bound(self._lp, core.graph.profits, self._tree.reduced)
        if math.isfinite(bound):
            self.bound = min(self.bound, max(core.packed_profit + math.floor(bound), self._floor))
        return 20 + 0.006 * len(core.graph.items)

    def _replace_cuts(self, found: CountRows | None) -> float:
        """Drop the slack odd-cycle cuts, which slow down pivots, and add new cuts. Return the work."""
        graph, count_rows = self._core.graph, self._core.count_rows
        kept = (count_rows.limits <= 1) | (self._lp.slots[len(graph.items) + 1 :] >= 0)
        count_rows = count_rows.only(kept) if found is None else count_rows.only(kept).joined(found)
        self._core = self._core._replace(count_rows=count_rows)
        self._lp = with_rows(self._lp, build_rows(graph.weights, graph.capacity, count_rows), kept)
        return 250 + 0.08 * len(count_rows.members)

    def _free_items(self) -> Items:
        return np.flatnonzero(self._lp.lower < self._lp.upper)

    def _shrunk_core(self) -> _Core:
        """Return the core without the items that are fixed at the root."""
        (graph, count_rows, packed, packed_profit), fixed, free = (
            self._core,
            self._tree.packing,
            self._free_items(),
        )
        return _Core(
            subgraph(graph, free, graph.capacity - int(fixed.total.weight)),
            count_rows.restricted(free, self._lp.lower > 0),
            np.concatenate((packed, items_of(graph, fixed))),
            packed_profit + int(fixed.total.profit),
        )

    def _solve_node_by_colouring(self) -> Iterator[float]:
        """Solve the waiting node with the bit-set search, at the node's price, and backtrack."""
        graph, tree = self._core.graph, self._tree
        price = tree.state.price / mean_weight(graph.weights)
        search = BitsetSearch(graph, self._best, tree.packing, self._free_items(), price, self._params)
        for work in search.steps(self._target()):
            yield work + self._update_incumbent()
        self.nodes += search.nodes
        tree.state.waiting, tree.state.depth = False, tree.state.depth - 1
        lp_tree.next_child(graph, self._lp, tree)
        self.complete &= search.complete
