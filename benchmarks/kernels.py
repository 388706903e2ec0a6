"""Moves and nodes per second of the compiled searches, and what compiling and loading them costs.

python -m benchmarks.kernels [--seconds S] [--no-compile]

Set NUMBA_CPU_NAME and NUMBA_CPU_FEATURES to see how a processor with narrower vectors does.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

from heuristics import pipeline
from heuristics.exact import branch_bound
from heuristics.exact.bitset_search import BitsetSearch
from heuristics.exact.lp_search import LpSearch
from heuristics.exact.settings import BranchBoundParams
from heuristics.local_search import annealing, tabu
from heuristics.local_search.graph import Graph, Packing, build_graph, new_packing
from heuristics.local_search.metropolis import metropolis_moves, new_move_filter
from heuristics.local_search.pricing import find_price
from heuristics.local_search.search import CHUNK
from heuristics.local_search.walk import Walk, new_walk
from heuristics.stage import Items
from instances.families import Recipe

RECIPES = {
    "set I, 1,000 items, density 0.05": Recipe(1000, 1800, 0.05, (1, 100), correlated=True),
    "set I, 2,000 items, density 0.20": Recipe(2000, 4000, 0.2, (1, 400), correlated=True),
    "C15, 1,000 items, density 0.5": Recipe(1000, 15_000, 0.5, (20, 100), correlated=True),
    "SC, 1,000 items, density 0.02": Recipe(1000, 2000, 0.02, (1, 100), correlated=True),
    "SR, 1,000 items, density 0.005": Recipe(1000, 2000, 0.005, (1, 100), correlated=False),
    "20,000 items, density 0.02": Recipe(20_000, 40_000, 0.02, (1, 400), correlated=True),
}
TREE_RECIPES = {
    "C15, 1,000 items, density 0.7": Recipe(1000, 15_000, 0.7, (20, 100), correlated=True),
    "R15, 500 items, density 0.5": Recipe(500, 15_000, 0.5, (20, 100), correlated=False),
    "C15, 120 items, density 0.1": Recipe(120, 15_000, 0.1, (20, 100), correlated=True),
    "R10, 250 items, density 0.1": Recipe(250, 1500, 0.1, (20, 100), correlated=False),
    "SR, 500 items, density 0.05": Recipe(500, 1000, 0.05, (1, 100), correlated=False),
    "SR, 1,000 items, density 0.02": Recipe(1000, 2000, 0.02, (1, 100), correlated=False),
}
WARMED_UP = {
    "the default configuration": {},
    "the default and branch_bound": {"improvement2": "branch_bound"},
    "all stages": None,
}
WARM_UP = """
import time
from heuristics import pipeline
start = time.process_time()
pipeline.warm_up({params})
print(time.process_time() - start)
"""

Chunk = Callable[[Walk, Packing], float]


def annealing_chunk(graph: Graph) -> Chunk:
    """At the temperature of the middle of a round."""
    params = annealing.AnnealParams()
    move_filter, temperature = new_move_filter(graph, params.tenure), params.temperature * params.cooling**0.5
    return lambda walk, best: metropolis_moves(
        graph, walk, best, move_filter, temperature, 0.0, params.slack, CHUNK
    )


def tabu_chunk(graph: Graph) -> Chunk:
    params, tabu_until = tabu.TabuParams(), tabu.new_tabu_until(graph)
    rules = params.tenure, params.stay, params.kick, params.slack
    return lambda walk, best: tabu.tabu_moves(graph, walk, best, tabu_until, *rules, CHUNK)


def measure(graph: Graph, chunk: Chunk, seconds: float) -> str:
    best = new_packing(graph)
    walk = new_walk(graph, best, find_price(graph, best)[0], True, np.random.default_rng(0))
    start, work = time.process_time(), 0.0
    while (elapsed := time.process_time() - start) < seconds:
        work += chunk(walk, best)
    return f"{walk.state.moves / elapsed / 1e6:.1f} | {elapsed * 1e6 / work:.2f}"


def print_speeds(seconds: float) -> None:
    annealing.warm_up()
    tabu.warm_up()
    print("| Instance | `anneal`: million moves/s | µs per work | `tabu`: million moves/s | µs per work |")
    print("|---|---|---|---|---|")
    for name, recipe in RECIPES.items():
        graph = build_graph(recipe.draw(np.random.default_rng(0)))
        cells = [measure(graph, chunk(graph), seconds) for chunk in (annealing_chunk, tabu_chunk)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def measure_tree(graph: Graph, start: Items, bound: str, seconds: float) -> str:
    best, params = new_packing(graph, start), BranchBoundParams()
    price, began, work = find_price(graph, best)[0], time.process_time(), 0.0
    if bound == "linear":
        search = LpSearch(graph, best, params)
    else:
        search = BitsetSearch(graph, best, new_packing(graph), np.arange(len(graph.items)), price, params)
    proved = True
    for done in search.steps():
        work += done
        if time.process_time() - began > seconds:
            proved = False
            break
    elapsed = time.process_time() - began
    proof = f"{elapsed:.3f}" if proved else "none"
    return f"{search.nodes / elapsed:,.0f} | {elapsed * 1e6 / work:.2f} | {proof}"


def print_tree_speeds(seconds: float) -> None:
    """Each tree starts from the solution of a short run of the default configuration."""
    branch_bound.warm_up()
    bounds = "colouring", "linear"
    columns = [f"`{bound}`: nodes/s | µs per work | proof, s" for bound in bounds]
    print(f"| Instance | {' | '.join(columns)} |")
    print("|---" * 7 + "|")
    for name, recipe in TREE_RECIPES.items():
        instance = recipe.draw(np.random.default_rng(0))
        start = np.array(pipeline.solve(instance, {}, work_limit=50_000).solution.items)
        cells = [measure_tree(build_graph(instance), start, bound, seconds) for bound in bounds]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_compile_times() -> None:
    for name, params in WARMED_UP.items():
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", WARM_UP.format(params=params)]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, warm = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
        print(f"Warm-up of {name}: {cold:.1f} s with an empty cache, {warm:.2f} s with a full one")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=1.0, help="CPU time for each cell")
    parser.add_argument("--no-compile", action="store_true", help="leave out the times to compile and load")
    arguments = parser.parse_args()
    print_speeds(arguments.seconds)
    print_tree_speeds(arguments.seconds)
    if not arguments.no_compile:
        print_compile_times()


if __name__ == "__main__":
    main()
