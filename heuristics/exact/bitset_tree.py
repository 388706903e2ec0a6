"""The kernel of the depth-first branch and bound on bit sets. It can be paused and resumed.

At each node:

1. colour the candidates (see ``colouring``), trying several prices of weight;
2. branch on each candidate that stayed uncoloured, the last first;
3. give the child the candidates that are compatible with the added item and still fit.

Each node renumbers its candidates and has its own adjacency matrix, so deep in the tree a set is one word.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.compiled import inlined, kernel
from heuristics.exact.colouring import ROUNDING, Candidates, Colours, colour, words_for
from heuristics.exact.lanes import count_bits, extract, highest
from heuristics.local_search.graph import Graph, Packing, copy_packing, flip
from heuristics.local_search.words import WORD, Bits, lowest, toggle, without_lowest

NODE = np.dtype(
    [
        ("size", np.int64),  # the number of candidates
        ("first", np.int64),  # where they start in the stacks of items
        ("first_word", np.int64),  # where their sets start in the stack of words
        ("branches", np.int64),  # how many are still to be branched on
        ("added", np.int64),  # the item whose addition created this node
        ("profit", np.int64),
        ("room", np.int64),
        ("price", np.float64),
    ]
)
STATE = np.dtype(
    [
        ("depth", np.int64),
        ("nodes", np.int64),
        ("cutoff", np.int64),  # only solutions of a greater profit are looked for
        ("resolution", np.float64),
        ("price_step", np.float64),
        ("price_patience", np.float64),
        ("price_depth", np.int64),
        ("truncated", np.bool_),  # a node was skipped for lack of memory
    ]
)
_MAX_NODE_WORK = 3000.0


class Tree(NamedTuple):
    fixed: Packing
    """The items that every solution of this tree has."""
    path: Any
    """A ``NODE`` for each depth."""
    items: NDArray[np.int64]
    profits: NDArray[np.float64]
    weights: NDArray[np.float64]
    compatible: Bits
    remaining: Bits
    """For each depth, the candidates that have not been branched on."""
    branching: Bits
    """For each depth, those of the remaining candidates that must be branched on."""
    chosen: Bits
    places: NDArray[np.uint64]
    """The newest node's candidates by their numbers in its parent, as a set (``chosen``) and a list."""
    colours: Colours
    state: Any


@kernel
def explore(graph: Graph, tree: Tree, best: Packing, work: float) -> float:
    """Search for about ``work``, and return the work done. The depth is -1 once the tree is exhausted."""
    state, done = tree.state, 0.0
    is_new = state.nodes == 0
    while state.depth >= 0 and (done < work or is_new):
        node = tree.path[state.depth]
        if is_new:
            state.nodes += 1
            if node.profit > best.total.profit:
                _store_incumbent(graph, tree, best)
            done += _choose_branches(tree, max(best.total.profit, state.cutoff) + 1 - node.profit)
            is_new = False
        elif node.branches == 0:
            state.depth -= 1
        elif node.first_word + 2 * node.size * words_for(node.size) + node.size > len(tree.compatible):
            state.truncated, node.branches = True, 0
        else:
            done += _descend(graph, tree, _next_branch(tree))
            is_new = True
    return done


@inlined
def _store_incumbent(graph: Graph, tree: Tree, best: Packing) -> None:
    """Write the current node's solution to ``best``."""
    copy_packing(tree.fixed, best)
    for depth in range(1, tree.state.depth + 1):
        flip(graph, best, tree.path[depth].added)


@inlined
def _choose_branches(tree: Tree, missing: int) -> float:
    """Choose the branching set of a new node that needs ``missing`` more profit. Return the work.

    A line search on the price minimises the number of branches. It steps down from the parent's price, and
    up if that did not help. It tolerates ``price_patience`` steps without improvement per branch.
    """
    state, node = tree.state, tree.path[tree.state.depth]
    first, end, words = node.first, node.first + node.size, words_for(node.size)
    candidates = Candidates(
        tree.profits[first:end], tree.weights[first:end], tree.compatible[node.first_word :]
    )
    # At a higher price, the remaining capacity alone would be worth the missing profit.
    max_price = 0.999 * missing / max(node.room, 1)
    start = price = min(node.price, max_price)
    step = -state.price_step if state.depth < state.price_depth else 0.0
    node.branches, work, failures = node.size + 1, 0.0, 0
    while True:
        gain = missing / ROUNDING - price * node.room * ROUNDING
        count, spent = colour(candidates, tree.colours, gain, price, state.resolution, tree.chosen)
        work, failures = work + spent, failures + 1
        if count < node.branches:
            node.branches, node.price, failures = count, price, 0
            for word in range(words):
                tree.branching[state.depth, word] = tree.chosen[word]
        if step == 0 or node.branches < 2 or work > _MAX_NODE_WORK:
            break
        if failures > node.branches * state.price_patience or price == (0.0 if step < 0 else max_price):
            if step > 0 or node.price < start or start == max_price:
                break
            price, step, failures = start, -step, 0
        price = min(max(price + step, 0.0), max_price)
    for word in range(words):
        tree.remaining[state.depth, word] = ~np.uint64(0) >> np.uint64(max(0, (word + 1) * WORD - node.size))
    return work


@inlined
def _next_branch(tree: Tree) -> int:
    """Remove the last candidate from the current node's branching set, and return it."""
    node, branching = tree.path[tree.state.depth], tree.branching[tree.state.depth]
    word = words_for(node.size) - 1
    while not branching[word]:
        word -= 1
    place = word * WORD + highest(branching[word])
    toggle(branching, place)
    toggle(tree.remaining[tree.state.depth], place)
    node.branches -= 1
    return place


@inlined
def _descend(graph: Graph, tree: Tree, place: int) -> float:
    """Create the child that adds this candidate of the current node. Return the work."""
    depth = tree.state.depth
    parent, child = tree.path[depth], tree.path[depth + 1]
    words, item = words_for(parent.size), tree.items[parent.first + place]
    child.added, child.price = item, parent.price
    child.profit, child.room = parent.profit + graph.profits[item], parent.room - graph.weights[item]
    child.first, child.first_word = parent.first + parent.size, parent.first_word + parent.size * words
    size, room, source, target = 0, child.room, parent.first, child.first
    for word in range(words):
        chosen = tree.remaining[depth, word] & tree.compatible[parent.first_word + word * parent.size + place]
        unseen = chosen
        while unseen:
            bit = lowest(unseen)
            unseen = without_lowest(unseen)
            old, new = np.uint64(source + word * WORD + bit), np.uint64(target + size)
            other = tree.items[old]
            if graph.weights[np.uint64(other)] > room:
                chosen ^= np.uint64(1) << np.uint64(bit)
                continue
            tree.items[new], tree.places[np.uint64(size)] = other, word * WORD + bit
            tree.profits[new], tree.weights[new] = tree.profits[old], tree.weights[old]
            size += 1
        tree.chosen[word] = chosen
    child.size = size
    _renumber(
        tree, tree.compatible[parent.first_word :], parent.size, tree.compatible[child.first_word :], size
    )
    tree.state.depth += 1
    return 0.06 + size * (0.002 + 0.0007 * words)


@inlined
def _renumber(tree: Tree, source: Bits, source_size: int, target: Bits, size: int) -> None:
    """Copy the adjacency matrix of the chosen candidates, renumbered consecutively."""
    places, filled = tree.places, 0
    for word in range(words_for(source_size)):
        mask, shift = tree.chosen[word], np.uint64(filled & 63)
        old, new = source[word * source_size :], target[(filled >> 6) * size :]
        filled += count_bits(mask)
        if not mask:
            continue
        if shift == 0:
            for row in range(size):
                new[row] = extract(old[places[row]], mask)
        elif np.int64(shift) + count_bits(mask) <= WORD:
            for row in range(size):
                new[row] |= extract(old[places[row]], mask) << shift
        else:
            for row in range(size):
                bits = extract(old[places[row]], mask)
                new[row] |= bits << shift
                new[np.uint64(size + row)] = bits >> (np.uint64(WORD) - shift)
