"""Targets whose true mean cost is known, and a driver for races on them."""

import math
import random

from tuner.racing.racer import Racer
from tuner.space import Categorical, Integer, Real, Space

STRATA = ["small", "large"] * 10
BOWL = Space(
    [
        Real("x", 0, 1, default=0.9),
        Categorical("kind", ["plain", "tuned", "poor"], default="plain"),
        Integer("depth", 1, 100, log=True, when="kind == 'tuned'"),
    ]
)


def true_cost(params):
    by_kind = {"plain": 0.2, "poor": 5}.get(params["kind"]) or math.log10(params["depth"] / 20) ** 2 / 4
    return by_kind + 4 * (params["x"] - 0.3) ** 2


def noise(params, request):
    return random.Random(f"{params} {request.seed}").gauss(0, 1)


def chance(params, request):
    return random.Random(f"chance {params} {request.seed}").random()


def bowl(params, request):
    return 50 * request.instance + true_cost(params) + 0.1 * noise(params, request)


def make(space=BOWL, strata=STRATA, **options):
    return Racer(space, strata, **{"starts": [space.default()], "budget": 150, "seed": 1, **options})


def drive(racer, target, workers=1, stop_after=None, watch=None):
    """Run the race, finishing the runs in flight in a scrambled order. Returns (request, cost) as told."""
    rng, flying, results = random.Random(0), [], []
    while len(results) != stop_after:
        while len(flying) < workers and (request := racer.ask()):
            flying.append(request)
        if not flying:
            break
        request = flying.pop(rng.randrange(len(flying)))
        results.append((request, target(racer.configurations[request.configuration - 1].params, request)))
        racer.tell(*results[-1])
        if watch:
            watch(racer)
    return results


def best(racer):
    return racer.incumbent().configuration.params


def assert_nothing_twice(racer, results):
    assert len({(r.configuration, r.instance, r.seed) for r, _ in results}) == len(results)
    assert len({frozenset(c.params.items()) for c in racer.configurations}) == len(racer.configurations)
    assert len({(r.pair, r.instance, r.seed) for r, _ in results}) == len({r.pair for r, _ in results})
