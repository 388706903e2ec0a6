"""How the CPU time of ask and tell grows with the number of runs. Ideally, ten times for ten times as many.

python -m benchmarks.asking [RUNS]
"""

import os
import sys
import tempfile
import time

import tuner


def cpu_seconds(runs: int) -> float:
    """Return the CPU time of a study whose runs take none."""
    space = [tuner.Real(f"x{index}", 0, 1) for index in range(5)]
    with tempfile.TemporaryDirectory() as folder:
        study = tuner.create_study(space=space, instances=range(20), runs=runs, out=folder)
        began = time.process_time()
        while run := study.ask():
            distance = sum((value - 0.3) ** 2 for value in run.params.values())
            study.tell(run, distance + run.instance + run.seed % 100 / 1000)
        return time.process_time() - began


if __name__ == "__main__":
    os.environ["DCKP_TUNER_OPTUNA_FILE"] = "0"
    runs = int(sys.argv[1]) if sys.argv[1:] else 500
    cpu_seconds(20)  # imports
    few, many = cpu_seconds(runs), cpu_seconds(10 * runs)
    print(f"{runs} runs: {few:.1f} s. {10 * runs} runs: {many:.1f} s, {many / few:.1f} times as much.")
