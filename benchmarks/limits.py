"""How far the pipeline overruns its time limit on large instances, and how much memory it takes.

    python -m benchmarks.limits [--huge] [SECONDS ...]

The instance has the shape of 20I1 (2,000 items, 400,000 conflicts), or with --huge ten times as many of each.
The exit status is 1 if a run took longer than its limit + 10% + 0.2 s.
"""

import argparse
import resource
import sys
import time
from collections.abc import Mapping

import numpy as np

from heuristics import pipeline, presets, registry
from heuristics.parameters import Value
from instances.instance import Instance


def large_instance(items: int, conflicts: int) -> Instance:
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 401, items)
    # A pair may be drawn twice, so draw as many as leave the wanted number of distinct ones.
    pairs = items * (items - 1) / 2
    drawn = rng.integers(0, items, (int(-pairs * np.log1p(-conflicts / pairs)), 2), dtype=np.int32)
    return Instance(weights + 10, weights, 2 * items, drawn[drawn[:, 0] != drawn[:, 1]]).with_adjacency()


def configurations() -> dict[str, Mapping[str, Value] | None]:
    chosen: dict[str, Mapping[str, Value] | None] = {
        name: presets.preset(name) for name in ("default", "SCIP", *presets.PAPER_BEST)
    }
    for name, stage in registry.stages().items():
        slot = "construction" if stage.kind == "construction" else "improvement1"
        chosen[name] = {"construction": "greedy", "improvement1": "none", "improvement2": "none", slot: name}
    chosen["alns by SCIP"] = {"improvement1": "alns", "improvement2": "none", "alns.repair": "scip"}
    return chosen


def peak_megabytes(who: int) -> int:
    return resource.getrusage(who).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("limits", nargs="*", type=float, default=[0.05, 1.0, 10.0], metavar="SECONDS")
    parser.add_argument("--huge", action="store_true")
    parser.add_argument("--only", action="append", metavar="NAME", help="Run this configuration only.")
    arguments = parser.parse_args()
    instance = large_instance(20_000, 4_000_000) if arguments.huge else large_instance(2_000, 400_000)
    pipeline.warm_up()
    print(instance)
    print("Per limit: profit, and seconds past the limit. Then the peak MB so far: this process, SCIP's.")
    late = False
    for name, params in configurations().items():
        if arguments.only and name not in arguments.only:
            continue
        cells = []
        for limit in arguments.limits:
            started = time.perf_counter()
            result = pipeline.solve(instance, params or {}, time_limit=limit)
            over = time.perf_counter() - started - limit
            late |= over > 0.1 * limit + 0.2
            cells.append(f"{limit:g} s: {result.solution.profit:6} {over:+.3f}")
        memory = peak_megabytes(resource.RUSAGE_SELF), peak_megabytes(resource.RUSAGE_CHILDREN)
        print(f"{name:20}", *cells, *memory, sep="   ", flush=True)
    return int(late)


if __name__ == "__main__":
    sys.exit(main())
