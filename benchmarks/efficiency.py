"""What the tuner itself costs, how busy it keeps its workers, and how quickly it stops.

python -m benchmarks.efficiency [PART ...] [--reproducible]

Each study is a real one, with its store and Optuna record, over the whole space of the knapsack heuristics.
Only the target is synthetic. Use an otherwise idle machine: all parts take about two minutes.
"""

import argparse
import importlib
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import tuner
from instances.families import Recipe
from instances.formats import write_instance
from tests.tuner.execution.processes import LoopbackCluster, wait_until
from tuner.core.target import Params
from tuner.dckp.space import pipeline_space

LARGEST_PUBLISHED = Recipe(2000, 4000, 0.2, (1, 400), correlated=True)
USABLE_SHARE = 0.8
"""Runs finish in bursts, so a coordinator that is busier than this keeps workers waiting."""
SOLVING_CPU_SECONDS = 4.0
"""A worker that has used this much is past its start-up."""


def instant(params: Params, instance: int, seed: int) -> float:
    """A rugged, noisy cost in which every parameter matters."""
    quality = sum(
        abs(value) / (1 + abs(value)) if isinstance(value, float) else sum(f"{name}{value}".encode()) % 7 / 7
        for name, value in params.items()
    )
    return instance + quality / len(params) + random.Random(f"{params}{seed}").gauss(0, 0.05)


def computing(params: Params, instance: int, seed: int) -> float:
    end = time.perf_counter() + 0.1
    while time.perf_counter() < end:
        pass
    return instant(params, instance, seed)


def sleeping(params: Params, instance: int, seed: int) -> float:
    time.sleep(random.Random(f"{seed}{params}").uniform(0.05, 0.95))
    return instant(params, instance, seed)


@dataclass(frozen=True)
class Measured:
    runs: int
    coordinator_seconds: float
    """CPU time of all threads of the coordinating process."""
    whole_seconds: float
    target_seconds: float
    steady_rate: float
    """Runs a second from the end of the first tenth of them, when all workers are up, to the end."""
    steady_workers: float
    """How many workers were in a run, on average over that time."""


def measure(target: Callable[..., float], folder: Path, **settings: Any) -> Measured:
    wall, cpu = time.perf_counter(), time.process_time()
    study = tuner.tune(target, space=pipeline_space(), instances=range(60), out=folder / "study", **settings)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    runs = study.results()
    if errors := [run.outcome.error for run in runs if run.outcome.error]:
        raise RuntimeError(f"{len(errors)} runs failed: {errors[0]}")
    warm = len(runs) // 10
    since, until = runs[warm].elapsed, runs[-1].elapsed
    steady = runs[warm + 1 :]
    return Measured(
        runs=len(runs),
        coordinator_seconds=cpu,
        whole_seconds=wall,
        target_seconds=sum(run.outcome.seconds for run in runs),
        steady_rate=len(steady) / (until - since),
        steady_workers=sum(min(run.outcome.seconds, run.elapsed - since) for run in steady) / (until - since),
    )


def describe_throughput(measured: Measured) -> str:
    rate = measured.steady_rate
    return (
        f"{measured.runs} instant runs, {1000 * measured.coordinator_seconds / measured.runs:.2f} ms of "
        f"coordinator CPU a run, {rate:.0f} runs a second, enough for {USABLE_SHARE * rate:.0f} workers "
        "with 1 s runs"
    )


def local(folder: Path, **settings: Any) -> str:
    return describe_throughput(measure(instant, folder, runs=10_000, jobs=2, **settings))


def dask(folder: Path, **settings: Any) -> str:
    with LoopbackCluster(folder / "cluster") as cluster:
        for _ in range(2):
            cluster.add_worker(threads=8)
        scheduler = psutil.Process(cluster.scheduler.pid)
        before = sum(scheduler.cpu_times()[:2])
        measured = measure(instant, folder, runs=3000, jobs=16, scheduler=cluster.address, **settings)
        used = sum(scheduler.cpu_times()[:2]) - before
    return f"{describe_throughput(measured)}; {1000 * used / measured.runs:.2f} ms of scheduler CPU a run"


def utilisation(target: Callable[..., float], jobs: int, runs: int, folder: Path, **settings: Any) -> str:
    measured = measure(target, folder, runs=runs, jobs=jobs, **settings)
    return (
        f"{jobs} workers, {runs} {target.__name__} runs, mean {measured.target_seconds / runs:.2f} s: "
        f"{measured.steady_workers / jobs:.1%} busy after the first tenth, "
        f"{measured.target_seconds / jobs / measured.whole_seconds:.1%} with start-up and shutdown"
    )


def stop(folder: Path, **settings: Any) -> str:
    write_instance(LARGEST_PUBLISHED.draw(np.random.default_rng(0)), folder / "large.txt", "set-I")
    return ", ".join(
        f"{config} ends {seconds_to_stop(config, folder):.2f} s after Ctrl-C"
        for config in ("default", "SCIP")
    )


def seconds_to_stop(config: str, folder: Path) -> float:
    arguments = f"run --config {config} --instances large.txt --time-limit 100 --jobs 1 --out {config}.csv"
    command = [sys.executable, "-m", "tuner", *arguments.split()]
    with psutil.Popen(command, cwd=folder, stderr=subprocess.PIPE) as process:

        def solving() -> bool:
            used = sum(child.cpu_times().user for child in process.children(recursive=True))
            return bool(used > SOLVING_CPU_SECONDS)

        wait_until(solving, "the solver is at work")
        started = time.perf_counter()
        process.send_signal(signal.SIGINT)
        process.communicate()
    return time.perf_counter() - started


PARTS: dict[str, Callable[..., str]] = {
    "local": local,
    "two": partial(utilisation, computing, 2, 300),
    "many": partial(utilisation, sleeping, 32, 2000),
    "dask": dask,
    "stop": stop,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--reproducible", action="store_true", help="take results in order, as under a work limit"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    importlib.import_module("tuner.api.tune")  # so that the first part alone does not pay for the imports
    for name in options.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            print(f"{name}: {PARTS[name](Path(folder), reproducible=options.reproducible)}", flush=True)


if __name__ == "__main__":
    main()
