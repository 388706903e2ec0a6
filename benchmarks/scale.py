"""Time, memory and gain of the default configuration on instances far larger than the published ones.

python -m benchmarks.scale [--time-limit S]

Each instance is read from a file and solved in a process of its own, whose peak memory is shown.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from heuristics import pipeline
from instances.formats import read_instance, write_instance
from instances.instance import Instance

SIZES = [(2000, 400_000), (20_000, 4_000_000), (20_000, 40_000), (200_000, 1_000_000)]
"""Items and conflicts."""
MAXRSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024


def write(path: Path, items: int, conflicts: int) -> None:
    """Weights and profits as in set I, with room for about a tenth of the items."""
    rng = np.random.default_rng(0)
    weights, pairs = rng.integers(1, 401, items), rng.integers(items, size=(2 * conflicts, 2))
    distinct = Instance(weights, weights, 0, pairs[pairs[:, 0] != pairs[:, 1]]).conflicts
    instance = Instance(weights + 10, weights, 2 * items, rng.permutation(distinct)[:conflicts])
    write_instance(instance, path, "set-I")


def solve(path: Path, time_limit: float) -> str:
    instance = read_instance(path)
    result = pipeline.solve(instance, {}, time_limit=time_limit)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MAXRSS_PER_MEGABYTE
    greedy = pipeline.solve(instance, {"improvement1": "none"}, time_limit=time_limit).solution.profit
    return (
        f"| {instance.n:,} | {len(instance.conflicts):,} | {result.seconds / time_limit:.2f} "
        f"| {megabytes:.0f} MB | {greedy:,} | {result.solution.profit:,} | {result.upper_bound:,} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--time-limit", type=float, default=1.0)
    time_limit = parser.parse_args().time_limit
    print("| Items | Conflicts | Time / limit | Peak memory | Greedy | Default | Upper bound |")
    print("|---|---|---|---|---|---|---|")
    fresh_processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh_processes as pool:
        pool.submit(pipeline.warm_up, {}).result()
        path = Path(folder, "instance")
        for items, conflicts in SIZES:
            pool.submit(write, path, items, conflicts).result()
            print(pool.submit(solve, path, time_limit).result(), flush=True)


if __name__ == "__main__":
    main()
