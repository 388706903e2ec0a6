"""Time and memory to read an instance file, at two sizes a factor of ten apart.

python -m benchmarks.loading [PATH ...]

Each PATH, a folder or an archive, is also listed as ``tune`` lists it: read, and profiled for the split.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from instances.collection import iter_instances
from instances.families import Recipe
from instances.formats import FORMATS, read_instance, write_instance
from instances.split import Profile

LARGEST_PUBLISHED = Recipe(2000, 4000, 0.2, (1, 400), correlated=True)
TEN_TIMES_THAT = Recipe(20_000, 4000, 0.02, (1, 400), correlated=True)
REPEATS = 5


def cpu_seconds(action: Callable[[], object]) -> float:
    """The least CPU time of a few calls."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(action: Callable[[], object]) -> float:
    """The most that Python and numpy hold at once during a call."""
    tracemalloc.start()
    action()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def compare_sizes(folder: Path) -> None:
    rng = np.random.default_rng(0)
    instances = [recipe.draw(rng) for recipe in (LARGEST_PUBLISHED, TEN_TIMES_THAT)]
    print("| Format | 400,000 conflicts | 4,000,000 conflicts | Ratio of time | Ratio of memory |")
    print("|---|---|---|---|---|")
    for name in FORMATS:
        seconds, megabytes = [], []
        for instance in instances:
            write_instance(instance, folder / name, name)
            read = partial(read_instance, folder / name)
            seconds.append(cpu_seconds(read))
            megabytes.append(peak_megabytes(read))
        cells = " | ".join(f"{s:.2f} s, {mb:.0f} MB" for s, mb in zip(seconds, megabytes, strict=True))
        print(f"| {name} | {cells} | {seconds[1] / seconds[0]:.1f} | {megabytes[1] / megabytes[0]:.1f} |")


def time_listing(path: str) -> None:
    start = time.process_time()
    profiles = [Profile.of(named) for named in iter_instances([path])]
    print(f"{path}: {len(profiles)} instances listed in {time.process_time() - start:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", metavar="PATH")
    paths = parser.parse_args().paths
    with tempfile.TemporaryDirectory() as folder:
        compare_sizes(Path(folder))
    for path in paths:
        time_listing(path)


if __name__ == "__main__":
    main()
