"""Time and memory to read an instance file, at two sizes a factor of ten apart.

python -m benchmarks.loading [PATH ...]
python -m benchmarks.loading --own    a million conflicts as a graph, as tables and as a workbook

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
from openpyxl import Workbook

from instances.collection import iter_instances
from instances.families import Recipe
from instances.formats import FORMATS, read_instance, write_instance
from instances.formats.numbers import format_rows
from instances.split import Profile

LARGEST_PUBLISHED = Recipe(2000, 4000, 0.2, (1, 400), correlated=True)
TEN_TIMES_THAT = Recipe(20_000, 4000, 0.02, (1, 400), correlated=True)
A_MILLION = Recipe(10_001, 4000, 0.02, (1, 400), correlated=True)
REPEATS = 5


def cpu_seconds(action: Callable[[], object], repeats: int = REPEATS) -> float:
    """The least CPU time of a few calls."""
    times = []
    for _ in range(repeats):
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


def compare_own_formats(folder: Path) -> None:
    instance = A_MILLION.draw(np.random.default_rng(0))
    names = [f"project {item:05d}" for item in range(instance.n)]
    values = zip(names, (instance.profits / 100).tolist(), instance.weights.tolist(), strict=True)
    tables = {
        "items": [("name", "profit", "weight"), *values],
        "conflicts": [("first", "second"), *((names[i], names[j]) for i, j in instance.conflicts.tolist())],
    }
    book = Workbook(write_only=True)
    for title, rows in tables.items():
        (folder / f"{title}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "plan.xlsx")
    edges = "".join(format_rows(instance.conflicts + 1, "e %d %d\n"))
    (folder / "graph.clq").write_text(f"p edge {instance.n} {len(instance.conflicts)}\n{edges}")
    write_instance(instance, folder / "plain.json")
    readers = {
        "json": partial(read_instance, folder / "plain.json"),
        "DIMACS": partial(read_instance, folder / "graph.clq", edges="conflicts"),
        "CSV": partial(
            read_instance, folder / "items.csv", conflicts=folder / "conflicts.csv", capacity=4000
        ),
        "workbook": partial(read_instance, folder / "plan.xlsx", capacity=4000),
    }
    seconds = {name: cpu_seconds(read, repeats=2) for name, read in readers.items()}
    print(f"| Format | {len(instance.conflicts):,} conflicts | Ratio to json |\n|---|---|---|")
    for name, own in seconds.items():
        print(f"| {name} | {own:.2f} s | {own / seconds['json']:.1f} |")


def time_listing(path: str) -> None:
    start = time.process_time()
    profiles = [Profile.of(named) for named in iter_instances([path])]
    print(f"{path}: {len(profiles)} instances listed in {time.process_time() - start:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", metavar="PATH")
    parser.add_argument("--own", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (compare_own_formats if arguments.own else compare_sizes)(Path(folder))
    for path in arguments.paths:
        time_listing(path)


if __name__ == "__main__":
    main()
