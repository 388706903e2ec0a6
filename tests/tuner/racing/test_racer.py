"""The racer against targets whose true mean cost is known."""

import itertools
import math
import random
from collections import Counter

import pytest

from instances.errors import InputError
from tests.tuner.racing.races import BOWL, assert_nothing_twice, best, bowl, drive, make, noise, true_cost
from tuner.space import Categorical, Integer, Ordinal, Real, Space


@pytest.mark.slow
@pytest.mark.parametrize(("budget", "workers"), [(1, 1), (2, 4), (3, 1), (7, 2), (30, 1), (90, 3), (200, 32)])
def test_the_budget_is_used_up_exactly(budget, workers):
    racer = make(budget=budget, workers=workers)
    results = drive(racer, bowl, workers)
    assert len(results) == budget == sum(standing.runs for standing in racer.ranking())
    assert racer.configurations[0].params == BOWL.default()
    assert all(1 <= request.seed < 2**30 for request, _ in results)
    assert_nothing_twice(racer, results)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, -1e14)])
def test_it_finds_the_optimum_and_estimates_its_cost_on_any_scale(scale, shift):
    racer = make(budget=250)
    drive(racer, lambda params, request: shift + scale * bowl(params, request))
    assert true_cost(best(racer)) < 0.1
    assert {c.origin for c in racer.configurations} >= {"start", "random", "local"}
    winner = racer.incumbent()
    assert (winner.cost - shift) / scale == pytest.approx(50 * 9.5, abs=50)
    for standing in racer.ranking():
        lag = true_cost(standing.configuration.params) - true_cost(winner.configuration.params)
        assert (standing.cost - winner.cost) / scale == pytest.approx(lag, abs=0.4, rel=0.25)
        assert standing.runs <= 3 or lag < 4


def test_workers_never_wait_while_budget_is_left():
    racer, flying = make(budget=300, workers=32), []
    for _ in range(300):
        flying.append(racer.ask())
        assert flying[-1] is not None
        if len(flying) == 32:
            request = flying.pop(0)
            racer.tell(request, bowl(racer.configurations[request.configuration - 1].params, request))
    assert racer.ask() is None


@pytest.mark.slow
def test_the_seed_decides_and_watching_changes_nothing():
    def look(racer):
        racer.incumbent()
        if len(racer.configurations) % 10 == 0:
            racer.ranking()

    plain = drive(make(budget=80), bowl, 3)
    assert drive(make(budget=80), bowl, 3, watch=look) == plain
    assert drive(make(budget=80, seed=2), bowl, 3) != plain


@pytest.mark.slow
@pytest.mark.parametrize("stop_after", [1, 5, 40])
def test_resuming_after_lost_runs_repeats_nothing(stop_after):
    first = make(budget=100, workers=4)
    stored = drive(first, bowl, 4, stop_after)
    second = make(budget=100, workers=4, configurations=first.configurations, results=stored)
    results = stored + drive(second, bowl, 4)
    assert len(results) == 100
    assert second.configurations[: len(first.configurations)] == first.configurations
    assert len(second.ranking()) == len(second.configurations)
    assert_nothing_twice(second, results)


def test_a_restored_study_ranks_alike_and_a_larger_budget_extends_it():
    first = make(budget=60)
    stored = drive(first, bowl)
    second = make(budget=60, configurations=first.configurations, results=stored)
    assert second.ask() is None
    assert second.ranking() == first.ranking()
    assert second.incumbent() == first.incumbent() == first.ranking()[0]
    second.set_budget(120)
    assert_nothing_twice(second, stored + drive(second, bowl, stop_after=30))
    assert len(second.configurations) > len(first.configurations)
    second.set_budget(95)
    assert len(drive(second, bowl)) == 5


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_luck_does_not_beat_a_better_start(seed):
    space = Space([Real("x", 0, 1, default=0.5), Real("y", 0, 1, default=0.5)])
    racer = make(space, budget=200, seed=seed)
    drive(racer, lambda params, request: (params != space.default()) + noise(params, request))
    assert best(racer) == space.default()


def test_a_start_wins_when_everything_ties():
    racer = make(budget=60)
    drive(racer, lambda params, request: 7.0)
    assert best(racer) == BOWL.default()
    assert all(standing.cost == pytest.approx(7) for standing in racer.ranking())


@pytest.mark.slow
def test_failures_count_against_a_configuration():
    def flaky(params, request):
        return math.inf if params["x"] < 0.5 and request.seed % 2 else bowl(params, request)

    racer = make(budget=250)
    results = drive(racer, flaky)
    assert 0.5 <= best(racer)["x"] < 0.7
    failures = Counter(request.configuration for request, cost in results if cost == math.inf)
    assert {s.configuration.number: s.failed for s in racer.ranking() if s.failed} == failures


@pytest.mark.filterwarnings("error")
def test_extreme_costs_break_nothing():
    rng, racer = random.Random(0), make(budget=60)
    drive(racer, lambda params, request: rng.choice([1e308, -1e308, 5e-324, 1e-40, 0, math.nan]))
    assert all(math.isfinite(s.cost) == (s.failed < s.runs) for s in racer.ranking())


def test_there_is_no_incumbent_if_everything_fails():
    racer = make(budget=30)
    assert len(drive(racer, lambda params, request: math.inf)) == 30
    assert racer.incumbent() is None
    assert racer.front() == []


def test_a_rejected_configuration_never_runs_or_wins_again():
    racer = make()
    drive(racer, bowl, stop_after=80)
    rejected = racer.incumbent().configuration.number
    racer.reject(rejected)
    assert racer.incumbent().configuration.number != rejected
    assert all(request.configuration != rejected for request, _ in drive(racer, bowl))
    assert racer.ranking()[-1].configuration.number == rejected


def test_a_deterministic_finite_space_ends_early_with_the_exact_optimum():
    space = Space(
        [Integer("a", 1, 4), Integer("b", 1, "a"), Ordinal("c", ["low", "high"], when="a > 2")], ["b == 2"]
    )

    def table(params, instance):
        return random.Random(f"{sorted(params.items())} {instance}").random()

    racer = make(space, ["x"] * 3, budget=1000, deterministic=True)
    results = drive(racer, lambda params, request: table(params, request.instance), 2)
    assert len(racer.configurations) == 1 + 1 + 2 * 2 + 3 * 2
    assert len(results) == len({(r.configuration, r.instance) for r, _ in results}) == 12 * 3
    means = [sum(table(c.params, instance) for instance in range(3)) / 3 for c in racer.configurations]
    assert [standing.cost for standing in racer.ranking()] == pytest.approx(sorted(means))


@pytest.mark.parametrize(("deterministic", "runs"), [(False, 40), (True, 1)])
def test_a_fixed_space_on_one_instance(deterministic, runs):
    space = Space([Categorical("only", ["way"]), Real("x", 2, 2)])
    racer = make(space, ["x"], budget=40, deterministic=deterministic)
    assert len(drive(racer, noise)) == runs
    assert best(racer) == {"only": "way", "x": 2}


def test_one_deterministic_instance_is_plain_optimisation():
    racer = make(strata=["x"], budget=100, deterministic=True, starts=[])
    results = drive(racer, lambda params, request: true_cost(params))
    assert racer.incumbent().cost == min(cost for _, cost in results) < 0.01


def test_every_proposal_lies_in_a_heavily_forbidden_space():
    space = Space(
        [
            Real("x", 0, 1, digits=2),
            Real("y", 0, 1),
            Integer("n", 1, 50),
            Integer("k", "n / 2", "n", log=True),
        ],
        ["x - y > 0.03", "y - x > 0.03"],
    )
    racer = make(space, budget=120)
    drive(racer, lambda params, request: params["x"] + params["k"] / 50 + 0.1 * noise(params, request))
    assert len(racer.configurations) > 30
    assert all(space.contains(configuration.params) for configuration in racer.configurations)


def test_blocks_are_run_whole_and_unshuffled_instances_keep_their_order():
    results = drive(make(strata=["x"] * 12, block_size=3, shuffle=False, budget=90), bowl)
    assert all(request.instance == (request.pair - 1) % 12 for request, _ in results)
    blocks = Counter((request.configuration, (request.pair - 1) // 3) for request, _ in results)
    assert set(blocks.values()) == {3}


@pytest.mark.slow
def test_instances_that_separate_nothing_get_fewer_runs():
    results = drive(make(budget=300), lambda params, request: bowl(params, request) * (request.instance % 2))
    assert sum(request.instance % 2 == 0 for request, _ in results) < 0.3 * 300


@pytest.mark.slow
def test_the_front_follows_the_best_setting_at_each_time():
    def mismatch(params):
        return (params["x"] - 0.5 - math.log10(params["seconds"]) / 3) ** 2

    space = Space([Real("seconds", 0.1, 10, log=True, default=10), Real("x", 0, 1)])
    racer = make(space, budget=400, time_parameter="seconds")
    drive(racer, lambda p, request: p["seconds"] ** -0.5 + 5 * mismatch(p) + 0.02 * noise(p, request))
    front = racer.front()
    times = [standing.configuration.params["seconds"] for standing in front]
    assert len(front) >= 4
    assert times[0] < 0.2 and times[-1] > 5
    assert all(a.cost > b.cost for a, b in itertools.pairwise(front))
    assert all(mismatch(standing.configuration.params) < 0.03 for standing in front)


def test_the_front_respects_conditions_on_the_time():
    space = Space([Ordinal("seconds", [1, 2, 4]), Real("x", 0, 1, digits=1, when="seconds < 3")])
    racer = make(space, ["x"], budget=100, time_parameter="seconds", deterministic=True)
    assert len(drive(racer, lambda p, request: p.get("x", 0) + 1 / p["seconds"])) == 11 + 11 + 1
    front = [standing.configuration.params for standing in racer.front()]
    assert front == [{"seconds": 1, "x": 0}, {"seconds": 2, "x": 0}, {"seconds": 4}]


def test_misuse_is_refused():
    with pytest.raises(InputError, match="training instance"):
        make(strata=[])
    with pytest.raises(InputError, match="always active"):
        make(time_parameter="depth")
    racer = make()
    request = racer.ask()
    racer.tell(request, 1.0)
    with pytest.raises(ValueError, match="not in flight"):
        racer.tell(request, 1.0)


def test_pending_requests_are_restored_in_flight():
    first = make(budget=30, workers=4)
    stored = drive(first, bowl, stop_after=20)
    pending = [first.ask() for _ in range(4)]
    second = make(budget=30, configurations=first.configurations, results=stored, pending=pending)
    later = drive(second, bowl)
    assert len(later) == 6 and not set(pending) & {request for request, _ in later}
    for request in pending:
        second.tell(request, 1.0)
    assert sum(standing.runs for standing in second.ranking()) == 30


def test_on_a_plateau_the_runs_go_to_new_cells():
    values = list("abcdefgh")
    racer = make(Space([Categorical("a", values), Categorical("b", values), Real("x", 0, 1)]), budget=120)
    drive(racer, lambda params, request: 1 + 0.01 * noise(params, request))
    assert len({(c.params["a"], c.params["b"]) for c in racer.configurations}) >= 56


@pytest.mark.slow
def test_a_space_that_is_nearly_all_forbidden():
    names = [f"w{n}" for n in range(10)]
    space = Space([Real(name, 0, 1, default=0.05) for name in names], [" + ".join(names) + " > 1"])

    def cost(params, request=None):
        return sum((params[name] - 0.02 * n) ** 2 for n, name in enumerate(names))

    racer = make(space, ["x"], budget=150, deterministic=True)
    drive(racer, cost)
    assert all(space.contains(configuration.params) for configuration in racer.configurations)
    assert cost(best(racer)) < 0.5 * cost(space.default())
