"""Targets that mislead a race. The winner must not be worse than its start, and should be much better."""

import math
import random
from statistics import fmean

import pytest

import tuner
from instances.errors import InputError
from tests.tuner.racing.races import best, drive, make, noise
from tests.tuner.racing.test_winners import RATE, restored, wobbly
from tuner.core.means import shifted_geometric_mean
from tuner.space import Categorical, Integer, Real, Space

PLANE = [Real("x", 0, 1, default=0.5), Real("y", 0, 1, default=0.5)]


def distance(params, x, y):
    return math.hypot(params["x"] - x, params["y"] - y)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_mean_decides_when_one_run_in_five_is_a_disaster(seed):
    def gamble(params, request):
        if params["kind"] == "safe":
            return 1 + 0.1 * noise(params, request)
        return 30 if noise(params, request) > 0.84 else 0.1 * noise(params, request)

    racer = make(Space([Categorical("kind", ["risky", "safe"]), Real("idle", 0, 1)]), budget=300, seed=seed)
    drive(racer, gamble)
    assert best(racer)["kind"] == "safe"


@pytest.mark.slow
@pytest.mark.parametrize("ruin", ["timeout", "constant"])
def test_a_method_that_is_quicker_on_most_instances_and_ruins_some_does_not_win(ruin):
    def cost(params, request):
        if params["method"] != "safe" and request.instance % 7 == 0:
            return 1000
        usual = (1 + distance(params, 0.8, 0.2)) * math.exp(0.2 * noise(params, request))
        return usual * (1 if params["method"] == "safe" else 0.4)

    space = Space([*PLANE, Categorical("method", ["safe", "b", "c"], default="safe")])
    racer = make(space, budget=250, cutoff=100 if ruin == "timeout" else None)
    drive(racer, cost, 3)
    assert best(racer)["method"] == "safe"


@pytest.mark.slow
@pytest.mark.parametrize(("deterministic", "sign"), [(True, 1), (False, 1), (False, -1)])
def test_the_instances_that_carry_the_mean_decide(deterministic, sign):
    def cost(params, request):
        if request.instance in (3, 11):
            return 10_000 * (sign + distance(params, 0.3, 0.7) ** 2)
        return 10 * (sign + 3 * distance(params, 1, 0) ** 2)

    racer = make(Space(PLANE), budget=250, deterministic=deterministic)
    drive(racer, cost)
    assert distance(best(racer), 0.3, 0.7) < 0.15


def test_a_lead_that_could_be_luck_does_not_replace_the_start():
    rng = random.Random(3)
    start, swings = wobbly(5, 30), [rng.uniform(1, 2) for _ in range(15)]
    swings += [-swing for swing in swings]
    for gain, winner in (0.2, 0.2), (1, 0.9):
        rival = [cost + swing - gain for cost, swing in zip(start, swings, strict=True)]
        racer = restored(RATE, [({"rate": 0.2}, start), ({"rate": 0.9}, rival)], origins={1: "start"})
        assert best(racer) == {"rate": winner}


def test_gains_of_very_unequal_size_do_replace_the_start():
    start = [*wobbly(2, 11), 5000]
    costs = [({"rate": 0.2}, start), ({"rate": 0.9}, [cost / 2 for cost in start])]
    assert best(restored(RATE, costs, origins={1: "start"})) == {"rate": 0.9}


@pytest.mark.slow
def test_an_enormous_cost_does_not_blind_the_search():
    def cost(params, request):
        usual = 1 + distance(params, 0.8, 0.2) ** 2 + 0.02 * noise(params, request)
        return 1e30 if params["method"] == "b" else usual

    racer = make(Space([*PLANE, Categorical("method", ["a", "b", "c"])]), budget=250)
    drive(racer, cost)
    assert distance(best(racer), 0.8, 0.2) < 0.12


@pytest.mark.slow
def test_a_choice_that_is_poor_until_its_own_parameter_is_tuned_is_found():
    def cost(params, request):
        own = (
            25 * (params["cooling"] - 0.9) ** 2 if "cooling" in params else 0.5 + (params["method"] == "walk")
        )
        return math.exp(own + distance(params, 0.2, 0.7) + 0.3 * noise(params, request))

    method = Categorical("method", ["walk", "anneal", "tabu"])
    space = Space([*PLANE, method, Real("cooling", 0, 1, default=0.3, when="method == 'anneal'")])
    for seed in range(3):
        racer = make(space, budget=300, seed=seed)
        drive(racer, cost)
        assert best(racer)["method"] == "anneal"


@pytest.mark.slow
def test_of_many_parameters_the_winner_changes_little_more_than_those_that_matter():
    def cost(params, request):
        return (1 - 0.2 * (params["n7"] > 5) - 0.02 * params["n31"]) * math.exp(0.05 * noise(params, request))

    racer = make(Space([Integer(f"n{n}", 0, 9, default=2) for n in range(50)]), budget=400)
    drive(racer, cost)
    assert best(racer)["n7"] > 5 and best(racer)["n31"] > 6
    assert sum(value != 2 for value in best(racer).values()) <= 8


@pytest.mark.slow
def test_with_a_failure_cost_a_study_outlasts_many_failures_at_its_start(tmp_path):
    def cost(params, instance, seed):
        if params["x"] < 0.995:
            raise MemoryError
        return params["y"]

    study = tuner.tune(cost, space=PLANE, instances=range(6), runs=150, failure_cost=9, out=tmp_path / "s")
    assert study.best["x"] >= 0.995 and (study.runs()["error"][:16] != "").all()


@pytest.mark.slow
def test_the_study_says_when_its_start_wins_for_lack_of_evidence(tmp_path):
    def cost(params, instance, seed):
        return random.Random(f"{params} {seed}").random()

    study = tuner.tune(cost, space=PLANE, instances=range(6), runs=40, out=tmp_path / "s")
    assert study.best == {"x": 0.5, "y": 0.5}
    assert "The start wins for lack of evidence" in " ".join(study.status().caveats)


def quick_but_stuck(params, instance, seed):
    """The quick method is five times as fast, but times out on one instance in ten."""
    if params["method"] == "quick":
        return 10_000 if instance == 0 else 20 + instance
    return 100 + 5 * instance


@pytest.mark.slow
@pytest.mark.parametrize(("mean", "winner"), [("arithmetic", "steady"), ("geometric", "quick")])
def test_the_geometric_mean_is_not_decided_by_one_timeout(tmp_path, mean, winner):
    setup = {"objective": "runtime", "work_limit": 1000, "instances": range(10), "held_out": 0, "runs": 60}
    setup |= {
        "space": [Categorical("method", ["steady", "quick"])],
        "deterministic": True,
        "out": tmp_path / "s",
    }
    study = tuner.tune(quick_but_stuck, mean=mean, **setup)
    assert study.best == {"method": winner}
    times = [quick_but_stuck(study.best, instance, 0) for instance in range(10)]
    expected = fmean(times) if mean == "arithmetic" else shifted_geometric_mean(times, 1000)
    assert study.status().incumbent["cost"] == pytest.approx(expected)
    assert ("geometric" in study.status().cost_name) == (mean == "geometric")
    with pytest.raises(InputError, match=f"mean was {mean}"):
        tuner.tune(quick_but_stuck, mean="geometric" if mean == "arithmetic" else "arithmetic", **setup)


def test_the_geometric_mean_needs_a_time_objective(tmp_path):
    with pytest.raises(InputError, match="mean: geometric needs a time objective"):
        tuner.tune(quick_but_stuck, space=PLANE, mean="geometric", out=tmp_path / "s")
