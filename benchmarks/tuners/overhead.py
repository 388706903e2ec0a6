"""The racer's own processor time for each run: ``python -m benchmarks.tuners.overhead [RUNS]``.

The target is a formula over the pipeline's space, so nearly all time is the racer's and its Optuna record's.
"""

import random
import sys
import tempfile
import time
from collections import Counter, deque
from pathlib import Path

from tuner.core.target import Params
from tuner.dckp.space import pipeline_space
from tuner.racing.interface import Request
from tuner.racing.optuna_file import OptunaRecord
from tuner.racing.racer import Racer

WORKERS = 32
RUNS_PER_SYNC = 100


def cost(params: Params, request: Request, rng: random.Random) -> float:
    quality = sum(sum(map(ord, f"{name}{value}"[:30])) % 7 for name, value in params.items()) / len(params)
    return request.instance % 5 + quality * rng.lognormvariate(0, 0.3)


def main(runs: int) -> None:
    space, rng = pipeline_space(), random.Random(0)
    strata = [str(instance % 8) for instance in range(280)]
    racer = Racer(space, strata, starts=[space.default()], budget=runs, seed=0, workers=WORKERS)
    flying: deque[Request] = deque()
    longest_ask = recording = 0.0
    refusals = 0
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        record = OptunaRecord(Path(folder) / "optuna.db", space, "overhead")
        for finished in range(1, runs + 1):
            while len(flying) < min(WORKERS, runs - finished + 1):
                before = time.process_time()
                request = racer.ask()
                longest_ask = max(longest_ask, time.process_time() - before)
                if request is None:
                    refusals += 1
                    break
                flying.append(request)
            request = flying.popleft()
            racer.tell(request, cost(racer.configurations[request.configuration - 1].params, request, rng))
            racer.incumbent()
            if finished % RUNS_PER_SYNC == 0 or finished == runs:
                before = time.process_time()
                record.sync(racer)
                recording += time.process_time() - before
        record.close()
        total = time.process_time() - began
    print(f"{len(space.parameters)} parameters, {runs} runs, {WORKERS} in flight")
    print(f"{1000 * total / runs:.2f} ms a run, of which {1000 * recording / runs:.2f} ms for the record")
    print(f"longest ask: {1000 * longest_ask:.0f} ms; asks that left a worker idle: {refusals}")
    print("configurations:", dict(Counter(entry.origin for entry in racer.configurations)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
