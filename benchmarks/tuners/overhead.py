"""The racer's own processor time for each run: ``python -m benchmarks.tuners.overhead [RUNS]``.

The target is a formula for a heavy-tailed time, with capping, so nearly all processor time is the racer's.
"""

import math
import random
import sys
import time
from collections import deque

from tuner.core.target import Params
from tuner.racing.interface import Request
from tuner.racing.racer import Racer
from tuner.space import Categorical, Integer, Parameter, Real, Space

WORKERS = 32
CUTOFF = 30


def conditional_space(size: int) -> Space:
    """Groups of five: a switch, and four parameters that depend on it."""
    parameters: list[Parameter] = []
    for group in range(size // 5):
        on = f"s{group} != 'off'"
        parameters += [
            Categorical(f"s{group}", ["on", "off", "auto"]),
            Categorical(f"c{group}", list("abcd"), when=on),
            Integer(f"n{group}", 1, 1000, log=True, default=30, when=on),
            Real(f"x{group}", 0, 1, default=0.5, when=on),
            Real(f"y{group}", 0, 1, default=0.5, when=f"c{group} == 'a'"),
        ]
    return Space(parameters)


def runtime(params: Params, request: Request, rng: random.Random) -> float:
    slowdown = sum(abs(float(params.get(f"x{group}", 0.6)) - 0.3) for group in range(6))
    return (1 + request.instance % 5) * math.exp(slowdown) * rng.lognormvariate(-1, 0.7)


def measure(space: Space, runs: int) -> None:
    rng, strata = random.Random(0), [str(instance % 8) for instance in range(280)]
    racer = Racer(
        space,
        strata,
        starts=[space.default()],
        budget=runs,
        seed=0,
        workers=WORKERS,
        cutoff=CUTOFF,
        capping=True,
    )
    flying: deque[Request] = deque()
    longest_ask = 0.0
    began = time.process_time()
    for _ in range(runs):
        before = time.process_time()
        while len(flying) < WORKERS and (request := racer.ask()):
            flying.append(request)
        longest_ask = max(longest_ask, time.process_time() - before)
        request = flying.popleft()
        needed = runtime(racer.configurations[request.configuration - 1].params, request, rng)
        if request.cap is not None and needed > request.cap:
            racer.tell(request, request.cap, capped=True)
        else:
            racer.tell(request, needed if needed < CUTOFF else 10 * CUTOFF)
        racer.incumbent()
    racing = time.process_time() - began
    print(f"{len(space.parameters)} parameters, {runs} runs, {WORKERS} in flight")
    print(f"  {1000 * racing / runs:.1f} ms a run")
    print(f"  longest wait for a run: {longest_ask:.2f} s")


if __name__ == "__main__":
    for size in 10, 50, 300:
        measure(conditional_space(size), int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
