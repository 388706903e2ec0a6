"""Who may win: failures, disasters, late arrivals and ties."""

import math

import pytest

from tests.tuner.racing.races import best, chance, drive, make, noise
from tuner.racing.interface import Configuration, Request, Standing, elites_tie, pareto_front
from tuner.racing.pairs import PairStream
from tuner.space import Categorical, Real, Space

RATE = Space([Real("rate", 0, 1, default=0.2)])
MODES = Space([Categorical("mode", ["safe", "bold"]), Real("idle", 0, 1)])


def restored(space, costs, origins=None, **options):
    """A racer that has seen ``costs``: for each configuration its parameters and its costs from pair 1 on."""
    stream = PairStream(["x"] * 40, seed=1, deterministic=False, block_size=1, shuffle=True)
    entries = [
        Configuration(number, params, (origins or {}).get(number, "local"))
        for number, (params, _) in enumerate(costs, 1)
    ]
    results = [
        (Request(number, pair, *stream[pair]), cost)
        for number, (_, row) in enumerate(costs, 1)
        for pair, cost in enumerate(row, 1)
    ]
    options = {"budget": len(results), **options}
    return make(space, ["x"] * 40, starts=[], configurations=entries, results=results, **options)


def wobbly(level, runs):
    return [level + 0.01 * math.sin(level * 100 * run) for run in range(runs)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "mishap", "rate"), [(0, math.inf, 1 / 6), (1, math.inf, 1 / 6), (0, 30, 0.1)]
)
def test_the_search_stops_short_of_a_region_that_is_cheap_when_it_survives(seed, mishap, rate):
    def cost(params, request):
        struck = params["rate"] > 0.7 and chance(params, request) < rate
        return (request.instance + 1) * (
            mishap if struck else 2 - params["rate"] + 0.02 * noise(params, request)
        )

    racer = make(RATE, budget=300, seed=seed)
    drive(racer, cost, 2)
    assert 0.4 < best(racer)["rate"] <= 0.7
    unreliable = [standing.unreliable for standing in racer.ranking() if math.isfinite(standing.cost)]
    assert unreliable == sorted(unreliable)


def test_failing_on_a_few_instances_is_found_out():
    def cost(params, request):
        if params["mode"] == "bold" and request.instance >= 17:
            return math.inf
        return (2 if params["mode"] == "safe" else 1) + 0.05 * noise(params, request)

    racer = make(MODES, budget=200)
    drive(racer, cost)
    assert best(racer)["mode"] == "safe"


@pytest.mark.parametrize(("failure_cost", "winner"), [(None, "safe"), (3, "bold"), (100, "safe")])
def test_a_failure_can_be_given_a_price(failure_cost, winner):
    bold = [math.inf if pair % 10 == 5 else cost for pair, cost in enumerate(wobbly(1, 30))]
    costs = [({"mode": "safe", "idle": 0.5}, wobbly(2, 30)), ({"mode": "bold", "idle": 0.5}, bold)]
    racer = restored(MODES, costs, failure_cost=failure_cost)
    assert best(racer)["mode"] == winner
    assert sum(standing.unreliable for standing in racer.ranking()) == (failure_cost is None)


@pytest.mark.slow
@pytest.mark.parametrize("deterministic", [False, True])
def test_an_instance_on_which_everything_fails_counts_against_no_one(deterministic):
    def cost(params, request):
        return math.inf if request.instance % 5 == 0 else 1 + (params["rate"] - 0.8) ** 2

    racer = make(RATE, deterministic=deterministic)
    results = drive(racer, cost)
    assert best(racer)["rate"] == pytest.approx(0.8, abs=0.1)
    assert not any(standing.unreliable for standing in racer.ranking())
    assert 0 < sum(standing.failed for standing in racer.ranking()) < len(results) / 5


def test_a_late_configuration_is_named_or_given_its_runs():
    costs = [({"rate": 0.2}, wobbly(2, 36)), ({"rate": 0.3}, wobbly(2.1, 30)), ({"rate": 0.9}, wobbly(1, 3))]
    racer = restored(RATE, costs)
    assert [(s.configuration.number, s.promising) for s in racer.ranking()] == [
        (1, False),
        (2, False),
        (3, True),
    ]
    racer.set_budget(69 + 40)
    drive(racer, lambda params, request: 1 if params["rate"] == 0.9 else 2)
    assert best(racer) == {"rate": 0.9}
    assert not any(standing.promising for standing in racer.ranking())


def test_of_those_that_tie_the_one_nearest_the_default_wins():
    space = Space([Real(name, 0, 1, default=0.5) for name in "xyz"])
    row = wobbly(1, 12)
    points = [(0.1, 0.1, 0.1), (0.1, 0.5, 0.5), (0.1, 0.2, 0.5)]
    racer = restored(space, [(dict(zip("xyz", point, strict=True)), row) for point in points])
    assert best(racer) == {"x": 0.1, "y": 0.5, "z": 0.5}
    assert elites_tie(racer.ranking())
    assert not elites_tie(restored(RATE, [({"rate": 0.1}, row), ({"rate": 0.2}, wobbly(2, 12))]).ranking())


def test_most_idle_parameters_end_at_their_defaults():
    space = Space([Real(f"x{n}", 0, 1, default=0.2) for n in range(5)])
    racer = make(space, budget=200)
    drive(racer, lambda params, request: max(abs(params["x0"] - 0.8), 0.05))
    assert abs(best(racer)["x0"] - 0.8) < 0.06
    assert [best(racer)[f"x{n}"] for n in range(1, 5)].count(0.2) >= 3


@pytest.mark.slow
def test_the_one_good_start_among_many_wins_against_what_only_ties_with_it():
    stages = [f"stage{n}" for n in range(14)]
    space = Space([Categorical("stage", stages), *(Real(f"x{n}", 0, 1, default=0.5) for n in range(3))])
    starts = [space.complete({"stage": stage}) for stage in stages]
    racer = make(space, starts=starts, budget=200)
    results = drive(
        racer, lambda params, request: request.instance + (1 if params["stage"] == "stage9" else 5)
    )
    assert best(racer) == starts[9]
    assert sum(request.configuration <= 14 and request.configuration != 10 for request, _ in results) < 45


def test_the_incumbent_is_on_the_front_whatever_the_estimates():
    def point(number, seconds, cost):
        return Standing(Configuration(number, {"seconds": seconds}, "local"), cost, 9, 0)

    front = pareto_front(
        [point(1, 2, 5.0), point(2, 1, 4.9), point(3, 2, 4.8), point(4, 1.5, 7.0)], "seconds"
    )
    assert [standing.configuration.number for standing in front] == [2, 1]


@pytest.mark.parametrize(("hard_pairs_met", "winner"), [(False, 0.2), (True, 0.9)])
def test_under_a_time_objective_the_winner_has_met_the_costly_pairs(hard_pairs_met, winner):
    rival = wobbly(0.5, 36) + hard_pairs_met * [30, 30]
    racer = restored(
        RATE, [({"rate": 0.2}, [*wobbly(1, 36), 60, 60, 1, 1]), ({"rate": 0.9}, rival)], cutoff=100
    )
    assert best(racer) == {"rate": winner}
    racer.set_budget(80)
    later = drive(racer, lambda params, request: 30)
    assert hard_pairs_met or {(2, 37), (2, 38)} <= {(r.configuration, r.pair) for r, _ in later}
