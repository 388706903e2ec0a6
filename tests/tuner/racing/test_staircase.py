"""The quickest configuration within a gap of the best, on curves of cost against time that are known."""

import math
import statistics

import pytest

from tests.tuner.racing.races import STRATA, assert_nothing_twice, best, drive, make, noise
from tuner.space import Categorical, Ordinal, Real, Space

TIME = Real("time_limit", 0.01, 1, log=True, default=1)
METHOD = Categorical("method", ["thorough", "quick", "poor"], default="poor")
SPACE = Space([TIME, METHOD, Real("x", 0, 1, default=0.8)])
CURVES = {"thorough": (0, 0.1, 0.3), "quick": (0.4, 0.01, 0.5), "poor": (1, 0.05, 0.5)}
LEAST_COST = 0.1


def true_cost(params):
    floor, scale, centre = CURVES[params["method"]]
    return floor + scale / params["time_limit"] + 2 * (params.get("x", centre) - centre) ** 2


def noisy(params, request):
    hardness = 0.5 + request.instance / (len(STRATA) - 1)
    return 5 * request.instance + hardness * true_cost(params) + 0.1 * noise(params, request)


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "quickest"), [(0.2, 1 / 3), (0.5, 0.05)])
def test_the_winner_is_near_the_true_crossing_and_rests_on_many_runs(gap, quickest):
    times = []
    for seed in range(5):
        racer = make(SPACE, budget=400, seed=seed, time_parameter="time_limit", within=gap)
        assert_nothing_twice(racer, drive(racer, noisy, workers=2))
        winner, front = racer.ranking()[0], racer.front()
        assert true_cost(winner.configuration.params) - LEAST_COST < 1.15 * gap
        assert winner in front[:-1]
        assert winner.cost - front[-1].cost <= gap
        assert min(point.runs for point in front) >= 12
        times.append(winner.configuration.params["time_limit"])
    assert statistics.median(times) <= 2.1 * quickest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gap", "expected"),
    [(0, ("thorough", 1)), (0.15, ("thorough", 0.5)), (0.45, ("quick", 0.1)), (9, None)],
)
def test_exact_costs_give_the_exact_answer(gap, expected):
    space = Space([Ordinal("time_limit", [0.01, 0.1, 0.5, 1], default=1), METHOD])
    racer = make(space, ["a", "a"], deterministic=True, time_parameter="time_limit", within=gap)
    drive(racer, lambda params, request: true_cost(params))
    assert (best(racer)["method"], best(racer)["time_limit"]) == (expected or ("quick", 0.01))


def test_a_configuration_that_fails_when_it_is_short_of_time_does_not_win():
    racer = make(Space([TIME]), time_parameter="time_limit", within=1)
    drive(racer, lambda params, request: math.inf if params["time_limit"] < 0.2 else 0.0)
    assert 0.2 <= best(racer)["time_limit"] < 0.26


def test_a_restored_race_has_the_same_winner():
    options = {"budget": 100, "time_parameter": "time_limit", "within": 0.3}
    racer = make(SPACE, **options)
    results = drive(racer, noisy)
    restored = make(SPACE, configurations=racer.configurations, results=results, **options)
    assert (restored.incumbent(), restored.front()) == (racer.incumbent(), racer.front())
