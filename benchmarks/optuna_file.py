"""What ``optuna.sqlite`` adds to a study of instant runs: ``python -m benchmarks.optuna_file [RUNS]``.

The same reproducible study of 100 parameters is run without the file and with it, in turn, each time in a new
process. The processor time includes that of imports and of the worker.
"""

import os
import statistics
import subprocess
import sys
import tempfile

from tuner.study.optuna_record.record import SWITCH

PAIRS = 3
STUDY = """
import sys, time, tuner

def cost(params, instance, seed):
    used = sum((value - 0.3) ** 2 for value in params.values() if isinstance(value, float))
    return {"cost": used + seed % 100 / 1000, "worker_cpu": time.process_time()}

space = [tuner.Real(f"x{n}", 0, 1) for n in range(50)] + [tuner.Integer(f"n{n}", 1, 99) for n in range(25)]
space += [tuner.Categorical(f"c{n}", list("abcd")) for n in range(25)]
runs, out = int(sys.argv[1]), sys.argv[2]
study = tuner.tune(cost, space=space, instances=range(30), runs=runs, reproducible=True, out=out)
spent = time.process_time()
print(spent + study.runs()["metrics.worker_cpu"].max(), len(study.trials()))
"""


def measure(runs: int, with_file: bool) -> tuple[float, int]:
    """Return the processor seconds of one study, and its number of trials."""
    environment = os.environ | {SWITCH: str(int(with_file))}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", STUDY, str(runs), folder]
        printed = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    seconds, trials = printed.stdout.split()
    return float(seconds), int(trials)


if __name__ == "__main__":
    runs, ratios = int(sys.argv[1]) if sys.argv[1:] else 1000, []
    for _ in range(PAIRS):
        (without, _), (with_it, trials) = measure(runs, False), measure(runs, True)
        ratios.append(with_it / without)
        print(
            f"{runs} runs, {trials} trials: {without:.1f} s without the file, {with_it:.1f} s with it",
            flush=True,
        )
    print(f"The file makes the study take {statistics.median(ratios):.2f} times as long (median).")
