"""Time and size of the report of a knapsack study, after 1,000 runs and after 10,000.

python -m benchmarks.report [DIR]

The runs are real and very short. DIR keeps the studies, for a second measurement.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tuner
from instances.families import Recipe
from tuner.analysis.ablation import ABLATION_FILE

BUDGETS = 1000, 10_000
WORK_LIMIT = 1000


def make_study(directory: Path, runs: int) -> tuner.Study:
    if (directory / ABLATION_FILE).exists():
        return tuner.Study(directory)
    rng = np.random.default_rng(0)
    recipes = [Recipe(n, 1000, d, (1, 100), correlated=True) for n in (60, 120) for d in (0.02, 0.1, 0.3)]
    instances = [recipe.draw(rng) for recipe in recipes for _ in range(20)]
    study = tuner.tune(instances=instances, runs=runs, work_limit=WORK_LIMIT, jobs=1, out=directory)
    tuner.validate(study)
    tuner.ablate(study)
    return study


def timed_report(directory: Path) -> tuple[float, float]:
    """CPU and wall-clock seconds of the whole command, start-up included."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    subprocess.run(
        [sys.executable, "-m", "tuner", "report", directory], check=True, stdout=subprocess.DEVNULL
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, time.monotonic() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR")
    with tempfile.TemporaryDirectory() as scratch:
        folder = parser.parse_args().folder or Path(scratch)
        studies = [make_study(folder / str(runs), runs) for runs in BUDGETS]
        times = [timed_report(study.directory) for study in studies]
        print("| Runs | Configurations | CPU time | Wall time | Ratio of CPU time | File |")
        print("|---|---|---|---|---|---|")
        for study, (cpu, wall) in zip(studies, times, strict=True):
            status, size = study.status(), (study.directory / "report.html").stat().st_size
            print(
                f"| {status.runs:,} | {status.trials:,} | {cpu:.1f} s | {wall:.1f} s | "
                f"{cpu / times[0][0]:.1f} | {size / 1e6:.2f} MB |"
            )


if __name__ == "__main__":
    main()
