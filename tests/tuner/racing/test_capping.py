"""Adaptive capping, on log-normal times with a known mean."""

import math
import random
from collections import Counter

import numpy as np
import pytest

from tests.tuner.racing.races import best, make, noise
from tuner.racing.capping import impute
from tuner.racing.scores import Runs
from tuner.space import Real, Space

SPACE = Space([Real("x", 0, 1, default=0.6), Real("y", 0, 1, default=0.6)])
CUTOFF = 200


def slowdown(params):
    return math.exp(5 * (abs(params["x"] - 0.3) + abs(params["y"] - 0.4)))


def race(racer, budget, workers=1, results=(), stop_at=math.inf):
    """Spend solver time. Returns the stored (request, cost, capped), those given included."""
    rng, flying, results = random.Random(0), [], list(results)
    while True:
        spent = sum(min(cost, CUTOFF) for _, cost, _ in results)
        racer.set_spent(spent / budget)
        while len(flying) < workers and (request := racer.ask()):
            assert request not in flying
            assert request.cap is None or 0 < request.cap < CUTOFF
            flying.append(request)
        if not flying or len(results) >= stop_at:
            return results
        request = flying.pop(rng.randrange(len(flying)))
        params = racer.configurations[request.configuration - 1].params
        time = (1 + request.instance / 5) * slowdown(params) * math.exp(0.4 * noise(params, request))
        capped = request.cap is not None and time > request.cap
        results.append((request, request.cap if capped else time if time < CUTOFF else 10 * CUTOFF, capped))
        racer.tell(*results[-1])


def assert_sound(racer, results):
    """Only a capped run is made again, once and in full, and the winner has no capped run left."""
    last = {}
    for request, _, capped in results:
        assert request not in last or (last[request] and request.cap is None)
        last[request] = capped
    still_capped = Counter(request.configuration for request, capped in last.items() if capped)
    assert {s.configuration.number: s.capped for s in racer.ranking() if s.capped} == still_capped
    assert racer.ranking()[0].capped == 0
    assert slowdown(best(racer)) < 1.6


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 16])
def test_capping_buys_more_runs_for_the_time(workers):
    gains = []
    for seed in range(1, 4):
        racer = make(SPACE, cutoff=CUTOFF, capping=True, workers=workers, seed=seed)
        results = race(racer, 4000, workers)
        assert_sound(racer, results)
        uncapped = race(make(SPACE, cutoff=CUTOFF, workers=workers, seed=seed), 4000, workers)
        assert not any(capped for _, _, capped in uncapped)
        gains.append(len(results) / len(uncapped))
    assert np.mean(gains) > 1.2


@pytest.mark.slow
def test_a_capped_race_is_rebuilt_from_its_results():
    options = {"cutoff": CUTOFF, "capping": True, "workers": 4}
    first = make(SPACE, **options)
    stored = race(first, 2000, 4, stop_at=90)
    second = make(SPACE, **options, configurations=first.configurations, results=stored)
    results = race(second, 2000, 4, stored)
    assert_sound(second, results)
    third = make(SPACE, **options, configurations=second.configurations, results=results)
    assert third.ranking() == second.ranking()


@pytest.mark.slow
def test_a_contender_makes_its_capped_run_again():
    first = make(SPACE, cutoff=CUTOFF, capping=True)
    stored = race(first, 1500)
    winner = first.ranking()[0].configuration.number
    place = max(place for place, (request, _, _) in enumerate(stored) if request.configuration == winner)
    request, time, _ = stored[place]
    stored[place] = request, time / 2, True
    second = make(SPACE, cutoff=CUTOFF, capping=True, configurations=first.configurations, results=stored)
    assert second.ranking()[0].configuration.number != winner
    later = race(second, 1600, results=stored)[len(stored) :]
    assert [again.cap for again, _, _ in later if again == request] == [None]


def test_imputed_times_are_nearer_the_truth_than_the_cap_or_the_cutoff():
    rng = np.random.default_rng(0)
    rows, pairs = np.divmod(np.arange(600), 20)
    hardness = rng.normal(0, 1, 20)[pairs]
    times = np.exp(hardness + rng.normal(0, 0.5, 30)[rows] + rng.normal(0, 0.5, 600))
    caps = 1.5 * np.exp(hardness)
    capped = times > caps
    imputed = impute(Runs(rows, pairs, pairs, np.minimum(times, caps)), capped, 200)
    assert (imputed[~capped] == times[~capped]).all() and (imputed[capped] > caps[capped]).all()
    bias = np.log(imputed / times)[capped].mean()
    assert abs(bias) < 0.35 * abs(np.log(caps / times)[capped].mean())
